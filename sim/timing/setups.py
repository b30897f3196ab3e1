"""When a setup may begin, how long it is and which cart it takes: defined once, and run by both engines.

The SimPy shop calls these functions with Python objects; kernels compile them for records with the same fields.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ...model.shop import SETUP_TIMINGS

AFTER_LAG, DURING_LAG, ANTICIPATORY = map(SETUP_TIMINGS.index, ("after-lag", "during-lag", "anticipatory"))
CONSTANT, BY_FAMILY, BY_MATRIX = range(3)

NONE = -1  # as an operation, a machine or a cart
FRESH = -1  # as a machine's family: it has not worked yet
UNUSED = -1  # as a cart's machine: it has not been used yet
UNKNOWN = -2  # as either: used, but nothing is mounted


@dataclass(slots=True)
class MachineSpec:
    """What a machine's stage says about setups. Carts of family f are `carts` in a row from `first_cart + f*carts`."""

    stage: int
    timing: int
    setup_kind: int
    minor: int  # also the constant setup
    major: int
    first_entry: int  # of its matrix, whose rows are `families` long and begin with those of UNKNOWN and FRESH
    families: int
    first_cart: int
    carts: int  # 0: no limit


@dataclass(slots=True)
class MachineStatus:
    free: int
    family: int
    cart: int


@dataclass(slots=True)
class CartStatus:
    free: int
    machine: int


def earliest_setup(timing: int, release: int, previous_end: int, lag: int) -> int:
    """Return when the job lets its setup begin. For its first operation, `previous_end` is the release."""
    if timing == AFTER_LAG:
        return previous_end + lag
    return previous_end if timing == DURING_LAG else release


def joins_queue(timing: int, previous_end: int, lag: int) -> int:
    """Return when a dispatcher, which cannot see ahead, first sees the job."""
    return previous_end + lag if timing == AFTER_LAG else previous_end


def setup_length(
    spec: MachineSpec, status: MachineStatus, family: int, cart_is_ready: bool, matrices: Sequence[int]
) -> int:
    """Return the length of the setup for this family on a machine with this status."""
    return setup_between(spec, status.family, family, cart_is_ready, matrices)


def setup_between(spec: MachineSpec, previous: int, family: int, cart_is_ready: bool, matrices: Sequence[int]) -> int:
    """Return the length of the setup from the `previous` family to this one. A forbidden one is NEVER."""
    if spec.setup_kind == CONSTANT:
        return spec.minor
    if spec.setup_kind == BY_FAMILY:
        return spec.minor if cart_is_ready & ((previous == family) | (previous == FRESH)) else spec.major
    return matrices[spec.first_entry + (previous - UNKNOWN) * spec.families + family]


def cart_is_ready(machine: int, status: MachineStatus, cart: int, carts: Sequence[CartStatus]) -> bool:
    """Return whether the cart is still mounted here, or both it and the machine are yet to be used."""
    if cart == NONE:
        return True
    last = carts[cart].machine
    return ((last == machine) & (status.cart == cart)) | ((last == UNUSED) & (status.family == FRESH))


def pick_cart(
    spec: MachineSpec,
    machine: int,
    family: int,
    at: int,
    machines: Sequence[MachineStatus],
    carts: Sequence[CartStatus],
) -> int:
    """Return the family's cart that is free soonest from `at` on, or NONE if the stage has no limit on carts.

    Among equals, it is the one whose use costs the fewest major setups.
    """
    if spec.carts == 0:
        return NONE
    best = spec.first_cart + family * spec.carts
    if spec.carts == 1:
        return best
    lowest = (0, 0, 0)
    for cart in range(best, best + spec.carts):
        last = carts[cart].machine
        if cart_is_ready(machine, machines[machine], cart, carts):
            harm = 0
        elif last == UNUSED:
            harm = 2  # a machine that has not worked yet could start out prepared with it
        elif last != UNKNOWN and machines[last].cart == cart:
            harm = 3  # it is still mounted on another machine
        else:
            harm = 1
        key = (max(at, carts[cart].free), harm, carts[cart].free)
        if cart == best or key < lowest:
            best = cart
            lowest = key
    return best
