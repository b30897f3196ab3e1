"""How machines and carts stand when a problem begins: what is mounted where, and until when each is busy.

Started rows do not say which of a family's carts each one used, so several answers may fit them. The one that is given
lets the schedule before a replan go on as it was, and otherwise leaves carts where they were used last.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

from ...model import Problem, ScheduledOperation
from ...model.demands import Demands
from ...model.job import Family, family_of
from ...model.ticks import NEVER, length_ticks, to_ticks
from ..timing.setups import BY_FAMILY, FRESH, NONE, UNKNOWN, CartStatus, MachineSpec, MachineStatus
from .begun_swaps import swapped_operations

_Span = tuple[int, int]


@dataclass(eq=False)
class _Use:
    """A cart is on a machine from `begin` to `end`, and since `since` if the setup was a minor one."""

    machine: int
    since: int
    begin: int
    end: int
    is_certain: bool = False  # that the cart is still there


def initial_setups(
    problem: Problem, specs: Sequence[MachineSpec], families: Mapping[Family, int]
) -> tuple[list[MachineStatus], dict[int, CartStatus]]:
    """Return the status of each machine, and of each cart that has been used. A begun setup counts up to its end."""
    history = _History(problem, specs, families)
    carts: dict[int, CartStatus] = {}
    for first, uses in history.uses.items():
        count = specs[uses[0].machine].carts
        kept, away = _share_out(uses, count, history.latest, history.expected.get(first, ()))
        for cart, use in enumerate(kept, first):
            carts[cart] = CartStatus(use.end, use.machine)
            history.machines[use.machine].cart = cart
        for cart, end in enumerate(away, first + len(kept)):
            carts[cart] = CartStatus(end, UNKNOWN)
    return history.machines, carts


class _History:
    """What the machines have done so far, and which families' carts they used for it.

    `uses` has the uses of each family's carts, and `expected` the machines whose next planned setup is a minor one
    for that family. Both go by the number of the family's first cart.
    """

    def __init__(self, problem: Problem, specs: Sequence[MachineSpec], families: Mapping[Family, int]) -> None:
        self._problem = problem
        self._specs = specs
        self._families = families
        self._demands = Demands(problem.shop)
        self._index = {machine.name: index for index, machine in enumerate(problem.shop.machines)}
        state = problem.state
        now = to_ticks(state.now)
        self.machines = [MachineStatus(now, FRESH, NONE) for _ in specs]
        self.uses: dict[int, list[_Use]] = defaultdict(list)
        self.latest: dict[int, _Use] = {}  # by machine
        for index, machine in enumerate(problem.shop.machines):
            stated = state.machines.get(machine.name)
            if stated:
                family = Family(stated.family) if stated.family else None
                self._mount(family, _Use(index, -NEVER, now, to_ticks(stated.busy_until), is_certain=True))
            elif machine.mounted:
                self._mount(Family(machine.mounted), _Use(index, -NEVER, -NEVER, 0))
        self._swapped = swapped_operations(problem)
        self._started = {row[:2]: row for row in state.started}
        for row in sorted(state.started, key=lambda row: (row.start, self._leaves_at(row))):
            self._add_row(row, to_ticks(self._leaves_at(row)), is_begun_setup=False)
        for row in sorted(state.setups, key=lambda row: (row.start, row.setup_end)):
            self._add_row(row, to_ticks(row.setup_end), is_begun_setup=True)
        self.expected = self._expected() if self.uses else {}

    def _leaves_at(self, row: ScheduledOperation) -> float:
        """Return when the row's job leaves its machine.

        A job blocks its machine until its next operation takes it, which for a frozen one is yet to come.
        """
        shop = self._problem.shop
        following = self._started.get((row.job, row.operation + 1))
        if following is None or not shop.stage_of(row.machine).blocking:
            return row.end
        is_taken_at_setup = (
            following.machine == row.machine
            or shop.stage_of(following.machine).setup_timing == "after-lag"
            or following[:2] in self._swapped
        )
        has_setup = following.setup_start < following.setup_end
        return max(row.end, following.setup_start if is_taken_at_setup and has_setup else following.start)

    def _add_row(self, row: ScheduledOperation, end: int, is_begun_setup: bool) -> None:
        """Keep the row's machine busy until `end`, and mount its family, unless the machine's stated one is newer."""
        state = self._problem.state
        index = self._index[row.machine]
        status = self.machines[index]
        status.free = max(status.free, end)
        stated = state.machines.get(row.machine)
        if stated and not is_begun_setup and row.setup_start < max(state.now, stated.busy_until):
            return
        begin = to_ticks(row.setup_start)
        since = begin
        if self._is_minor_setup(row):
            since = self.latest[index].end if index in self.latest else -NEVER
        use = _Use(index, min(since, begin), begin, end, is_certain=is_begun_setup)
        self._mount(family_of(row.job, row.family), use)

    def _mount(self, family: Family | None, use: _Use) -> None:
        spec = self._specs[use.machine]
        status = self.machines[use.machine]
        status.free = max(status.free, use.end)
        status.family = self._families[family] if family else UNKNOWN
        if spec.carts and family:
            self.latest[use.machine] = use
            self.uses[spec.first_cart + status.family * spec.carts].append(use)

    def _is_minor_setup(self, row: ScheduledOperation) -> bool:
        """Return whether the row's setup, as the machine's next, is one that finds its cart in place."""
        index = self._index[row.machine]
        spec = self._specs[index]
        family = self._families.get(family_of(row.job, row.family))
        if not spec.carts or spec.setup_kind != BY_FAMILY or self.machines[index].family not in (FRESH, family):
            return False
        operation = self._problem.job(row.job).operations[row.operation - 1]
        hours = self._demands.conditions(operation, self._problem.shop.machines[index]).setup
        major = round((spec.major + length_ticks(operation.setup)) * operation.setup_factor)
        return hours.between(to_ticks(row.setup_start), to_ticks(row.setup_end)) < major

    def _expected(self) -> dict[int, list[int]]:
        state = self._problem.state
        jobs = self._problem._jobs
        begun = {row[:2] for row in (*state.started, *state.setups)}
        upcoming: dict[str, ScheduledOperation] = {}
        for row in sorted(state.planned, key=lambda row: row.start):
            if row[:2] not in begun and row.job in jobs and row.operation <= len(jobs[row.job].operations):
                upcoming.setdefault(row.machine, row)
        expected = defaultdict(list)
        for row in upcoming.values():
            family = self._families.get(family_of(row.job, row.family))
            if family is not None and row.machine in self._index and self._is_minor_setup(row):
                index = self._index[row.machine]
                spec = self._specs[index]
                expected[spec.first_cart + family * spec.carts].append(index)
        return expected


def _share_out(
    uses: list[_Use], count: int, latest: Mapping[int, _Use], expected: Iterable[int]
) -> tuple[list[_Use], list[int]]:
    """Return the uses whose machines still have their cart, and when each other cart that has been used is free.

    The family has `count` carts. A machine keeps its cart if that never puts more than so many in use at once. Those
    that are certain to have it are asked first, then those that are `expected` to need it, then the most recent.
    """
    spans = [(use.since, use.end) for use in uses]
    if _peak(spans) > count:  # some setup was merely quick
        spans = [(use.begin, use.end) for use in uses]
    spare_count = max(0, count - _peak(spans))
    unused = [(-NEVER, NEVER) for machine in expected if machine not in latest][:spare_count]
    kept: list[_Use] = []
    last_on_machine = [use for use in uses if latest[use.machine] is use]
    for use in sorted(last_on_machine, key=lambda use: (not use.is_certain, use.machine not in expected, -use.end)):
        stays = max(use.begin, use.end), NEVER
        if len(kept) < count and _peak([*spans, *unused, stays], since=stays[0]) <= count:
            kept.append(use)
            spans.append(stays)
    others = sorted((use.end for use in uses if use not in kept), reverse=True)
    return kept, others[: min(count, _peak(spans)) - len(kept)]


def _peak(spans: Sequence[_Span], since: int = -NEVER) -> int:
    """Return the largest number of spans that cover one moment from `since` on."""
    cut = [(max(begin, since), end) for begin, end in spans if end > max(begin, since)]
    steps = sorted([(begin, 1) for begin, _ in cut] + [(end, -1) for _, end in cut])
    return max(accumulate(step for _, step in steps), default=0)
