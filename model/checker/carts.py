"""A family is on no more machines than it has carts, and a minor setup needs its cart to have stayed."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..job import Family, ScheduledOperation
from ..shop import FamilySetup, Machine, Stage
from .evidence import Evidence, Violation, rounded
from .machines import setup_needed
from .overloads import Claim, overloads


@dataclass
class _Mount:
    """A stretch in which a cart has to be on one machine: from a setup until the last job that relies on it."""

    begin: float
    end: float
    machine: str
    rows: list[ScheduledOperation] = field(default_factory=list)


def violations(evidence: Evidence) -> Iterator[Violation]:
    for stage in evidence.problem.shop.stages:
        carts = stage.carts_per_family
        if carts is None or carts >= len(stage.machines):
            continue
        believed = _mounts(evidence, stage, believe_facts=True)
        doubted = _mounts(evidence, stage, believe_facts=False) if evidence.set_up else believed
        for family, mounts in believed.items():
            if in_use := list(_used_at_once(evidence, family, mounts, carts)):
                yield from in_use
            elif evidence.set_up and any(_crowds(evidence, _cut_to_facts(evidence, mounts), carts)):
                yield from _taken_away(evidence, family, doubted[family], carts)
            else:
                yield from _taken_away(evidence, family, mounts, carts)


def _mounts(evidence: Evidence, stage: Stage, believe_facts: bool) -> dict[Family, list[_Mount]]:
    """A short setup that has really happened shows that its cart had stayed, unless that cannot be: it was quick."""
    mounts: dict[Family, list[_Mount]] = defaultdict(list)
    for machine in stage.machines:
        state = evidence.problem.state.machines.get(machine.name)
        previous, fresh = evidence.first_family(machine), evidence.is_fresh(machine)
        since = evidence.problem.state.now if state and not believe_facts else -math.inf
        mount = _Mount(since, rounded(state.busy_until) if state else 0, machine.name)
        if previous is not None:
            mounts[previous].append(mount)
        for row in evidence.by_machine[machine.name]:
            if evidence.is_superseded(row):
                continue
            family = evidence.family(row)
            relies = (believe_facts or row[:2] not in evidence.set_up) and _is_short(evidence, stage, machine, row)
            if not (relies and previous == family):
                mount = _Mount(-math.inf if relies and fresh else row.setup_start, row.end, machine.name)
                mounts[family].append(mount)
            mount.end = evidence.leaves(row)
            mount.rows.append(row)
            previous, fresh = family, False
    return mounts


def _is_short(evidence: Evidence, stage: Stage, machine: Machine, row: ScheduledOperation) -> bool:
    setup = stage._setup_of(machine)
    if not isinstance(setup, FamilySetup):
        return False
    return evidence.before(evidence.setup_time(row), setup_needed(evidence, row, setup.major))


def _cut_to_facts(evidence: Evidence, mounts: list[_Mount]) -> list[_Mount]:
    cut = []
    for mount in mounts:
        if facts := [row for row in mount.rows if row[:2] in evidence.set_up]:
            cut.append(_Mount(mount.begin, facts[-1].end, mount.machine))
        elif not mount.rows or (mount.begin == -math.inf and not evidence.is_fresh(evidence.machines[mount.machine])):
            is_stated = mount.machine in evidence.problem.state.machines
            cut.append(_Mount(mount.begin, evidence.problem.state.now if is_stated else 0, mount.machine))
    return cut


def _used_at_once(evidence: Evidence, family: Family, mounts: list[_Mount], carts: int) -> Iterator[Violation]:
    claims = [Claim(row.setup_start, evidence.leaves(row), row) for mount in mounts for row in mount.rows]
    for claim, rivals in overloads(claims, carts, evidence.tolerance):
        if rival := next((rival for rival in rivals if rival.row.machine != claim.row.machine), None):
            user = f"{rival.row.machine} uses it until {evidence.when(rival.end)}, for job {rival.row.job}"
            yield evidence.fault("cart", claim.row, claim.begin, f"no cart of family {family.name} is free: {user}")


def _crowds(evidence: Evidence, mounts: list[_Mount], carts: int) -> Iterator[list[_Mount]]:
    """Mounts on more machines at once than there are carts; the one that begins last is last."""
    active: dict[str, _Mount] = {}
    for mount in sorted((m for m in mounts if m.begin < m.end), key=lambda mount: (mount.begin, mount.end)):
        active = {m: o for m, o in active.items() if m != mount.machine and evidence.before(mount.begin, o.end)}
        active[mount.machine] = mount
        if len(active) > carts:
            yield list(active.values())


def _taken_away(evidence: Evidence, family: Family, mounts: list[_Mount], carts: int) -> Iterator[Violation]:
    """Of each crowd, blame the open operation that is last to expect its cart."""
    blamed = set()
    for crowd in _crowds(evidence, mounts, carts):
        moment = crowd[-1].begin
        coming = [each for mount in crowd if (each := _next_open(evidence, mount, moment))]
        if not coming or (row := max(coming, key=lambda row: row.setup_start)) in blamed:
            continue
        blamed.add(row)
        rival = next(mount for mount in reversed(crowd) if mount.machine != row.machine)
        state = evidence.problem.state.machines.get(rival.machine)
        if state and evidence.before(row.setup_start, state.busy_until):
            text = f"is free: {rival.machine} uses it until {evidence.when(state.busy_until)}"
        elif row.setup_start == moment:
            text = f"is free: started work on {rival.machine} needs it"
        else:
            text = f"the cart of family {family.name} has been on {rival.machine}, so it needs a major setup"
            yield evidence.fault("cart-moved", row, row.setup_start, text)
            continue
        yield evidence.fault("cart", row, row.setup_start, f"no cart of family {family.name} {text}")


def _next_open(evidence: Evidence, mount: _Mount, moment: float) -> ScheduledOperation | None:
    for index in range(bisect_left(mount.rows, moment, key=lambda row: row.setup_start), len(mount.rows)):
        if mount.rows[index][:2] not in evidence.set_up:
            return mount.rows[index]
    return None
