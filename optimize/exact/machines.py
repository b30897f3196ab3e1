"""Machines and carts in the exact model: each serves one task at a time, and their order decides the setups.

Where the setup depends on the job before, a circuit through a machine's tasks says which that is. A minor setup on a
stage with carts also needs the two to follow each other on the circuit of one cart.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise
from typing import Any

from ...model.ticks import NEVER, to_ticks
from ...sim.timing.setups import BY_FAMILY, CONSTANT, NONE, MachineStatus, cart_is_ready, setup_length
from ..remaining_work import with_own_setup
from .variables import Placement, Variables

Users = dict[int, Any]  # by task, the literal that it uses a machine or a cart
Circuit = dict[tuple[int, int], Any]  # by (task or NONE, task), the literal that the second comes right after the first
Setups = list[dict[tuple[int, int], list[Any]]]  # by task and (machine, length), the literals that each lead to it


def add_machines(variables: Variables) -> Setups:
    on_machine: dict[int, Users] = defaultdict(dict)
    on_cart: dict[int, Users] = defaultdict(dict)
    for task, own in enumerate(variables.in_time(variables.placements)):
        for places, users in ((own.machines, on_machine), (own.carts, on_cart)):
            for place, chosen in places.items():
                users[place][task] = chosen
        _block(variables, own)
    blocked = dict(_blocked_already(variables))
    circuits = _share_carts(variables, on_cart, {variables.statuses[m].cart: until for m, until in blocked.items()})
    setups: Setups = [defaultdict(list) for _ in variables.placements]
    for machine, tasks in on_machine.items():
        _one_at_a_time(variables, tasks, variables.statuses[machine].free, blocked.get(machine))
        for task, length, literal in _setups(variables, machine, tasks, circuits):
            setups[task][machine, with_own_setup(variables.numbered.tasks[task], length)].append(literal)
    return setups


def _block(variables: Variables, own: Placement) -> None:
    if own.leaves is own.end:
        return
    variables.model.add(own.leaves >= own.end)
    for machine, chosen in own.machines.items():
        _hold_until_taken(variables, machine, own.leaves, variables.placements[own.task.index + 1], [chosen])


def _hold_until_taken(variables: Variables, machine: int, leaves: Any, following: Placement, case: list[Any]) -> None:
    """A job that stays on the machine makes way for its own setup."""
    stage = variables.work.problem.shop.stages[variables.numbered.specs[machine].stage]
    if stage.blocking:
        case = case + variables.guard(f"stage {stage.name!r} is blocking")
        elsewhere = [~following.machines[machine]] if machine in following.machines else []
        variables.model.add(leaves >= following.begin).only_enforce_if(case)
        for take, taken in variables.takes(following):
            variables.model.add(leaves >= take).only_enforce_if(case + taken + elsewhere)


def _blocked_already(variables: Variables) -> Iterator[tuple[int, Any]]:
    """The machines that hold a job whose operation has started, and when it leaves: before any that is fixed behind."""
    numbered, behind = variables.numbered, dict[tuple[str, int], int]()
    for _, rows in groupby(sorted(variables.work.fixed, key=lambda row: row.machine), lambda row: row.machine):
        behind |= {row[:2]: to_ticks(following.setup_start) for row, following in pairwise(rows)}
    for own in variables.placements:
        row = numbered.last_started.get(numbered.jobs[own.task.job].id) if own.task.is_first else None
        if row and variables.work.problem.shop.stage_of(row.machine).blocking:
            machine, leaves = numbered.machine_index[row.machine], variables.time()
            _hold_until_taken(variables, machine, leaves, own, [])
            if row[:2] in behind:
                variables.model.add(leaves <= variables.units(max(behind[row[:2]], numbered.now)))
            else:
                yield machine, leaves


def _one_at_a_time(variables: Variables, users: Users, free: int, blocked_until: Any) -> None:
    intervals = []
    for task, chosen in users.items():
        own = variables.placements[task]
        intervals.append(variables.interval(own.begin, own.leaves, chosen))
        if not own.task.constraints.begun_setup:
            variables.model.add(own.begin >= variables.units(free)).only_enforce_if(chosen)
            if blocked_until is not None:
                variables.model.add(own.begin >= blocked_until).only_enforce_if(chosen)
    variables.model.add_no_overlap(intervals)


def _share_carts(variables: Variables, on_cart: Mapping[int, Users], blocked: Mapping[int, Any]) -> dict[int, Circuit]:
    """The circuits of the carts whose moves cause major setups."""
    numbered = variables.numbered
    for own in variables.placements:
        for machine in own.machines if own.task.constraints.begun_setup else ():
            if (cart := variables.statuses[machine].cart) in own.carts:
                variables.model.add(own.carts[cart] == 1)
    for cart, users in on_cart.items():
        _one_at_a_time(variables, users, variables.carts[cart].free, blocked.get(cart))
    specs = [spec for spec in numbered.specs if spec.setup_kind == BY_FAMILY]
    pools = {range(spec.first_cart, spec.first_cart + spec.carts * len(numbered.families)) for spec in specs}
    return {cart: _circuit(variables, users) for cart, users in on_cart.items() if any(cart in pool for pool in pools)}


def _circuit(variables: Variables, users: Users) -> Circuit:
    model, placements = variables.model, variables.placements
    nodes, arcs = {task: node for node, task in enumerate([NONE, *users])}, {}
    for one in variables.in_time(nodes):
        for other in nodes:
            if one != other or one == NONE:
                arcs[one, other] = variables.literal()
            if NONE not in (one, other) and one != other:
                model.add(placements[other].begin >= placements[one].leaves).only_enforce_if(arcs[one, other])
    for chosen in users.values():
        model.add_implication(chosen, ~arcs[NONE, NONE])
    skips = [(nodes[task], nodes[task], ~chosen) for task, chosen in users.items()]
    model.add_circuit([(nodes[one], nodes[other], arc) for (one, other), arc in arcs.items()] + skips)
    return {pair: arc for pair, arc in arcs.items() if pair[1] != NONE}


def _setups(
    variables: Variables, machine: int, users: Users, on_cart: Mapping[int, Circuit]
) -> Iterator[tuple[int, int, Any]]:
    """Each task, a setup that the machine can need for it, and a literal under which it does."""
    numbered, spec, first = variables.numbered, variables.numbered.specs[machine], variables.statuses[machine]
    if spec.setup_kind == CONSTANT:
        yield from ((task, spec.minor, chosen) for task, chosen in users.items())
        return
    for (before, task), arc in variables.in_time(_circuit(variables, users).items()):
        if numbered.tasks[task].constraints.begun_setup:
            continue
        status = first if before == NONE else MachineStatus(0, numbered.tasks[before].family, NONE)
        family = numbered.tasks[task].family
        least, moved = (setup_length(spec, status, family, ready, numbered.matrices) for ready in (True, False))
        if least == NEVER:
            guard = variables.guard(variables.work.forbidden(machine, status.family, family))
            variables.model.add_bool_or([~arc]).only_enforce_if(guard)
            yield task, spec.minor, arc
        elif spec.carts and moved > least:
            pool = range(spec.first_cart + family * spec.carts, spec.first_cart + (family + 1) * spec.carts)
            ready = [cart for cart in pool if before != NONE or cart_is_ready(machine, first, cart, variables.carts)]
            stayed = variables.any_of([on_cart[cart][before, task] for cart in ready])
            minor, major = variables.literal(), variables.literal()
            variables.model.add(minor + major == arc)
            variables.model.add_implication(minor, stayed)
            variables.model.add_implication(major, ~stayed)
            yield from ((task, least, minor), (task, moved, major))
        else:
            yield task, least, arc
