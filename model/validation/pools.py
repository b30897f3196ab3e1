"""Every need can be met: its pool exists, and each operation is left with a machine that can do it."""

from collections.abc import Iterator, Mapping

from ..demands import machine_times
from ..errors import InputError, unknown
from ..job import Operation
from ..resource import Need, Needs, as_needs
from ..ticks import duration_ticks
from .parts import JobStep, Parts

_MOST_NAMED = 5


def check(parts: Parts) -> None:
    shop = parts.shop
    for owner, needs in _all_needs(parts):
        for name in as_needs(needs):
            if name not in shop._pools:
                raise InputError(f"{owner} needs an {unknown('pool', name, shop._pools)} Pools go under `resources`.")
    for source in parts.breakdowns:
        if source.needs is not None and (capacity := shop._pools[source.needs].capacity) < 1:
            raise InputError(f"a repair needs 1 of pool {source.needs!r}, whose capacity is only {capacity:g}")
    if shop.resources or shop._has_calendars:
        _check_jobs(parts)
        _check_arrivals(parts)


def _all_needs(parts: Parts) -> Iterator[tuple[object, Needs | None]]:
    yield from ((f"stage {stage.name!r}", stage.needs) for stage in parts.shop.stages)
    yield from ((f"machine {machine.name!r}", machine.needs) for machine in parts.shop.machines)
    yield from ((step, step.operation.needs) for step in parts.special if step.operation.needs)
    yield from (("a repair", {each.needs: Need("both")}) for each in parts.breakdowns if each.needs is not None)


def _check_jobs(parts: Parts) -> None:
    setup_machines = {row[:2]: row.machine for row in parts.state.setups}
    for step in _steps_in_doubt(parts):
        key = (step.job.id, step.number)
        limits = parts.demands.duration_limits(step.operation)
        if not limits or key in parts.started:
            continue
        times = machine_times(parts.shop, step.operation, step.job.quantity)
        pinned = step.operation.pin and step.operation.pin.machine
        who = str(step)
        set_up_on = setup_machines.get(key)
        if set_up_on in times:
            times = {set_up_on: times[set_up_on]}
            who += f", whose setup has begun on {set_up_on!r},"
        elif pinned in times:  # a pin on any other machine is refused with the pins
            times = {pinned: times[pinned]}
            who += f", which is pinned to {pinned!r},"
        if all(name in limits for name in times):
            _require_workable(parts, who, step.operation, list(times))
            _require_long_shift(parts, who, step.operation, times)


def _steps_in_doubt(parts: Parts) -> Iterator[JobStep]:
    """Yield the operations that some machine may be unable to do. In most shops, that is no plain operation."""
    anywhere = Operation({stage.name: 1 for stage in parts.shop.stages})
    if not parts.demands.duration_limits(anywhere):
        yield from parts.special
        return
    for job in parts.jobs:
        for number, operation in enumerate(job.operations, 1):
            yield JobStep(job, number, operation)


def _check_arrivals(parts: Parts) -> None:
    """Whether an arriving job fits into a shift shows only once its times are drawn."""
    for stream in parts.arrivals:
        for job_type in stream.mix:
            for number, places in enumerate(job_type.route, 1):
                operation = Operation(dict.fromkeys(places, 1))
                who = f"step {number} of a route of the arrivals {stream.name!r}"
                _require_workable(parts, who, operation, list(machine_times(parts.shop, operation)))


def _require_workable(parts: Parts, who: str, operation: Operation, machines: list[str]) -> None:
    """Refuse the operation if its pools rule out each of these machines."""
    limits = parts.demands.duration_limits(operation)
    if any(limits.get(name) != 0 for name in machines):
        return
    obstacles = dict.fromkeys(parts.demands.obstacle(operation, name, who) for name in machines)
    named = [obstacle for obstacle in obstacles if obstacle][:_MOST_NAMED]
    causes = ", and ".join(obstacle.cause for obstacle in named)
    remedies = ", or ".join(dict.fromkeys(obstacle.remedy for obstacle in named))
    subject = "" if causes.startswith(who) else f"{who} can never run: "
    raise InputError(f"{subject}{causes}; {remedies}")


def _require_long_shift(parts: Parts, who: str, operation: Operation, times: Mapping[str, float]) -> None:
    """Refuse a non-interruptible operation that is too long for the shifts of each of these machines."""
    limits = parts.demands.duration_limits(operation)
    durations = {
        name: duration_ticks(time, parts.shop.machines_named(name)[0].speed)
        for name, time in times.items()
        if limits[name]
    }
    nearest = min(durations, key=lambda name: durations[name] - limits[name])
    if durations[nearest] > limits[nearest]:
        raise InputError(
            f"{who} cannot be interrupted and takes {parts.long(durations[nearest])} at stage "
            f"{parts.shop.stage_of(nearest).name!r}, but the longest shift of "
            f"{parts.demands.calendar_owners(operation, nearest, 'processing')} is "
            f"{parts.long(limits[nearest])}; lengthen a shift, or give it `interruptible = true`"
        )
