"""The frozen horizon: work that is about to begin is fixed at its time, and the search goes on from there.

That time is the one it would have without the new outages, so a reported delay pushes frozen work but an outage does
not. Work that cannot keep its time because of an outage is free again, with all that is behind it in its job and on its
machine. Were it frozen at a time after the repair, its machine would stand still until then, broken or not.

The frozen rows have to be valid whatever a search does with the rest. So the checker sees them beside the work that has
begun, with all open work put off to a far future, in which jobs keep the machines, carts and places that they wait in.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...model import Problem, Schedule, ScheduledOperation, check
from ...model.demands import Demands
from ...model.ticks import length_ticks, to_ticks
from ..frozen_work import frozen_rows, has_binding_limits
from ..relaxation import Key, operation_at, predecessors, soft_violations
from .changes import Outages
from .limits import buffer_before


class Forecast(NamedTuple):
    """All rows as a right shift gives them: as they are `expected`, and as they would be `without_outages`."""

    expected: Sequence[ScheduledOperation]
    without_outages: Sequence[ScheduledOperation]


def within_horizon(old: Schedule, until: float) -> set[Key]:
    """Return the operations that were to begin before `until`. A setup of no length is no beginning."""
    keys = set()
    for row in old.operations:
        begin = row.setup_start if row.setup_start < row.setup_end else row.start
        if begin < until:
            keys.add(row[:2])
    return keys


def hit_by(outages: Outages, rows: Iterable[ScheduledOperation]) -> set[Key]:
    """Return the operations whose rows meet an outage of their machine."""
    return {
        row[:2]
        for row in rows
        if any(row.setup_start < end and begin < row.end for begin, end in outages.get(row.machine, ()))
    }


def with_all_before(problem: Problem, rows: Sequence[ScheduledOperation], keys: Iterable[Key]) -> set[Key]:
    """Return these operations, and all that come before them in their jobs and on their machines."""
    previous = _previous_on_machine(rows)
    found = set()
    pending = list(keys)
    while pending:
        key = pending.pop()
        if key not in found:
            found.add(key)
            pending += predecessors(problem, key)
            if key in previous:
                pending.append(previous[key])
    return found


def frozen(problem: Problem, forecast: Forecast, wanted: Collection[Key]) -> Problem:
    """Return the problem in which the `wanted` operations count as started, as far as they can be frozen.

    Of an operation that is set up ahead of a job which is not frozen, the setup alone is fixed.
    """
    if not wanted:
        return problem
    horizon = _Horizon(problem, forecast, wanted)
    horizon.settle()
    state = problem.state
    started = [*state.started, *horizon.rows_of(horizon.operations)]
    setups = [*(row for row in state.setups if row[:2] not in horizon.operations), *horizon.rows_of(horizon.setups)]
    return problem._unchecked(state=replace(state, started=started, setups=setups))


class _Horizon:
    """The `operations` and the `setups` to freeze. Both begin as all that are wanted, and shrink until valid."""

    def __init__(self, problem: Problem, forecast: Forecast, wanted: Collection[Key]) -> None:
        self._problem = problem
        self._started = {row[:2] for row in problem.state.started}
        self._rows = {row[:2]: row for row in sorted(forecast.without_outages, key=lambda row: row.start)}
        self._previous = _previous_on_machine(forecast.without_outages)
        self._has_limits = has_binding_limits(problem)
        self._delayed = {row[:2] for row in forecast.expected if row.start > self._rows[row[:2]].start}
        self._missed = soft_violations(Schedule(problem, forecast.expected))
        self._wanted = [key for key in self._rows if key in wanted and key not in self._started]
        self.operations = set(self._wanted)
        self.setups = set(filter(self._can_set_up_ahead, self._wanted))

    def rows_of(self, keys: Collection[Key]) -> list[ScheduledOperation]:
        return [self._rows[key] for key in self._wanted if key in keys]

    def settle(self) -> None:
        """Free work until all that is left can be frozen."""
        while True:
            self._free_dependants()
            setups = {key for key in self.setups - self.operations if self._is_machine_free(key)}
            invalid = self._invalid(setups)
            if not invalid:
                self.setups = setups
                return
            self.operations -= invalid
            self.setups -= invalid

    def _is_fixed(self, key: Key) -> bool:
        return key in self.operations or key in self._started

    def _free_dependants(self) -> None:
        """Free what depends on open work, which needs no checker to see."""
        freed_for_room: set[Key] = set()
        while True:
            count = len(self.operations)
            for key in self._wanted:
                has_its_job = all(map(self._is_fixed, predecessors(self._problem, key)))
                if not has_its_job or not self._is_machine_free(key):
                    self.operations.discard(key)
            self._free_jobs_that_must_wait()
            freed_for_room |= self._without_room(self._delayed | freed_for_room)
            self.operations -= freed_for_room
            if len(self.operations) == count:
                return

    def _is_machine_free(self, key: Key) -> bool:
        """Return whether fixed work alone comes before the operation on its machine, and has left it."""
        previous = self._previous.get(key)
        if previous is None:
            return True
        successor = previous[0], previous[1] + 1
        if successor in self._rows and self._problem.shop.stage_of(self._rows[previous].machine).blocking:
            has_left = self._is_fixed(successor) or successor in self._problem.state._begun
            return has_left and self._is_fixed(previous)
        return self._is_fixed(previous)

    def _free_jobs_that_must_wait(self) -> None:
        """A job whose open work is expected to miss a maximum lag may have to begin later."""
        jobs = set()
        for violation in self._missed:
            if violation.predecessor and not self._is_fixed(violation[1:3]):
                jobs |= {violation.job, violation.predecessor[0]}
        self.operations = {key for key in self.operations if key[0] not in jobs}
        self.setups = {key for key in self.setups if key[0] not in jobs}

    def _without_room(self, delayed: Collection[Key]) -> set[Key]:
        """Return the frozen operations that would stop other work while their jobs wait for `delayed` open work.

        Such a job stays on its machine if that is blocking or the buffer is full, or takes the last place in the shop.
        """
        if not delayed:
            return set()
        problem = self._problem
        found = set()
        in_buffer: Counter[frozenset[str]] = Counter()
        in_shop = 0
        for key in filter(self._is_fixed, self._rows):
            job_id, number = key
            successor = job_id, number + 1
            if successor in delayed and not self._is_fixed(successor):
                buffer = buffer_before(problem, operation_at(problem, successor))
                if problem.shop.stage_of(self._rows[key].machine).blocking:
                    found.add(key)
                elif buffer:
                    stages, capacity = buffer
                    in_buffer[stages] += 1
                    if in_buffer[stages] > capacity:
                        found.add(key)
            if number == 1 and problem.wip_limit is not None and problem.wip_limit < len(problem.jobs):
                last = job_id, len(problem.job(job_id).operations)
                if last in delayed and not self._is_fixed(last):
                    in_shop += 1
                    if in_shop >= problem.wip_limit:
                        found.add(key)
        return found & self.operations

    def _can_set_up_ahead(self, key: Key) -> bool:
        """Return whether the operation's setup can be frozen by itself, after which its machine waits for the job."""
        row = self._rows[key]
        stage = self._problem.shop.stage_of(row.machine)
        if stage.setup_timing != "anticipatory" or row.setup_start == row.setup_end:
            return False
        if key in self._problem.state._begun or key in self._delayed or self._has_limits:
            return False
        if any(violation[1:3] == key for violation in self._missed):
            return False
        # A setup that kept a cart or a pool from its own job's earlier work could never be followed by its processing.
        needs = self._problem._needs(operation_at(self._problem, key), row.machine).values()
        return stage.carts_per_family is None and all(need.during != "both" for need in needs)

    def _invalid(self, setups: Collection[Key]) -> set[Key]:
        """Return the frozen operations and `setups` that break a constraint if all open work comes far later."""
        state = self._problem.state
        rows = {row[:2]: row for row in (*state.started, *self.rows_of(self.operations))}
        set_up = [row for row in (*state.setups, *self.rows_of(setups)) if row[:2] not in rows]
        far = max([state.now, *(row.end for row in (*rows.values(), *set_up))]) + 1
        for row in set_up:
            rows[row[:2]] = row._replace(start=far, end=far)
        if self._has_limits or any(stage.blocking for stage in self._problem.shop.stages):
            for key, row in self._rows.items():
                if key not in rows and (row.job, 1) in rows and rows[row.job, 1].setup_start < far:
                    rows[key] = row._replace(setup_start=far, setup_end=far, start=far, end=far)
        invalid = set()
        for violation in check(Schedule(self._problem, list(rows.values())), tolerance=0):
            key = violation.job, violation.operation
            if key in self.operations or (key in setups and (violation.time or 0) < far):
                invalid.add(key)
        return invalid


