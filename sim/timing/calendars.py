"""Working time: when work that pauses outside its calendar begins and ends.

A calendar is known by its number in `Calendars`. The number NONE stands for work round the clock.
"""

from ...model.ticks import NEVER
from ..compiling.compiler import int64, noinline, unsigned
from .records import Calendars, Table
from .setups import NONE


def next_working_tick(calendars: Calendars, calendar: int, tick: int) -> int:
    """Return the first tick of working time from `tick` on."""
    if calendar == NONE:
        return tick
    opens, _ = working_window(calendars, calendar, tick)
    return max(tick, opens)


def end_of_work(calendars: Calendars, calendar: int, tick: int, work: int) -> int:
    """Return when `work` that may begin at `tick` is done."""
    while calendar != NONE and work > 0:
        opens, closes = working_window(calendars, calendar, tick)
        tick = max(tick, opens)
        if tick + work <= closes:
            break
        work -= closes - tick
        tick = closes
    return tick + work


@noinline
def start_of_work(calendars: Calendars, calendar: int, tick: int, work: int) -> int:
    """Return the first tick from which `work` ends no earlier than `tick`."""
    if calendar == NONE:
        return tick - work
    reach = work + 1
    while True:
        origin = max(0, tick - reach)
        surplus = worked_between(calendars, calendar, origin, tick - 1) - work
        if surplus >= 0:
            return end_of_work(calendars, calendar, origin, surplus + 1)
        if origin == 0:
            return 0
        reach *= 2


def worked_between(calendars: Calendars, calendar: int, begin: int, end: int) -> int:
    """Return the working time from `begin` to `end`."""
    if calendar == NONE:
        return end - begin
    worked = 0
    while begin < end:
        opens, closes = working_window(calendars, calendar, begin)
        worked += max(0, min(closes, end) - max(opens, begin))
        begin = closes
    return worked


@noinline
def first_long_stretch(calendars: Calendars, calendar: int, tick: int, work: int) -> int:
    """Return the first tick from `tick` on at which `work` can be done without a pause, or NEVER if there is none."""
    if calendar == NONE:
        return tick
    spec = calendars.specs[calendar]
    repeats_from = tick
    if spec.end_stop > spec.first_stop:
        repeats_from = max(tick, calendars.windows[spec.end_stop - 1][1])
    begin = reached = tick
    while begin <= repeats_from + 2 * spec.period:
        opens, closes = working_window(calendars, calendar, reached)
        if opens > reached:  # else the windows touch, and are one stretch
            begin = opens
        if begin + work <= closes:
            return begin
        reached = closes
    return NEVER


def working_window(calendars: Calendars, calendar: int, tick: int) -> tuple[int, int]:
    """Return the window of working time that holds `tick`, or else the next one."""
    spec = calendars.specs[unsigned(calendar)]
    if not spec.listed_from <= tick < spec.listed_until:
        return _find_window(spec, calendars.windows, tick)
    bucket = min(spec.first_bucket + ((tick - spec.listed_from) >> spec.bucket_bits), spec.last_bucket)
    row = unsigned(calendars.buckets[unsigned(bucket)])
    while calendars.windows[row, 1] <= tick:
        row = unsigned(row + 1)
    return calendars.windows[row, 0], calendars.windows[row, 1]


@noinline
def _find_window(spec: Table, windows: Table, tick: int) -> tuple[int, int]:
    """Work the window out from the shifts and the stops."""
    while True:
        opens, closes = _next_shift(spec, windows, tick)
        tick = max(tick, opens)
        stop = _next_stop(spec, windows, tick)
        if stop > spec.first_stop:
            opens = max(opens, windows[stop - 1][1])
        if stop == spec.end_stop:
            return opens, closes
        if windows[stop][0] > tick:
            return opens, min(closes, windows[stop][0])
        tick = windows[stop][1]


def _next_shift(spec: Table, windows: Table, tick: int) -> tuple[int, int]:
    if spec.first_shift == spec.end_shift:
        return 0, NEVER
    base = tick - tick % spec.period
    for shift in range(spec.first_shift, spec.end_shift):
        if base + windows[shift][1] > tick:
            return base + windows[shift][0], base + windows[shift][1]
    base += spec.period
    return base + windows[spec.first_shift][0], base + windows[spec.first_shift][1]


def _next_stop(spec: Table, windows: Table, tick: int) -> int:
    """Return the row of the first stop that ends after `tick`, by bisection."""
    low = int64(spec.first_stop)
    high = int64(spec.end_stop)
    while low < high:
        middle = (low + high) // 2
        if windows[middle][1] <= tick:
            low = middle + 1
        else:
            high = middle
    return low
