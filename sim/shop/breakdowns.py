"""Breakdowns, as a process that stops and resumes a machine, like a user's."""

from ...model.errors import DeadEnd
from ...model.incidents import Repair
from ...model.ticks import to_time
from ..stochastic.sampling import Failures
from ..timing.calendars import end_of_work
from ..timing.records import PROCESSING
from ..timing.setups import NONE
from .clock import Process
from .machine import Outage, SimulatedMachine
from .simulated import SimulatedShop

_MOST_TRIES = 1_000  # of one operation that may not pause


def stop(shop: SimulatedShop, machine: SimulatedMachine, expected: int = 0) -> Outage:
    if len(machine.lost) >= _MOST_TRIES and machine.station.phase == PROCESSING:
        raise DeadEnd(
            f"{shop.describe_work(machine)} may not pause, and has been cut off {_MOST_TRIES:,} times, as the machine "
            "does not stay up for long enough; give it a longer uptime, or set interruptible = true"
        )
    shop.happened.add("breakdown")
    shop.stir()
    return machine.stop(expected)


def resume(shop: SimulatedShop, machine: SimulatedMachine, outage: Outage) -> None:
    shop.stir()
    machine.resume(outage)


def breaking_down(shop: SimulatedShop, failures: Failures) -> Process:
    """A repair that needs a unit of a pool waits for one, and pauses while that pool is off."""
    machine = shop.machines[shop.numbered.machine_index[failures.machine]]
    pool, repair_hours = NONE, NONE
    if failures.needs is not None:
        pool = shop.plant.pool_index[failures.needs]
        repair_hours = shop.plant.calendars.number([shop.numbered.problem.shop.resources[pool].calendar])
    for uptime, repair in failures.cycles:
        yield from _wearing_out(shop, machine, failures.counts, uptime)
        outage = stop(shop, machine, failures.mean_repair)
        if pool != NONE:
            yield shop.lending.borrow(pool)
        outage.end = end_of_work(shop.core.calendars, repair_hours, shop.now, repair)
        if failures.needs is not None:
            shop.pool_repairs.append(Repair(failures.needs, failures.machine, to_time(shop.now), to_time(outage.end)))
        shop.repairs, shop.is_standing_still = shop.repairs + 1, False
        yield shop.clock.at(outage.end)
        shop.repairs -= 1
        if pool != NONE:
            shop.lending.give_back(pool)
        resume(shop, machine, outage)


def _wearing_out(shop: SimulatedShop, machine: SimulatedMachine, counts: str, uptime: int) -> Process:
    if counts == "busy":
        worn_out = machine.worked + uptime
        while (left := worn_out - machine.worked) > 0:
            yield machine.after_working(left)
    else:
        hours = shop.plant.machine_calendars[machine.index] if counts == "working" else NONE
        yield shop.clock.at(end_of_work(shop.core.calendars, hours, shop.now, uptime))
