"""What a dispatcher is committed to before its first choice: pinned starts, and the pools that frozen work needs."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from ..instance.initial_state import LevelStep
from ..instance.plant import NumberedPlant
from ..instance.tasks import Task
from ..timing.calendars import start_of_work
from ..timing.operations import earliest_times, mode_on, with_own_setup
from ..timing.records import Booking, Plant, Running
from ..timing.setups import NONE
from .bookings import book


def book_pins(plant: NumberedPlant, running: Running, tasks: Iterable[Task]) -> None:
    """Book each pinned task on the first of its machines that is open and has no other pin then, or else on any.

    The tasks with the fewest machines choose first.
    """
    pinned = [task for task in tasks if task.constraints.pin != NONE and not task.constraints.begun_setup]
    pinned.sort(key=lambda task: (len(task.durations), task.constraints.pin))
    booked: dict[int, list[Booking]] = defaultdict(list)  # by machine
    for task in pinned:
        options = []
        for machine in task.durations:
            booking, can_start = _at_its_pin(plant.plant, task, machine)
            is_late = not can_start or running.stations[machine].free > booking.start
            clashes = sum(other.begin < booking.end and booking.begin < other.end for other in booked[machine])
            options.append((is_late, clashes, machine, booking))
        *_, machine, booking = min(options)
        booked[machine].append(booking)
        running.bookings[task.index] = booking
        book(running, task.index, machine)


def _at_its_pin(plant: Plant, task: Task, machine: int) -> tuple[Booking, bool]:
    """Return the task's booking with the machine's longest setup, and whether the calendars let it start on time."""
    pin = task.constraints.pin
    setup = with_own_setup(task.constraints, plant.machines[machine].major)
    begin = pin
    if setup:
        calendar = mode_on(plant, task.index, machine).setup_calendar
        begin = max(0, start_of_work(plant.calendars, calendar, pin + 1, setup) - 1)
    _, _, start, end = earliest_times(plant, task.index, machine, 0, pin, pin)
    return Booking(setup=setup, begin=begin, setup_end=pin, start=pin, end=end), start <= pin


def highest_to_come(steps: list[LevelStep], now: int) -> Iterator[LevelStep]:
    """Yield the same steps for a dispatcher that cannot see ahead: each level is the highest that is yet to come."""
    highest = Counter[int]()  # by pool
    backward = []
    for tick, pool, level in reversed(steps):
        highest[pool] = max(highest[pool], level)
        backward.append(LevelStep(tick, pool, highest[pool]))
    for pool, level in highest.items():
        yield LevelStep(now, pool, level)
    yield from reversed(backward)
