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
    """The status of each machine, and of each cart that has been used. A begun setup counts up to its own end."""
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
    """`uses` and `expected`, the machines whose next planned setup is a minor one, go by a family's first cart."""

    def __init__(self, problem: Problem, specs: Sequence[MachineSpec], families: Mapping[Family, int]) -> None:
        self._problem, self._specs, self._families, self._demands = problem, specs, families, Demands(problem.shop)
        self._index = {machine.name: index for index, machine in enumerate(problem.shop.machines)}
        state, now = problem.state, to_ticks(problem.state.now)
        self.machines = [MachineStatus(now, FRESH, NONE) for _ in specs]
        self.uses: dict[int, list[_Use]] = defaultdict(list)
        self.latest: dict[int, _Use] = {}  # by machine
        for index, machine in enumerate(problem.shop.machines):
            if stated := state.machines.get(machine.name):
                until = to_ticks(stated.busy_until)
                self._mount(Family(stated.family) if stated.family else None, _Use(index, -NEVER, now, until, True))
            elif machine.mounted:
                self._mount(Family(machine.mounted), _Use(index, -NEVER, -NEVER, 0))
        self._swapped = swapped_operations(problem)
        self._started = {row[:2]: row for row in state.started}
        rows = [(row, self._leaves(row), False) for row in state.started]
        rows += [(row, row.setup_end, True) for row in state.setups]
        for row, end, is_open in sorted(rows, key=lambda item: (item[2], item[0].start, item[1])):
            self._follow(row, to_ticks(end), is_open)
        self.expected = self._expected() if self.uses else {}

    def _leaves(self, row: ScheduledOperation) -> float:
        """A job blocks its machine until its next operation takes it, which for a frozen one is yet to come."""
        shop, following = self._problem.shop, self._started.get((row.job, row.operation + 1))
        if following is None or not shop.stage_of(row.machine).blocking:
            return row.end
        by_setup = following.machine == row.machine or shop.stage_of(following.machine).setup_timing == "after-lag"
        by_setup = by_setup or following[:2] in self._swapped
        has_setup = following.setup_start < following.setup_end
        return max(row.end, following.setup_start if by_setup and has_setup else following.start)

    def _follow(self, row: ScheduledOperation, end: int, is_open: bool) -> None:
        index, state = self._index[row.machine], self._problem.state
        status, stated = self.machines[index], state.machines.get(row.machine)
        status.free = max(status.free, end)
        if stated and not is_open and row.setup_start < max(state.now, stated.busy_until):
            return
        since = begin = to_ticks(row.setup_start)
        if self._relies(row):
            since = self.latest[index].end if index in self.latest else -NEVER
        self._mount(family_of(row.job, row.family), _Use(index, min(since, begin), begin, end, is_open))

    def _mount(self, family: Family | None, use: _Use) -> None:
        spec, status = self._specs[use.machine], self.machines[use.machine]
        status.free, status.family = max(status.free, use.end), self._families[family] if family else UNKNOWN
        if spec.carts and family:
            self.latest[use.machine] = use
            self.uses[spec.first_cart + status.family * spec.carts].append(use)

    def _relies(self, row: ScheduledOperation) -> bool:
        """Whether the row's setup, as the machine's next, is one that finds its cart in place."""
        index = self._index[row.machine]
        spec, family = self._specs[index], self._families.get(family_of(row.job, row.family))
        if not spec.carts or spec.setup_kind != BY_FAMILY or self.machines[index].family not in (FRESH, family):
            return False
        operation = self._problem.job(row.job).operations[row.operation - 1]
        hours = self._demands.conditions(operation, self._problem.shop.machines[index]).setup
        major = round((spec.major + length_ticks(operation.setup)) * operation.setup_factor)
        return hours.between(to_ticks(row.setup_start), to_ticks(row.setup_end)) < major

    def _expected(self) -> dict[int, list[int]]:
        state, jobs = self._problem.state, self._problem._jobs
        begun = {row[:2] for row in (*state.started, *state.setups)}
        upcoming: dict[str, ScheduledOperation] = {}
        for row in sorted(state.planned, key=lambda row: row.start):
            if row[:2] not in begun and row.job in jobs and row.operation <= len(jobs[row.job].operations):
                upcoming.setdefault(row.machine, row)
        expected = defaultdict(list)
        for row in upcoming.values():
            family = self._families.get(family_of(row.job, row.family))
            if family is not None and row.machine in self._index and self._relies(row):
                spec = self._specs[self._index[row.machine]]
                expected[spec.first_cart + family * spec.carts].append(self._index[row.machine])
        return expected


def _share_out(
    uses: list[_Use], count: int, latest: Mapping[int, _Use], expected: Iterable[int]
) -> tuple[list[_Use], list[int]]:
    """The uses whose machines still have their cart, and when each other cart that has been used is free."""
    spans = [(use.since, use.end) for use in uses]
    if _peak(spans) > count:  # some setup was merely quick
        spans = [(use.begin, use.end) for use in uses]
    unused = [(-NEVER, NEVER) for machine in expected if machine not in latest][: max(0, count - _peak(spans))]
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
    """The most spans that cover one moment from `since` on."""
    cut = [(max(begin, since), end) for begin, end in spans if end > max(begin, since)]
    steps = sorted([(begin, 1) for begin, _ in cut] + [(end, -1) for _, end in cut])
    return max(accumulate(step for _, step in steps), default=0)
