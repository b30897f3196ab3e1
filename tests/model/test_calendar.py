"""Working time under shifts, closed periods and outages."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shopwright.model import Calendar, InputError

windows = st.lists(st.tuples(st.integers(-10, 60), st.integers(1, 30)).map(lambda w: (w[0], w[0] + w[1])), max_size=3)


def test_a_night_shift_runs_across_midnight():
    nights = Calendar(shifts=((22, 30),), period=24)
    assert nights.time_off(0, 48) == [(6, 22), (30, 46)]
    assert nights.working_time(0, 48) == 16


def test_a_stop_costs_only_the_shift_time_that_it_covers():
    days = Calendar(shifts=((8, 16),), period=24, closed=((14, 34),), outages=((33, 35),))
    assert days.working_time(0, 48) == 6 + 5
    assert days.time_off(8, 40) == [(14, 35)]


@given(windows, windows, windows, st.integers(0, 40), st.integers(0, 60))
def test_working_time_and_time_off_agree_with_counting_hours(shifts, closed, outages, begin, length):
    def works(hour):
        on_shift = not shifts or any((hour - opens) % 24 < closes - opens for opens, closes in shifts)
        return on_shift and not any(a <= hour < b for a, b in closed + outages)

    calendar, end = Calendar(shifts, 24, closed, outages), begin + length
    off = [hour for hour in range(begin, end) if not works(hour)]
    assert calendar.working_time(begin, end) == length - len(off)
    assert [hour for a, b in calendar.time_off(begin, end) for hour in range(int(a), int(b))] == off


@pytest.mark.parametrize(
    ("fields", "message"), [({"closed": [(5, 5)]}, "must end after it starts"), ({"shifts": [(0, 8)]}, "period")]
)
def test_bad_calendars_are_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Calendar(**fields)
