"""Every place that is named exists, setup matrices cover the families that come, and rework has a way back."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from ..errors import InputError
from ..randomness import Inspection
from ..shop import Machine, SetupMatrix, Shop
from .parts import Parts

Route = Sequence[Collection[str]]  # the places of each step


def check(parts: Parts) -> None:
    shop = parts.shop
    families: dict[str, dict[str, str]] = defaultdict(dict)  # by machine
    has_matrices = any(isinstance(shop.stage_of(m.name)._setup_of(m), SetupMatrix) for m in shop.machines)
    for place, visitors in _visitors(parts, by_family=has_matrices).items():
        for name in _machines(shop, next(iter(visitors.values())), [place]):
            families[name].update(visitors)
    covered = set()
    for machine in shop.machines:
        setup = shop.stage_of(machine.name)._setup_of(machine)
        if isinstance(setup, SetupMatrix):
            state = parts.state.machines.get(machine.name)
            first, guests = state.family if state else machine.mounted, tuple(families[machine.name])
            if (id(setup), guests) not in covered:
                covered.add((id(setup), guests))
                _check_matrix(shop, machine, setup, guests, guests)
            if first is not None:
                _check_matrix(shop, machine, setup, [first], guests, f", which {machine.name!r} has mounted,")
    for key, sources in (("variations", parts.variations), ("breakdowns", parts.breakdowns)):
        for source in sources:
            _machines(shop, key, source.on)
    for inspection in parts.inspections:
        _check_inspection(parts, inspection)


def _machines(shop: Shop, who: str, places: Iterable[str]) -> set[str]:
    try:
        return {machine.name for place in places for machine in shop.machines_named(place)}
    except InputError as error:
        raise InputError(f"{who}: {error}") from None


def _visitors(parts: Parts, by_family: bool) -> dict[str, dict[str, str]]:
    """By place and family, the first who comes. Unless `by_family`, the first of all is enough."""
    visitors: dict[str, dict[str, str]] = defaultdict(dict)
    for job in parts.jobs:
        for operation in job.operations:
            for place in operation.times:
                if by_family or place not in visitors:
                    visitors[place].setdefault(operation.family or job.family or job.id, f"job {job.id!r}")
    for stream in parts.arrivals:
        for kind in stream.mix:
            for place in (place for step in kind.route for place in step):
                for family in kind.families or [f"(none, for arrivals {stream.name!r})"]:
                    visitors[place].setdefault(family, f"arrivals {stream.name!r}")
    return visitors


def _check_matrix(
    shop: Shop, machine: Machine, setup: SetupMatrix, before: Sequence[str], after: Sequence[str], remark: str = ""
) -> None:
    owner = f"stage {shop.stage_of(machine.name).name!r}" if machine.setup is None else f"machine {machine.name!r}"
    for family in after:
        if setup.initial and family not in setup.initial:
            raise InputError(f"the setup matrix of {owner} has no initial setup for family {family!r}; add it")
    for family in before:
        row = setup.matrix.get(family, {})
        for following in after:
            if following != family and following not in row:
                raise InputError(
                    f"the setup matrix of {owner} has no entry from family {family!r}{remark} to {following!r}; add it"
                )


def _check_inspection(parts: Parts, inspection: Inspection) -> None:
    inspected = _machines(parts.shop, "inspections", inspection.on)
    if inspection.back_to is None:
        return
    back = _machines(parts.shop, "the back_to of an inspection", [inspection.back_to])
    routes: dict[Route, str] = {}
    for job in parts.jobs:
        routes.setdefault(tuple(tuple(operation.times) for operation in job.operations), f"job {job.id!r}")
    for stream in parts.arrivals:
        for kind in stream.mix:
            steps = tuple(map(tuple, kind.route))
            in_any_order = (tuple(place for step in steps for place in step),)
            routes.setdefault(in_any_order if kind.shuffle else steps, f"a route of the arrivals {stream.name!r}")
    for route, who in routes.items():
        for step in route:
            machines = _machines(parts.shop, who, step)
            if machines & back:
                break
            if machines & inspected:
                raise InputError(
                    f"the inspection on {', '.join(inspection.on) or 'every stage'} sends jobs back_to "
                    f"{inspection.back_to!r}, which {who} does not visit before it; name a stage that it does"
                )
