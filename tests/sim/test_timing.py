"""What setups, lags and calendars mean, on both engines."""

import pytest
from small_shops import job, order_of, times_of

from shopwright import Calendar, FamilySetup, InputError, Machine, Plan, Problem, Shop, Stage, simulate

engines = pytest.mark.parametrize("engine", ["simpy", "compiled"])


@engines
@pytest.mark.parametrize(("timing", "start"), [("after-lag", 18), ("during-lag", 15), ("anticipatory", 13)])
def test_setup_timing_in_a_plan(engine, timing, start):
    problem = Problem(Shop([Stage("a"), Stage("b", 1, 5, timing)]), [job("j", ("a", 10, 3), ("b", 1))])
    assert times_of(simulate(problem, Plan([("j", 1, "a-1"), ("j", 2, "b-1")]), engine=engine))["j", 2][1] == start


@engines
def test_setup_and_processing_pause_outside_working_time(engine):
    machine = Machine("m1", calendar=Calendar(shifts=((0, 8),), period=24))
    problem = Problem(Shop([Stage("m", [machine], setup=3)]), [job("a", ("m", 4)), job("b", ("m", 10))])
    assert times_of(simulate(problem, engine=engine)) == {("a", 1): (0, 3, 7), ("b", 1): (7, 26, 52)}


@engines
def test_a_cart_that_moves_costs_both_machines_a_major_setup(engine):
    shop = Shop([Stage("m", 2, FamilySetup(1, 5), carts_per_family=1)])
    problem = Problem(shop, [job(name, ("m", 2), family="A") for name in "abc"])
    plan = Plan([("a", 1, "m-1"), ("b", 1, "m-2"), ("c", 1, "m-1")])
    assert list(times_of(simulate(problem, plan, engine=engine)).values()) == [(0, 1, 3), (3, 8, 10), (10, 15, 17)]


def test_a_plan_must_cover_the_problem():
    with pytest.raises(InputError, match="no step for job 'j', operation 2"):
        simulate(Problem(Shop([Stage("a")]), [job("j", ("a", 1), ("a", 1))]), Plan([("j", 1, "a-1")]))


@pytest.mark.parametrize("routing", ["pooled", "random"])
def test_unbroken_work_keeps_off_a_machine_whose_shifts_are_too_short(routing):
    machines = [Machine("short", calendar=Calendar([(0, 4)], 10)), Machine("long")]
    shop = Shop([Stage("m", machines, setup=1, interruptible=False)])
    result = simulate(Problem(shop, [job(name, ("m", 5)) for name in "abcd"]), "FIFO", routing=routing)
    assert order_of(result, "long") == "abcd"
