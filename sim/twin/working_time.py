"""Working time on one machine."""

from ..timing.calendars import end_of_work, next_working_tick
from ..timing.tables import Array, Tables


def work(tables: Tables, machine: Array, tick: int, ticks: int) -> tuple[int, int]:
    """When `ticks` of work that may begin at `tick` begins and ends."""
    begin = next_working_tick(tables.calendars, machine.machine_calendar, tick)
    return begin, end_of_work(tables.calendars, machine.machine_calendar, begin, ticks)
