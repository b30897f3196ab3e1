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

_MOST_TRIES = 1_000  # of one non-interruptible operation


def stop(shop: SimulatedShop, machine: SimulatedMachine, expected: int = 0) -> Outage:
    """Stop the machine, for a time that is `expected` to be so long."""
    if len(machine.lost) >= _MOST_TRIES and machine.station.phase == PROCESSING:
        raise DeadEnd(
            f"{shop.describe_work(machine)} may not pause, and has been cut off {_MOST_TRIES:,} times, as the machine "
            "does not stay up for long enough; give it a longer uptime, or set interruptible = true"
        )
    shop.happened.add("breakdown")
    shop.request_settling()
    return machine.stop(expected)


def resume(shop: SimulatedShop, machine: SimulatedMachine, outage: Outage) -> None:
    shop.request_settling()
    machine.resume(outage)


def breaking_down(shop: SimulatedShop, failures: Failures) -> Process:
    """Fail and repair one machine in turn. A repair that needs a pool waits for a unit, and keeps its shifts."""
    machine = shop.machines[shop.numbered.machine_index[failures.machine]]
    pool = NONE
    repair_calendar = NONE
    if failures.needs is not None:
        pool = shop.numbered_plant.pool_index[failures.needs]
        repair_calendar = shop.numbered_plant.calendars.number([shop.numbered.problem.shop.resources[pool].calendar])
    for uptime, repair_time in failures.cycles:
        yield from _wearing_out(shop, machine, failures.counts, uptime)
        outage = stop(shop, machine, failures.mean_repair)
        if pool != NONE:
            yield shop.pool_usage.request(pool)
        outage.end = end_of_work(shop.plant.calendars, repair_calendar, shop.now, repair_time)
        if failures.needs is not None:
            shop.pool_repairs.append(Repair(failures.needs, failures.machine, to_time(shop.now), to_time(outage.end)))
        shop.running_repairs += 1
        shop.is_standing_still = False
        yield shop.clock.at(outage.end)
        shop.running_repairs -= 1
        if pool != NONE:
            shop.pool_usage.release(pool)
        resume(shop, machine, outage)


def _wearing_out(shop: SimulatedShop, machine: SimulatedMachine, counts: str, uptime: int) -> Process:
    """Wait until the `uptime` is used up by what it `counts`: busy time, working time or the clock."""
    if counts == "busy":
        worn_out = machine.worked + uptime
        while machine.worked < worn_out:
            yield machine.after_working(worn_out - machine.worked)
    else:
        calendar = shop.numbered_plant.machine_calendars[machine.index] if counts == "working" else NONE
        yield shop.clock.at(end_of_work(shop.plant.calendars, calendar, shop.now, uptime))
