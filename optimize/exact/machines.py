"""Machines and carts in the exact model: each serves one task at a time, and their order decides the setups.

Where the setup depends on the job before, a circuit through a machine's tasks says which that is. A minor setup on a
stage with carts also needs the two to follow each other on the circuit of one cart.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ...model.ticks import NEVER
from ...sim.timing.setups import BY_FAMILY, CONSTANT, NONE, MachineStatus, cart_is_ready, setup_length
from ..remaining_work import total_setup
from .blocking import add_blocking, add_initial_blocking
from .variables import Variables, carts_of

Users = dict[int, Any]  # by task, the literal that it uses a machine or a cart
Circuit = dict[tuple[int, int], Any]  # by (task or NONE, task), the literal that the second comes right after the first
SetupChoices = dict[tuple[int, int], list[Any]]  # by (machine, length), the literals that each give a task this setup


class _Setup(NamedTuple):
    """A setup that a machine can need for a task, and the literal under which it does."""

    task: int
    length: int
    literal: Any


def add_machines(variables: Variables) -> list[SetupChoices]:
    """Add the constraints of machines and carts, and return the setups that each task can have."""
    machine_users: dict[int, Users] = defaultdict(dict)
    cart_users: dict[int, Users] = defaultdict(dict)
    for index, placement in enumerate(variables.within_budget(variables.placements)):
        for machine, chosen in placement.machines.items():
            machine_users[machine][index] = chosen
        for cart, chosen in placement.carts.items():
            cart_users[cart][index] = chosen
        add_blocking(variables, placement)
    blocked_machines = add_initial_blocking(variables)
    blocked_carts = {variables.initial_machines[machine].cart: until for machine, until in blocked_machines.items()}
    cart_circuits = _add_carts(variables, cart_users, blocked_carts)

    choices: list[SetupChoices] = [defaultdict(list) for _ in variables.placements]
    for machine, users in machine_users.items():
        _add_no_overlap(variables, users, variables.initial_machines[machine].free, blocked_machines.get(machine))
        for setup in _add_setups(variables, machine, users, cart_circuits):
            length = total_setup(variables.numbered.tasks[setup.task], setup.length)
            choices[setup.task][machine, length].append(setup.literal)
    return choices


def _add_no_overlap(variables: Variables, users: Users, free: int, blocked_until: Any) -> None:
    """Let a machine or a cart serve one task at a time, once it is free and no started operation blocks it."""
    model = variables.model
    intervals = []
    for index, chosen in users.items():
        placement = variables.placements[index]
        intervals.append(variables.interval(placement.setup_start, placement.departure, chosen))
        if not placement.task.constraints.begun_setup:
            model.add(placement.setup_start >= variables.units(free)).only_enforce_if(chosen)
            if blocked_until is not None:
                model.add(placement.setup_start >= blocked_until).only_enforce_if(chosen)
    model.add_no_overlap(intervals)


def _add_carts(variables: Variables, cart_users: Mapping[int, Users], blocked: Mapping[int, Any]) -> dict[int, Circuit]:
    """Add the constraints of carts, and return the circuits of those whose moves cause major setups."""
    numbered = variables.numbered
    for placement in variables.placements:
        if placement.task.constraints.begun_setup:
            (machine,) = placement.machines
            mounted = variables.initial_machines[machine].cart
            if mounted in placement.carts:
                variables.model.add(placement.carts[mounted] == 1)
    for cart, users in cart_users.items():
        _add_no_overlap(variables, users, variables.initial_carts[cart].free, blocked.get(cart))
    with_family_setups = {
        range(spec.first_cart, spec.first_cart + spec.carts * len(numbered.families))
        for spec in numbered.specs
        if spec.setup_kind == BY_FAMILY
    }
    return {
        cart: _add_circuit(variables, users)
        for cart, users in cart_users.items()
        if any(cart in stage_carts for stage_carts in with_family_setups)
    }


def _add_circuit(variables: Variables, users: Users) -> Circuit:
    """Put the tasks that use a machine or a cart into a sequence, and return its arcs.

    The circuit begins and ends at the node NONE. A task that is elsewhere loops on itself, as NONE does if all are.
    """
    model = variables.model
    nodes = {task: node for node, task in enumerate([NONE, *users])}
    arcs = {}
    for first in variables.within_budget(nodes):
        for second in nodes:
            if first == second != NONE:
                continue
            arcs[first, second] = variables.new_literal()
            if NONE not in (first, second):
                is_behind = variables.placements[second].setup_start >= variables.placements[first].departure
                model.add(is_behind).only_enforce_if(arcs[first, second])
    for chosen in users.values():
        model.add_implication(chosen, ~arcs[NONE, NONE])
    links = [(nodes[first], nodes[second], literal) for (first, second), literal in arcs.items()]
    loops = [(nodes[task], nodes[task], ~chosen) for task, chosen in users.items()]
    model.add_circuit(links + loops)
    return {(first, second): literal for (first, second), literal in arcs.items() if second != NONE}


def _add_setups(
    variables: Variables, machine: int, users: Users, cart_circuits: Mapping[int, Circuit]
) -> Iterator[_Setup]:
    """Sequence the machine's tasks if their setups depend on it, and yield each setup that it can need."""
    numbered = variables.numbered
    spec = numbered.specs[machine]
    if spec.setup_kind == CONSTANT:
        for task, chosen in users.items():
            yield _Setup(task, spec.minor, chosen)
        return
    initial = variables.initial_machines[machine]
    for (previous, task), arc in variables.within_budget(_add_circuit(variables, users).items()):
        if numbered.tasks[task].constraints.begun_setup:
            continue
        status = initial if previous == NONE else MachineStatus(0, numbered.tasks[previous].family, NONE)
        family = numbered.tasks[task].family
        if_cart_stayed = setup_length(spec, status, family, True, numbered.matrices)
        if_cart_moved = setup_length(spec, status, family, False, numbered.matrices)
        if if_cart_stayed == NEVER:
            assumed = variables.assuming(_describe_forbidden(variables, machine, status.family, family))
            variables.model.add_bool_or([~arc]).only_enforce_if(assumed)
            yield _Setup(task, spec.minor, arc)
        elif spec.carts and if_cart_moved > if_cart_stayed:
            carts = list(carts_of(spec, family))
            if previous == NONE:
                carts = [cart for cart in carts if cart_is_ready(machine, initial, cart, variables.initial_carts)]
            cart_stayed = variables.any_of([cart_circuits[cart][previous, task] for cart in carts])
            is_minor, is_major = _split(variables, arc, cart_stayed)
            yield _Setup(task, if_cart_stayed, is_minor)
            yield _Setup(task, if_cart_moved, is_major)
        else:
            yield _Setup(task, if_cart_stayed, arc)


def _split(variables: Variables, literal: Any, condition: Any) -> tuple[Any, Any]:
    """Return literals for `literal and condition`, and for `literal and not condition`."""
    with_condition = variables.new_literal()
    without_condition = variables.new_literal()
    variables.model.add(with_condition + without_condition == literal)
    variables.model.add_implication(with_condition, condition)
    variables.model.add_implication(without_condition, ~condition)
    return with_condition, without_condition


def _describe_forbidden(variables: Variables, index: int, previous: int, family: int) -> str:
    """Return a forbidden changeover on a machine in words. A `previous` family below 0 means that none is mounted."""
    families = variables.numbered.family_list
    machine = variables.numbered.machines[index]
    place = f"stage {variables.work.problem.shop.stage_of(machine.name).name!r}"
    if machine.setup is not None:
        place = f"machine {machine.name!r} of {place}"
    if previous < 0:
        return f"family {families[family].name!r} is forbidden as the first at {place}"
    return f"the changeover from {families[previous].name!r} to {families[family].name!r} is forbidden at {place}"
