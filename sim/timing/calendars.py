"""Working time: when work that pauses outside its hours begins and ends. Hours of NONE are round the clock."""

from ...model.ticks import NEVER
from ..compiling.compiler import int64, noinline
from .records import Plant, Table
from .setups import NONE


@noinline
def working_window(hours: Table, windows: Table, tick: int) -> tuple[int, int]:
    """The whole window of working time that holds `tick`, or else the next one."""
    while True:
        opens, closes = _shift(hours, windows, tick)
        tick = max(tick, opens)
        low, high = int64(hours.first_stop), int64(hours.end_stop)
        while low < high:
            middle = (low + high) // 2
            if windows[middle][1] <= tick:
                low = middle + 1
            else:
                high = middle
        if low > hours.first_stop:
            opens = max(opens, windows[low - 1][1])
        if low == hours.end_stop:
            return opens, closes
        if windows[low][0] > tick:
            return opens, min(closes, windows[low][0])
        tick = windows[low][1]


def _shift(hours: Table, windows: Table, tick: int) -> tuple[int, int]:
    if hours.first_shift == hours.end_shift:
        return 0, NEVER
    base = tick - tick % hours.period
    for shift in range(hours.first_shift, hours.end_shift):
        if base + windows[shift][1] > tick:
            return base + windows[shift][0], base + windows[shift][1]
    base += hours.period
    return base + windows[hours.first_shift][0], base + windows[hours.first_shift][1]


def next_working_tick(plant: Plant, hours: int, tick: int) -> int:
    """The first tick of working time from `tick` on."""
    return tick if hours == NONE else max(tick, working_window(plant.hours[hours], plant.windows, tick)[0])


def end_of_work(plant: Plant, hours: int, tick: int, work: int) -> int:
    """When `work` that may begin at `tick` is done."""
    return tick + work if hours == NONE or work == 0 else _worked_off(plant.hours[hours], plant.windows, tick, work)


def start_of_work(plant: Plant, hours: int, tick: int, work: int) -> int:
    """The first tick from which `work` ends no earlier than `tick`."""
    return tick - work if hours == NONE else _worked_back(plant.hours[hours], plant.windows, tick, work)


def worked_between(plant: Plant, hours: int, begin: int, end: int) -> int:
    worked = end - begin if hours == NONE else 0
    while hours != NONE and begin < end:
        opens, closes = working_window(plant.hours[hours], plant.windows, begin)
        worked, begin = worked + max(0, min(closes, end) - max(opens, begin)), closes
    return worked


def first_long_stretch(plant: Plant, hours: int, tick: int, work: int) -> int:
    """The first tick from `tick` on at which `work` can be done without a pause; NEVER if no stretch is that long."""
    return tick if hours == NONE else _long_enough(plant.hours[hours], plant.windows, tick, work)


@noinline
def _worked_off(hours: Table, windows: Table, tick: int, work: int) -> int:
    while True:
        opens, closes = working_window(hours, windows, tick)
        tick = max(tick, opens)
        if tick + work <= closes:
            return tick + work
        tick, work = closes, work - (closes - tick)


@noinline
def _worked_back(hours: Table, windows: Table, tick: int, work: int) -> int:
    high = max(0, tick - work)
    low, step = high - 1, work + 1
    while low >= 0 and _worked_off(hours, windows, low, work) >= tick:
        high, low, step = low, max(-1, low - step), 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        if _worked_off(hours, windows, middle, work) >= tick:
            high = middle
        else:
            low = middle
    return high


@noinline
def _long_enough(hours: Table, windows: Table, tick: int, work: int) -> int:
    repeats_from = max(tick, windows[hours.end_stop - 1][1]) if hours.end_stop > hours.first_stop else tick
    begin = reached = tick
    while begin <= repeats_from + 2 * hours.period:
        opens, closes = working_window(hours, windows, reached)
        if opens > reached:  # else the windows touch, and are one stretch
            begin = opens
        if begin + work <= closes:
            return begin
        reached = closes
    return NEVER
