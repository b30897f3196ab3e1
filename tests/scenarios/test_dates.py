"""Dates as people write them, and texts that only look like one."""

from datetime import UTC, date, datetime, timedelta, timezone

import pytest

from shopwright import InputError, Shop, Stage
from shopwright.scenarios.tables.dates import from_number, parse_time, readings

SHOP = Shop([Stage("saw")], start=datetime(2027, 3, 8))


@pytest.mark.parametrize(
    "text",
    [
        *("2027-03-09", "2027/3/9", "2027. 3. 9.", "2027年3月9日", "9-Mar-27", "March 9th, 2027", "2027 Mar 9"),
        *("Tuesday, 9th of March 2027", "Di., 9. März 2027", "9. Mrz 27", "mar. 9 mars 2027", "9 de marzo de 2027"),
    ],
)
def test_a_day_that_leaves_no_doubt(text):
    assert readings(text) == {"any": date(2027, 3, 9)}


@pytest.mark.parametrize(("name", "month"), [("févr.", 2), ("AOUT", 8), ("Sept", 9), ("Okt", 10), ("dic", 12)])
def test_short_names_of_months(name, month):
    assert readings(f"1 {name} 2027") == {"any": date(2027, month, 1)}


@pytest.mark.parametrize(
    ("clock", "moment"),
    [
        ("T00:00", datetime(2027, 3, 9)),
        (" 6:05:30,5", datetime(2027, 3, 9, 6, 5, 30, 500_000)),
        (" at 2 pm", datetime(2027, 3, 9, 14)),
        (", 12:30 a.m.", datetime(2027, 3, 9, 0, 30)),
        (" 14:15 Uhr", datetime(2027, 3, 9, 14, 15)),
        (" 24:00", datetime(2027, 3, 10)),
        ("T06:00Z", datetime(2027, 3, 9, 6, tzinfo=UTC)),
        (" 06:00:00 -0330", datetime(2027, 3, 9, 6, tzinfo=timezone(-timedelta(hours=3.5)))),
    ],
)
def test_times_of_day(clock, moment):
    (found,) = readings("2027-03-09" + clock).values()
    assert (found, found.utcoffset()) == (moment, moment.utcoffset())


def test_each_order_that_gives_a_date_is_a_reading():
    assert readings("03/09/2027") == {"dmy": date(2027, 9, 3), "mdy": date(2027, 3, 9)}
    assert readings("13.09.2027") == {"dmy": date(2027, 9, 13)}
    assert readings("27-03-09") == {"dmy": date(2009, 3, 27), "ymd": date(2027, 3, 9)}
    assert readings("09.03.27") == {"dmy": date(2027, 3, 9), "mdy": date(2027, 9, 3), "ymd": date(2009, 3, 27)}


@pytest.mark.parametrize(
    "text",
    [
        *("", "12", "20270309", "3.5", "B-12", "11-30", "1.2.3", "14:30", "Friday", "May", "May 2027", "9 May"),
        *("2027-03", "2027-W10-2", "2027-04-31", "2027-14-02", "32 May 27", "9 jui 2027", "Monitor 9.3.2027"),
        *("2027-03-09 25:00", "2027-03-09 24:30", "2027-03-09 13:00 pm", "2027-03-09 6:75", "9999-12-31 24:00"),
    ],
)
def test_no_date_is_made_up(text):
    assert readings(text) == {}


def test_the_shops_time():
    assert parse_time("2027-03-09T01:30", SHOP) == 1530
    assert parse_time("2027-03-09", SHOP, end_of_day=True) == 2880
    with pytest.raises(InputError, match="time zone"):
        parse_time("2027-03-09T01:30+01:00", SHOP)
    with pytest.raises(InputError, match="neither a number nor a date"):
        parse_time("09.03.2027", SHOP)


def test_numbers_that_stand_for_days():
    assert from_number(46455) == from_number(20270309) == date(2027, 3, 9)
    assert from_number(46455.25) == datetime(2027, 3, 9, 6)
    assert from_number(20271409) is None
