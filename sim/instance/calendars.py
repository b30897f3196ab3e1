"""Numbers the calendars of a problem, in the form in which the timing core reads them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model import Calendar, InputError
from ...model.calendar import TickWindow
from ...model.ticks import NEVER
from ...model.working_time import WorkingTime
from ..timing.calendars import working_window
from ..timing.records import Calendars, CalendarSpec
from ..timing.setups import NONE
from ..timing.tables import as_records

_MOST_SHIFTS = 20_000  # in the period after which the shifts of a machine and its pools repeat together
_MOST_LISTED = 20_000  # windows of all calendars together, which take some hundredths of a second to list
_BUCKETS_PER_WINDOW = 4


class NumberedCalendars:
    """Gives a number to each set of calendars that have to work together. `calendars` holds Python objects."""

    def __init__(self) -> None:
        self.calendars = Calendars(specs=[], windows=[], buckets=[])
        self._numbers: dict[frozenset[Calendar], int] = {frozenset(): NONE}

    def number(self, calendars: Sequence[Calendar | None]) -> int:
        """Return the number of the working time that all of these calendars share."""
        key = frozenset(filter(None, calendars))
        if key not in self._numbers:
            period, shifts = _common_shifts(key)
            closed = tuple(window for calendar in key for window in calendar.closed + calendar.outages)
            specs, windows, _ = self.calendars
            first_shift = len(windows)
            first_stop = first_shift + len(shifts)
            windows.extend(shifts + Calendar(closed=closed)._stops)
            self._numbers[key] = len(specs)
            specs.append(CalendarSpec(period, first_shift, first_stop, first_stop, len(windows)))
        return self._numbers[key]

    def as_arrays(self, now: int, count: int) -> Calendars:
        """Return the calendars for compiled code, with up to `count` windows from `now` on listed for each."""
        specs = []
        windows = list(self.calendars.windows)
        buckets: list[int] = []
        for number, spec in enumerate(self.calendars.specs):
            listed = self._first_windows(number, now, min(count, _MOST_LISTED // len(self.calendars.specs) + 1))
            span = max(0, listed[-1][0] - now)
            bits = (span // (_BUCKETS_PER_WINDOW * len(listed))).bit_length()
            bucket_starts = now + (np.arange((span >> bits) + 1) << bits)
            rows = len(windows) + np.searchsorted([closes for _, closes in listed], bucket_starts, side="right")
            spec = replace(spec, listed_from=now, listed_until=listed[-1][1], bucket_bits=bits)
            specs.append(replace(spec, first_bucket=len(buckets), last_bucket=len(buckets) + len(rows) - 1))
            windows += listed
            buckets += rows.tolist()
        return Calendars(
            specs=as_records(CalendarSpec, specs),
            windows=np.array(windows, np.int64).reshape(-1, 2),
            buckets=np.array(buckets, np.uint32),
        )

    def _first_windows(self, calendar: int, tick: int, count: int) -> list[TickWindow]:
        windows: list[TickWindow] = []
        while len(windows) < count and tick < NEVER:
            windows.append(working_window(self.calendars, calendar, tick))
            tick = windows[-1][1]
        return windows


def _common_shifts(calendars: frozenset[Calendar]) -> tuple[int, list[TickWindow]]:
    """Return the period after which the calendars' shifts repeat together, and the shifts that they share in it."""
    shifts = [Calendar(calendar.shifts, calendar.period) for calendar in calendars if calendar._pattern]
    if not shifts:
        return 0, []
    together = WorkingTime(shifts)
    period = together.period
    count = sum(period // calendar._period * len(calendar._pattern) for calendar in shifts)
    if len(shifts) > 1 and count > _MOST_SHIFTS:
        periods = " and ".join(f"{calendar.period:g}" for calendar in shifts)
        raise InputError(f"shifts with the periods {periods} hardly ever repeat together; give them one period")
    # Calendars that never meet are refused with the problem, where they matter: here they are for a setup of no length.
    return period, [(opens, min(closes, period)) for opens, closes in together.stretches(0, period)]