def _previous_on_machine(rows: Iterable[ScheduledOperation]) -> dict[Key, Key]:
    """Return the operation before each one on its machine. The first there has no entry."""
    last_on_machine: dict[str, Key] = {}
    previous = {}
    for row in sorted(rows, key=lambda row: (row.start, row.end)):
        if row.machine in last_on_machine:
            previous[row[:2]] = last_on_machine[row.machine]
        last_on_machine[row.machine] = row[:2]
    return previous


def has_useful_gap(problem: Problem, job_ids: Collection[str]) -> bool:
    """Return whether an open operation of one of these jobs is short enough for the idle time before frozen work."""
    state = problem.state
    if not job_ids or any(row.setup_start > state.now for row in state.setups):
        return False  # a frozen setup is the next on its machine, so nothing can come before it
    frozen_keys = {row[:2] for row in frozen_rows(problem) if row.setup_start > state.now}
    gaps = defaultdict(list)
    machine_free: dict[str, float] = defaultdict(lambda: state.now)
    ends = {}
    for row in sorted(state.started, key=lambda row: row.start):
        if row[:2] in frozen_keys:
            gaps[row.machine].append((to_ticks(machine_free[row.machine]), to_ticks(row.start)))
        machine_free[row.machine] = max(machine_free[row.machine], row.end)
        ends[row[:2]] = to_ticks(row.end)

    demands = Demands(problem.shop)
    for job in map(problem.job, job_ids):
        ready = to_ticks(max(job.release, state.now))
        for number, operation in enumerate(job.operations, 1):
            if (job.id, number) in ends:
                ready = ends[job.id, number] + length_ticks(operation.lag)
                continue
            options = demands.of(job, operation)
            for option in options:
                if any(max(ready, opens) + option.duration <= closes for opens, closes in gaps[option.machine]):
                    return True
            ready += min(option.duration for option in options) + length_ticks(operation.lag)
    return False
