"""What the timing core reads and writes: a plant that never changes, and the state of a running shop."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ...model.resource import DURINGS
from ...model.ticks import NEVER
from .setups import NONE, MachineStatus

Table = Any  # indexed by number: Python objects in the SimPy shop, and an array of records in the compiled engine

FOR_SETUP, FOR_PROCESSING, FOR_BOTH = map(DURINGS.index, ("setup", "processing", "both"))
IDLE, SETUP, WAITING, PROCESSING, BLOCKED = range(5)  # a machine that is WAITING is set up, and has yet to start

# A shop in which no machine works and no job comes is stuck after so many instants in a row. Machines that would have
# to act together, and never share a shift, would else keep it going for ever.
MOST_IDLE_INSTANTS = 5_000


@dataclass(slots=True)
class CalendarSpec:
    """A calendar, as ranges of `windows`: shifts within a period, and stops.

    For compiled code, the working windows between two ticks are listed as well. That time is cut into buckets, each of
    which has the row of its first window.
    """

    period: int
    first_shift: int
    end_shift: int
    first_stop: int
    end_stop: int
    listed_from: int = 0
    listed_until: int = 0
    bucket_bits: int = 0  # a bucket is 2 to the power of this many ticks long
    first_bucket: int = 0
    last_bucket: int = 0


class Calendars(NamedTuple):
    """All calendars of a problem. A calendar's number is its row in `specs`."""

    specs: Table
    windows: Table  # [row][from, to]
    buckets: Table


@dataclass(slots=True)
class Claim:
    """A need in numbers. Amounts are counted in millionths, as times are."""

    pool: int
    during: int
    amount: int


@dataclass(slots=True)
class Mode:
    """One kind of operation on one machine: its claims, and the calendar, or NONE, in which each part of it can run."""

    first_claim: int
    end_claim: int
    machine_calendar: int
    setup_calendar: int
    processing_calendar: int
    is_uninterruptible: bool


@dataclass(slots=True)
class StageSpec:
    is_blocking: bool
    buffer: int  # NEVER: no limit


class Plant(NamedTuple):
    """What never changes while a shop runs."""

    tasks: Table
    constraints: Table  # [task]
    durations: Table  # [task, machine]; 0 where the machine cannot do the task
    mode_of: Table  # [task, machine]
    modes: Table
    claims: Table
    capacities: Table  # [pool]
    calendars: Calendars
    machines: Table  # their specs
    stages: Table
    matrices: Table
    looks_ahead: bool  # there are pinned starts or maximum lags, for which dispatchers book machines
    is_always_open: bool  # there is no pool and no calendar, so that all modes are alike


@dataclass(slots=True)
class Station(MachineStatus):
    """A machine in a running shop."""

    task: int = NONE  # the one in hand; while the machine is BLOCKED, that of the job that is yet to take it away
    phase: int = IDLE
    setup: int = 0  # of the task in hand
    not_before: int = 0  # for its processing
    stops: int = 0  # how many breakdowns and processes hold it up
    booked: int = NONE  # the first task that it is booked for
    takes_from: int = NONE  # in a swap, the machine whose job it takes
    swap_cart: int = NONE


@dataclass(slots=True)
class JobState:
    """A job in a running shop. The three times are those of `ready`, its task whose predecessors have all ended."""

    release: int
    previous_end: int
    arrival: int  # when its lags are over and its material has come
    deadline: int = NEVER  # by when it has to be taken
    ready: int = NONE
    missing: int = 0  # how many of the jobs that it comes after have yet to end
    is_admitted: bool = False
    is_held: bool = False  # a full buffer holds it back
    route: int = NONE  # the machine that it has been sent to
    holding: int = NONE  # the machine that it blocks
    place: int = NONE  # the stage in whose buffer it has a place
    retry_on: int = NONE  # the look-ahead has found this machine useless to it until `retry_at`
    retry_at: int = 0
    retries: int = 0


@dataclass(slots=True)
class Booking:
    """The times for which a machine is kept free for a task, or, once that has begun, at which it is expected."""

    machine: int = NONE
    next: int = NONE  # on that machine
    setup: int = 0
    begin: int = 0
    setup_end: int = 0
    start: int = 0
    end: int = 0


@dataclass(slots=True)
class Level:
    """How much of a pool is in use: by tasks, and `elsewhere`, by repairs and by work that had started before."""

    tasks: int = 0
    elsewhere: int = 0


class Running(NamedTuple):
    """The state of a running shop."""

    stations: Table
    carts: Table
    levels: Table  # [pool]
    jobs: Table
    bookings: Table  # [task]
    begun: Table  # [task]: its machine, or NONE
    places: Table  # [stage]: how many are taken in its buffer
