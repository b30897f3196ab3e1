"""Working time on one machine, whose status remembers the last window, so that most work needs no look-up."""

from ..compiling.compiler import noinline
from ..instance.plans import Array
from ..timing.calendars import working_window


@noinline
def work(machine: Array, status: Array, windows: Array, tick: int, ticks: int) -> tuple[int, int]:
    """When `ticks` of work that may begin at `tick` begins and ends. `status` remembers the window of its begin."""
    if not status.opens <= tick < status.closes:
        status.opens, status.closes = working_window(machine, windows, tick)
    begin = tick = max(tick, status.opens)
    closes = status.closes
    while tick + ticks > closes:
        ticks -= closes - tick
        tick, closes = working_window(machine, windows, closes)
    return begin, tick + ticks
