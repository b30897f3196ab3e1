"""Every need can be met: its pool exists, is large enough, and works with the machine for long enough."""

from collections.abc import Iterator

from ..demands import Conditions
from ..errors import InputError, unknown
from ..job import Operation
from ..resource import Need, Needs, as_needs
from ..shop import Machine
from .parts import JobStep, Parts


def check(parts: Parts) -> None:
    shop = parts.shop
    for owner, needs in _all_needs(parts):
        for name, need in as_needs(needs).items():
            if name not in shop._pools:
                raise InputError(f"{owner} needs an {unknown('pool', name, shop._pools)} Pools go under `resources`.")
            if need.amount > (capacity := shop._pools[name].capacity):
                raise InputError(f"{owner} needs {need.amount:g} of pool {name!r}, whose capacity is only {capacity:g}")
    if not shop._has_calendars:
        return
    for machine in shop.machines:
        _check_together(parts, "", Operation({machine.name: 1}), machine)
    for step in parts.special:
        for place in step.operation.times if step.operation.needs or step.operation.setup else ():
            for machine in shop.machines_named(place):
                _check_together(parts, f"{step}: ", step.operation, machine)
    for step in _maybe_non_interruptible(parts):
        if (step.job.id, step.number) not in parts.started:
            _check_non_interruptible(parts, step)


def _all_needs(parts: Parts) -> Iterator[tuple[object, Needs | None]]:
    yield from ((f"stage {stage.name!r}", stage.needs) for stage in parts.shop.stages)
    yield from ((f"machine {machine.name!r}", machine.needs) for machine in parts.shop.machines)
    yield from ((step, step.operation.needs) for step in parts.special if step.operation.needs)
    yield from (("a repair", {each.needs: Need("both")}) for each in parts.breakdowns if each.needs is not None)


def _check_together(parts: Parts, who: str, operation: Operation, machine: Machine) -> None:
    conditions = parts.demands.conditions(operation, machine)
    has_setup = operation.setup or parts.demands.setups_on(machine)[1]
    for phase, time in (("processing", conditions.processing), ("setup", conditions.setup))[: 2 if has_setup else 1]:
        if not time.longest_stretch:
            owners = _owners(parts, machine.name, conditions, phase)
            raise InputError(f"{who}{owners} never work at the same time, as its {phase} needs; let shifts overlap")


def _owners(parts: Parts, machine: str, conditions: Conditions, phase: str) -> str:
    pools = [name for name, need in conditions.needs.items() if need.during in (phase, "both")]
    return " and ".join([f"machine {machine!r}", *(f"pool {p!r}" for p in pools if parts.shop._pools[p].calendar)])


def _maybe_non_interruptible(parts: Parts) -> Iterator[JobStep]:
    yield from (step for step in parts.special if step.operation.interruptible is False)
    stages = [stage for stage in parts.shop.stages if not stage.interruptible]
    places = {stage.name for stage in stages} | {machine.name for stage in stages for machine in stage.machines}
    for job in parts.jobs if places else ():
        for number, operation in enumerate(job.operations, 1):
            if operation.interruptible is None and not places.isdisjoint(operation.times):
                yield JobStep(job, number, operation)


def _check_non_interruptible(parts: Parts, step: JobStep) -> None:
    misses = []
    for demand in parts.demands.of(step.job, step.operation):
        time = demand.conditions.non_interruptible
        if time is None or demand.duration <= time.longest_stretch:
            return
        misses.append((demand.duration - time.longest_stretch, demand))
    if misses:  # else its pin names a machine that cannot do it
        excess, demand = min(misses, key=lambda miss: miss[0])
        raise InputError(
            f"{step} cannot be interrupted and takes {parts.long(demand.duration)} at stage "
            f"{parts.shop.stage_of(demand.machine).name!r}, but the longest shift of "
            f"{_owners(parts, demand.machine, demand.conditions, 'processing')} is "
            f"{parts.long(demand.duration - excess)}; lengthen a shift, or give it `interruptible = true`"
        )
