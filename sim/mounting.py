"""How machines and carts stand when a problem begins: what is mounted where, and until when each is busy."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..model import Problem
from ..model.job import Family, family_of
from ..model.ticks import NEVER, to_ticks
from .timing import FRESH, NONE, UNKNOWN, CartStatus, MachineSpec, MachineStatus


@dataclass(eq=False)
class _Use:
    machine: int
    begin: int
    end: int


def starting_state(
    problem: Problem, specs: Sequence[MachineSpec], families: Mapping[Family, int]
) -> tuple[list[MachineStatus], dict[int, CartStatus]]:
    """The status of each machine, and of each cart that has been used. A begun setup counts up to its own end."""
    state, now = problem.state, to_ticks(problem.state.now)
    machine_index = {machine.name: index for index, machine in enumerate(problem.shop.machines)}
    machines = [MachineStatus(now, FRESH, NONE) for _ in specs]
    uses: dict[int, list[_Use]] = defaultdict(list)  # by the first cart of a family at a stage
    rows = [*state.started, *(row._replace(end=row.setup_end) for row in state.setups)]
    mounted = [(m.name, Family(m.mounted), -NEVER, 0) for m in problem.shop.machines if m.mounted]
    history = [
        (row.machine, family_of(row.job, row.family), to_ticks(row.setup_start), to_ticks(row.end))
        for row in sorted(rows, key=lambda row: row.end)
    ]
    stated = [(n, s.family and Family(s.family), -NEVER, to_ticks(s.busy_until)) for n, s in state.machines.items()]
    latest: dict[int, _Use] = {}
    for name, family, begin, end in [*(use for use in mounted + history if use[0] not in state.machines), *stated]:
        index = machine_index[name]
        spec, number = specs[index], families[family] if family else UNKNOWN
        machines[index] = MachineStatus(max(now, end), number, NONE)
        if spec.carts and family:
            latest[index] = _Use(index, begin, end)
            uses[spec.first_cart + number * spec.carts].append(latest[index])
    for row in rows:
        status = machines[machine_index[row.machine]]
        status.free = max(status.free, to_ticks(row.end))
    carts: dict[int, CartStatus] = {}
    for first, pool in uses.items():
        _mount(first, specs[pool[0].machine].carts, pool, set(latest.values()), machines, carts)
    return machines, carts


def _mount(
    first: int,
    count: int,
    uses: list[_Use],
    latest: set[_Use],
    machines: list[MachineStatus],
    carts: dict[int, CartStatus],
) -> None:
    """Place one family's carts. A machine keeps its cart unless another one has set up for the family since."""
    last_begin = max(use.begin for use in uses)
    kept = [use for use in uses if use in latest and use.end > last_begin][:count]
    others = sorted((use.end for use in uses if use not in kept), reverse=True)
    for cart, use in enumerate(kept, first):
        carts[cart] = CartStatus(use.end, use.machine)
        machines[use.machine].cart = cart
    for cart, end in zip(range(first + len(kept), first + count), others, strict=False):
        carts[cart] = CartStatus(end, UNKNOWN)
