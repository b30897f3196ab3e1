"""Each pin can be kept: on its machine, in working time, after what comes before it, and beside the other pins."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ..assembly import in_order_of_assembly
from ..demands import Demand, machine_times
from ..errors import InputError, unknown
from ..ticks import length_ticks, to_ticks
from .parts import JobStep, Parts

_MOST_NAMED = 5


class _Pinned(NamedTuple):
    """An operation with a fixed start, and its demands on the machines that can start it then."""

    step: JobStep
    start: int
    demands: list[Demand]

    @property
    def end(self) -> int:
        return min(each.conditions.processing.end_of(self.start, each.duration) for each in self.demands)


class _Claim(NamedTuple):
    begin: int
    end: int
    amount: float
    pinned: _Pinned


def check(parts: Parts) -> None:
    pins: dict[tuple[str, int], _Pinned] = {}
    for step in parts.special:
        pin, key = step.operation.pin, (step.job.id, step.number)
        if pin is None or key in parts.started:
            continue
        machines = machine_times(parts.shop, step.operation)
        if pin.machine is not None and pin.machine not in machines:
            if pin.machine not in parts.shop._stage_of:
                raise InputError(f"{step} is pinned to an {unknown('machine', pin.machine, machines)}")
            raise InputError(f"{step} is pinned to {pin.machine!r}, but can run only on {', '.join(machines)}")
        if pin.start is not None:
            pins[key] = _in_working_time(parts, step, to_ticks(pin.start))
    if pins:
        _check_earliest(parts, pins)
        _check_machines(parts, list(pins.values()))
        _check_pools(parts, list(pins.values()))


def _in_working_time(parts: Parts, step: JobStep, start: int) -> _Pinned:
    demands = parts.demands.of(step.job, step.operation)
    working = [each for each in demands if each.conditions.processing.between(start, start + 1)]
    fitting = [
        d for d in working if not (time := d.conditions.non_interruptible) or time.first_fit(start, d.duration) == start
    ]
    if not fitting:
        fault = "it cannot end without a pause in" if working else "lies outside"
        raise InputError(
            f"{step} is pinned to start at {parts.when(start)}, {'from when' if working else 'which'} {fault} the "
            f"working time of {' or '.join(each.machine for each in demands[:_MOST_NAMED])}"
            f"{' and its pools' if any(each.conditions.needs for each in demands) else ''}; move the pin"
        )
    return _Pinned(step, start, fitting)


def _check_earliest(parts: Parts, pins: dict[tuple[str, int], _Pinned]) -> None:
    """Follow each job as if it had the shop to itself. What has begun may be late, and a pin then gives way."""
    order = [parts.jobs[index] for index in in_order_of_assembly(parts.jobs)]
    wanted = {job_id for job_id, _ in pins}
    for job in reversed(order):
        wanted.update(job.after if job.id in wanted else ())
    begun = parts.started | {row[:2] for row in parts.state.setups}
    arrivals: dict[str, tuple[int, str]] = {}  # when each job is ready for its next operation, and what it waits for
    for job in (job for job in order if job.id in wanted):
        release = to_ticks(job.release)
        arrival = max([(release, "the job's release"), *(arrivals[other] for other in job.after)])
        for number, operation in enumerate(job.operations, 1):
            step, pin = JobStep(job, number, operation), pins.get((job.id, number))
            ready, cause = max(arrival, (to_ticks(operation.release), "its material's release"))
            if (job.id, number) in begun:
                arrival = release, "the job's release"
                continue
            demands = pin.demands if pin else parts.demands.of(job, operation)
            starts = [_earliest_start(parts, demand, release, ready) for demand in demands]
            if pin and pin.start < min(starts):
                raise InputError(
                    f"{step} is pinned to start at {parts.when(pin.start)}, but cannot start before "
                    f"{parts.when(min(starts))}, given {cause}{' and its setup' if min(starts) > ready else ''}; "
                    "move the pin"
                )
            ends = (d.conditions.processing.end_of(start, d.duration) for d, start in zip(demands, starts, strict=True))
            end = pin.end if pin else min(ends)
            arrival = end + length_ticks(operation.lag), f"the end of its predecessor ({step})"
        arrivals[job.id] = arrival


def _earliest_start(parts: Parts, demand: Demand, release: int, ready: int) -> int:
    is_after_lag = parts.shop.stage_of(demand.machine).setup_timing == "after-lag"
    return max(ready, demand.conditions.setup.end_of(ready if is_after_lag else release, demand.least_setup))


def _check_machines(parts: Parts, pins: Sequence[_Pinned]) -> None:
    begun = {row[:2] for row in parts.state.setups}
    claims: dict[frozenset[str], list[_Claim]] = defaultdict(list)
    for pin in pins:
        setup = 0 if (pin.step.job.id, pin.step.number) in begun else min(each.least_setup for each in pin.demands)
        claims[frozenset(each.machine for each in pin.demands)].append(_Claim(pin.start - setup, pin.end, 1, pin))
    for machines in claims:
        within = [claim for fewer in claims if fewer <= machines for claim in claims[fewer]]
        _check_overlap(parts, within, len(machines), f"on {' and '.join(sorted(machines))}")


def _check_pools(parts: Parts, pins: Sequence[_Pinned]) -> None:
    claims: dict[str, list[_Claim]] = defaultdict(list)
    for pin in pins:
        for pool in pin.demands[0].conditions.needs:
            needs = [each.conditions.needs.get(pool) for each in pin.demands]
            amount = min(need.amount if need and need.during != "setup" else 0 for need in needs)
            claims[pool] += [_Claim(pin.start, pin.end, amount, pin)] if amount else []
    for pool, own in claims.items():
        capacity = parts.shop._pools[pool].capacity
        _check_overlap(parts, own, capacity, f"in pool {pool!r}, whose capacity is {capacity:g}")


def _check_overlap(parts: Parts, claims: Sequence[_Claim], capacity: float, place: str) -> None:
    active: list[tuple[int, int]] = []
    held = 0.0
    for index, claim in sorted(enumerate(claims), key=lambda pair: pair[1].begin):
        while active and active[0][0] <= claim.begin:
            held -= claims[heapq.heappop(active)[1]].amount
        heapq.heappush(active, (claim.end, index))
        held += claim.amount
        if held > capacity + 1e-6 * len(active):  # so that three thirds fit in one, however they were written
            rivals = sorted((claims[other].pinned for _, other in active), key=lambda pin: pin.start)[-_MOST_NAMED:]
            spans = [f"{pin.step} from {parts.when(pin.start)} to {parts.when(pin.end)}" for pin in rivals]
            setup = ", which needs a setup first" if all(pin.end <= claim.pinned.start for pin in rivals[:-1]) else ""
            raise InputError(f"pins collide {place}: {', and '.join(spans)}{setup}; move one")
