"""Compiled calendars: when work that pauses outside a machine's working time begins and ends."""

from ...model.ticks import NEVER
from ..plans import Array
from .compiler import rarely, wide


@rarely
def working_window(machine: Array, windows: Array, tick: int) -> tuple[int, int]:
    """The whole window of working time that holds `tick`, or else the next one."""
    while True:
        opens, closes = _shift(machine, windows, tick)
        tick = max(tick, opens)
        low, high = wide(machine.first_stop), wide(machine.end_stop)
        while low < high:
            middle = (low + high) // 2
            if windows[middle, 1] <= tick:
                low = middle + 1
            else:
                high = middle
        if low > machine.first_stop:
            opens = max(opens, windows[low - 1, 1])
        if low == machine.end_stop:
            return opens, closes
        if windows[low, 0] > tick:
            return opens, min(closes, windows[low, 0])
        tick = windows[low, 1]


@rarely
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


def _shift(machine: Array, windows: Array, tick: int) -> tuple[int, int]:
    if machine.first_shift == machine.end_shift:
        return 0, NEVER
    base = tick - tick % machine.period
    for shift in range(machine.first_shift, machine.end_shift):
        if base + windows[shift, 1] > tick:
            return base + windows[shift, 0], base + windows[shift, 1]
    base += machine.period
    return base + windows[machine.first_shift, 0], base + windows[machine.first_shift, 1]
