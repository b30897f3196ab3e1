"""Part of a quantity is not done: the pieces that are left take their share of the time."""

import pytest
from small_shops import times_of

from shopwright import Actual, InputError, Job, Operation, Problem, Resource, Shop, Stage, replan, simulate

GEARS = Job("gears", [Operation({"hob": 0}, time_per_unit=3), Operation({"deburr": 20})], quantity=40)
PINS = Job("pins", [Operation({"hob": 15})], release=1)


def planned(*jobs, **hob):
    """The gears are hobbed from 0 to 120, unless there is a setup."""
    return simulate(Problem(Shop([Stage("hob", **hob), Stage("deburr")]), jobs), "FIFO")


def again(previous, at, *progress, **changes):
    return replan(previous, at, progress=progress, generations=2, workers=1, **changes)


@pytest.mark.parametrize(
    ("report", "end"),
    [
        ({"start": 0, "end": 35, "quantity": 10}, 50 + 90),
        ({"end": 35, "quantity": 10}, 50 + 90),
        ({"start": 0, "quantity": 10}, 50 + 90),
        ({"quantity": 10}, 50 + 90),
        ({"start": 0, "end": 35, "quantity": 0}, 50 + 120),
        ({"start": 0, "quantity": 0}, 120),
        ({"quantity": 0}, 50 + 120),
        ({"start": 0, "end": 35, "quantity": 40}, 35),
        ({"start": 0, "end": 35, "quantity": 42}, 35),
        ({"start": 0, "quantity": 40}, 50),
        ({"quantity": 40}, 50),
        ({"start": 0, "end": 35}, 35),
    ],
    ids=str,
)
def test_when_the_operation_ends(report, end):
    result = again(planned(GEARS), 50, Actual("gears", 1, **report))
    assert times_of(result)["gears", 1][2] == end
    assert result.problem.jobs == (GEARS,)


def test_the_rest_needs_no_new_setup_on_a_machine_that_has_waited():
    result = again(planned(GEARS, setup=5), 50, Actual("gears", 1, start=5, end=35, quantity=10))
    assert times_of(result)["gears", 1] == (0, 5, 140)


def test_the_rest_keeps_its_length_in_a_later_replan():
    first = again(planned(GEARS), 50, Actual("gears", 1, start=0, end=35, quantity=10))
    assert again(first, 60).objective == 160
    assert again(first, 80, Actual("gears", 1, start=0, quantity=30)).objective == 80 + 30 + 20


def test_a_quantity_that_may_be_one_booking_only_is_refused():
    first = again(planned(GEARS), 50, Actual("gears", 1, start=0, end=35, quantity=10))
    with pytest.raises(InputError, match="give all the pieces made so far, and leave the start empty"):
        again(first, 140, Actual("gears", 1, start=50, end=140, quantity=30))
    assert again(first, 140, Actual("gears", 1, end=140, quantity=40)).objective == 160


BOOKINGS = Actual("gears", 1, start=5, end=35, quantity=10), Actual("pins", 1, start=40, end=55)


@pytest.fixture
def interrupted():
    return again(planned(GEARS, PINS, setup=5), 60, *BOOKINGS)


def test_after_other_work_the_rest_is_set_up_anew(interrupted):
    assert times_of(interrupted)["gears", 1] == (60, 65, 155)
    assert "only its rest: job gears, operation 1, with 10 of 40 made" in interrupted.notes[0]


def test_pieces_are_not_taken_off_twice(interrupted):
    assert times_of(again(interrupted, 70, *BOOKINGS))["gears", 1] == (60, 65, 155)
    more = Actual("gears", 1, start=5, end=100, quantity=25)
    assert times_of(again(interrupted, 110, more, BOOKINGS[1]))["gears", 1] == (60, 65, 110 + 45)
    whole = Actual("gears", 1, start=5, end=150, quantity=40)
    assert again(interrupted, 150, whole, BOOKINGS[1]).objective == 170


def test_unreported_work_may_have_had_the_machine_since():
    old, booking = planned(GEARS, PINS, setup=5), BOOKINGS[0]
    with pytest.raises(InputError, match="job pins, operation 1"):
        again(old, 200, booking)
    assert times_of(again(old, 200, booking, unreported="done"))["gears", 1] == (200, 205, 295)
    assert times_of(again(old, 200, booking, unreported="not-begun"))["gears", 1] == (0, 5, 290)


def test_the_rest_waits_for_an_operator_who_has_gone_on():
    shop = Shop([Stage(name, needs={"crew": "processing"}) for name in ("hob", "deburr")], resources=[Resource("crew")])
    old = simulate(Problem(shop, [GEARS, Job("burrs", [Operation({"deburr": 30})], release=1)]), "FIFO")
    result = again(old, 50, Actual("gears", 1, start=0, end=35, quantity=10), Actual("burrs", 1, start=35))
    assert times_of(result)["gears", 1] == (65, 65, 155)


def test_the_rest_of_a_cancelled_job_is_not_made():
    result = again(planned(GEARS, PINS), 50, Actual("gears", 1, start=0, end=35, quantity=10), cancel=["gears"])
    assert result.schedule.completions == {"gears": 35, "pins": 65}


def test_a_part_with_a_later_step_reported_is_scrap_or_overlap():
    booking, later = Actual("gears", 1, start=0, end=110, quantity=38), Actual("gears", 2, start=110)
    with pytest.raises(InputError, match="has made the quantity 38 of 40, but a later step is reported"):
        again(planned(GEARS), 115, booking, later, unreported="done")
    assert again(planned(GEARS), 115, booking._replace(quantity=None), later).objective == 130
    assert again(planned(GEARS), 115, booking).objective == 115 + 6 + 20


def test_pieces_do_not_end_an_order_that_has_no_quantity():
    assert again(planned(PINS), 5, Actual("pins", 1, start=1, quantity=200)).objective == 16


def test_a_negative_quantity_is_refused():
    with pytest.raises(InputError, match="the quantity made must not be negative"):
        again(planned(GEARS), 50, Actual("gears", 1, start=0, quantity=-1))
