"""What a dispatcher is committed to before its first choice: pinned starts, and the pools that frozen work needs."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from ..instance.initial_state import LevelStep
from ..instance.plant import NumberedPlant
from ..instance.tasks import Task
from ..timing.calendars import start_of_work
from ..timing.operations import earliest_times, mode_on, with_own_setup
from ..timing.records import Booking, Running
from ..timing.setups import NONE
from .bookings import book


def book_pins(plant: NumberedPlant, running: Running, tasks: Iterable[Task]) -> None:
    """Book each pinned task on the first of its machines that is open and has no other pin then, or else on any."""
    core, spans = plant.plant, defaultdict[int, list[tuple[int, int]]](list)
    pinned = [task for task in tasks if task.constraints.pin != NONE and not task.constraints.begun_setup]
    for task in sorted(pinned, key=lambda task: (len(task.durations), task.constraints.pin)):
        pin, options = task.constraints.pin, []
        for machine in task.durations:
            setup = with_own_setup(task.constraints, core.machines[machine].major)
            hours = mode_on(core, task.index, machine).setup_calendar
            begin = max(0, start_of_work(core.calendars, hours, pin + 1, setup) - 1) if setup else pin
            *_, start, end = earliest_times(core, task.index, machine, 0, pin, pin)
            clashes = sum(since < end and begin < until for since, until in spans[machine])
            is_late = start > pin or running.stations[machine].free > pin
            options.append((is_late, clashes, machine, Booking(NONE, NONE, setup, begin, pin, pin, end)))
        *_, machine, booking = min(options)
        spans[machine].append((booking.begin, booking.end))
        running.bookings[task.index] = booking
        book(running, task.index, machine)


def highest_to_come(steps: list[LevelStep], now: int) -> Iterator[LevelStep]:
    """The same steps for a dispatcher that cannot see ahead: a level is the highest that is yet to come."""
    highest, later = Counter[int](), []
    for tick, pool, level in reversed(steps):
        highest[pool] = max(highest[pool], level)
        later.append(LevelStep(tick, pool, highest[pool]))
    yield from (LevelStep(now, pool, level) for pool, level in highest.items())
    yield from reversed(later)
