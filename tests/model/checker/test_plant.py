"""Each test breaks a plant's valid schedule in one way, and the checker names the job, the place and the time."""

from dataclasses import replace

import pytest

from shopwright.model import (
    Calendar,
    FamilySetup,
    Job,
    Machine,
    Operation,
    Problem,
    Schedule,
    ScheduledOperation,
    SetupMatrix,
    Shop,
    ShopState,
    Stage,
    check,
)
from shopwright.model.job import Pin
from shopwright.model.resource import Need, Resource

DAY = Calendar(shifts=((0, 10),), period=20)


def row(name, machine, *times, family=None):
    """`name` is like A1; the times are (start, end), (setup start, start, end) or all four."""
    times = {2: (times[0], times[0], *times), 3: (*times[:2], *times[1:]), 4: times}[len(times)]
    return ScheduledOperation(name[0], int(name[1]), machine.split("-")[0], machine, family, *times)


def job(name, *stages, time=5, **first):
    """A job whose first operation has these fields."""
    return Job(name, [Operation({stages[0]: time}, **first), *(Operation({stage: time}) for stage in stages[1:])])


def breaks(problem, valid, changed, kind, *words):
    assert check(Schedule(problem, valid), tolerance=0) == []
    (fault,) = check(Schedule(problem, list({each[:2]: each for each in [*valid, *changed]}.values())))
    assert fault.kind == kind
    assert (fault.job, fault.operation, fault.machine) in [(*each[:2], each.machine) for each in changed]
    assert str(fault).startswith(f"job {fault.job}, operation {fault.operation}, on {fault.machine} at {fault.time:g}:")
    assert [word for word in words if word not in str(fault)] == []


def crew(during, setup=2, calendar=None, machines=2):
    stage = Stage("m", machines, setup, needs={"crew": during})
    return Problem(Shop([stage], resources=[Resource("crew", 1, calendar)]), [job(n, "m") for n in "ABC"[:machines]])


@pytest.mark.parametrize(("during", "begin", "clash"), [("setup", 2, 1), ("processing", 5, 6), ("both", 7, 6)])
def test_a_pool_is_held_for_its_phase(during, begin, clash):
    valid = [row("A1", "m-1", 0, 2, 7), row("B1", "m-2", begin, begin + 2, begin + 7)]
    early = row("B1", "m-2", begin - 1, begin + 1, begin + 6)
    breaks(crew(during), valid, [early], "pool", f"job B, operation 1, on m-2 at {clash}:", "pool crew", "job A")


def test_one_operator_tends_two_machines_but_not_three():
    valid = [row("A1", "m-1", 0, 5), row("B1", "m-2", 0, 5), row("C1", "m-3", 5, 10)]
    breaks(crew(Need("processing", 0.5), 0, machines=3), valid, [row("C1", "m-3", 4, 9)], "pool", "job C", "at 4")


@pytest.mark.parametrize("owner", ["machine", "operation"])
def test_a_need_replaces_that_of_the_stage(owner):
    def problem(amount):
        needs = {"crew": Need("processing", amount)}
        second = Machine("m-2", needs=needs if owner == "machine" else {"crew": "both"})
        shop = Shop([Stage("m", ["m-1", second], needs={"crew": "processing"})], resources=[Resource("crew", 2)])
        return Problem(shop, [job("A", "m"), job("B", "m", needs=needs if owner == "operation" else None)])

    first, together = row("A1", "m-1", 0, 5), row("B1", "m-2", 1, 6)
    breaks(problem(2), [first, row("B1", "m-2", 5, 10)], [together], "pool", "needs 2 of pool crew", "at 1")
    assert check(Schedule(problem(0), [first, together])) == []


def test_started_work_holds_its_pool():
    running = row("A1", "m-1", 0, 9)
    problem = replace(crew("processing", 0), state=ShopState(2, [running]))
    breaks(problem, [running, row("B1", "m-2", 9, 14)], [row("B1", "m-2", 8, 13)], "pool", "pool crew", "until 9")


@pytest.mark.parametrize(("during", "start"), [("setup", 0), ("both", 5)])
def test_a_setup_of_no_length_needs_nothing(during, start):
    rows = [row("A1", "m-1", 0, 5), row("B1", "m-2", 0, 0, start, start + 5)]
    assert check(Schedule(crew(during, 0), rows)) == []


def test_work_pauses_while_its_pool_is_off_and_keeps_its_units():
    problem, valid = crew("processing", 0, DAY), [row("A1", "m-1", 8, 23), row("B1", "m-2", 23, 28)]
    breaks(problem, valid, [row("A1", "m-1", 8, 13)], "calendar", "job A", "pool crew is off", "at 8")
    breaks(problem, valid, [row("B1", "m-2", 20, 25)], "pool", "job B", "at 20")


def test_a_setup_needs_its_setter_and_its_machine_at_once():
    stage = Stage("m", [Machine("m-1", calendar=Calendar(closed=((19, 21),)))], 2, needs={"crew": "setup"})
    problem = Problem(Shop([stage], resources=[Resource("crew", 1, DAY)]), [job("A", "m")])
    valid, short = row("A1", "m-1", 9, 22, 27), row("A1", "m-1", 9, 21, 26)
    breaks(problem, [valid], [short], "setup", "gets 1 min", "the machine and pool crew are off")


def test_the_setups_of_a_machine_and_of_an_operation_and_the_time_per_unit():
    shop = Shop([Stage("m", [Machine("m-1", speed=2, setup=3)], setup=1)])
    problem = Problem(shop, [replace(job("A", "m", time=2, setup=4, time_per_unit=0.5), quantity=8)])
    breaks(problem, [row("A1", "m-1", 0, 7, 10)], [row("A1", "m-1", 0, 6, 9)], "setup", "needs 7 min")
    breaks(problem, [row("A1", "m-1", 0, 7, 10)], [row("A1", "m-1", 0, 7, 8)], "duration", "needs 3 min")


def test_a_mounted_family_has_its_cart():
    stage = Stage("m", [Machine("m-1", mounted="x"), Machine("m-2")], FamilySetup(1, 4), carts_per_family=1)
    problem, valid = Problem(Shop([stage]), [job("A", "m", family="x")]), row("A1", "m-1", 0, 1, 6, family="x")
    breaks(problem, [valid], [valid._replace(machine="m-2")], "cart-moved", "has been on m-1")
    breaks(problem, [valid], [valid._replace(family=None)], "family", "its family is x")


def test_a_forbidden_changeover():
    setup = SetupMatrix({"A": {"B": 0}, "B": {"A": "forbidden"}})
    problem = Problem(Shop([Stage("m", 1, setup)]), [job("A", "m"), job("B", "m")])
    valid = [row("A1", "m-1", 0, 5), row("B1", "m-1", 5, 10)]
    breaks(problem, valid, [row("A1", "m-1", 10, 15)], "forbidden", "on m-1 at 10", "A may not follow family B")


def test_a_family_that_may_not_come_first():
    setup = SetupMatrix({"A": {"B": 0}, "B": {"A": 0}}, {"A": 0, "B": "forbidden"})
    problem = Problem(Shop([Stage("m", 2, setup)]), [job("A", "m"), job("B", "m")])
    valid = [row("A1", "m-1", 0, 5), row("B1", "m-1", 5, 10)]
    breaks(problem, valid, [row("B1", "m-2", 5, 10)], "forbidden", "B may not come first")


def test_an_operation_has_a_family_of_its_own():
    route = [Operation({"m": 5}), Operation({"m": 5}, family="y")]
    problem = Problem(Shop([Stage("m", 1, FamilySetup(1, 4))]), [Job("A", route, family="x")])
    valid = [row("A1", "m-1", 0, 1, 6, family="x"), row("A2", "m-1", 6, 10, 15, family="y")]
    breaks(problem, valid, [row("A2", "m-1", 6, 7, 12, family="y")], "setup", "needs 4 min after family x")


@pytest.mark.parametrize(("timing", "begin"), [("after-lag", 10), ("during-lag", 8), ("anticipatory", 8)])
def test_material_acts_like_the_end_of_a_lag(timing, begin):
    problem = Problem(Shop([Stage("m", 1, 2, timing)]), [job("A", "m", release=10)])
    valid, early = (row("A1", "m-1", time, time + 2, time + 7) for time in (begin, begin - 1))
    breaks(problem, [valid], [early], "material", "at 9", "comes at 10")


def test_an_assembly_waits_for_its_parts_and_their_lags():
    problem = Problem(Shop([Stage("m", 2)]), [job("A", "m", lag=2, max_lag=4), replace(job("B", "m"), after=["A"])])
    valid = [row("A1", "m-1", 0, 5), row("B1", "m-2", 9, 14)]
    for start, kind in [(4, "precedence"), (6, "lag"), (10, "max-lag")]:
        breaks(problem, valid, [row("B1", "m-2", start, start + 5)], kind, f"m-2 at {start}", "operation 1 of job A")


@pytest.mark.parametrize(("timing", "begin"), [("after-lag", 5), ("anticipatory", 3)])
def test_no_wait_counts_until_the_job_is_taken(timing, begin):
    problem = Problem(Shop([Stage("m"), Stage("n", 1, 2, timing)]), [job("A", "m", "n", max_lag=0)])
    valid, late = (row("A2", "n-1", time, time + 2, time + 7) for time in (begin, begin + 1))
    breaks(problem, [row("A1", "m-1", 0, 5), valid], [late], "max-lag", "on n-1 at 6")


def test_a_job_blocks_its_machine_and_its_cart():
    shop = Shop([Stage("m", 2, blocking=True, carts_per_family=1), Stage("n")])
    problem = Problem(shop, [job("A", "m", "n", family="x"), job("B", "m", family="x")])
    valid = [row("A1", "m-1", 0, 5, family="x"), row("A2", "n-1", 8, 13), row("B1", "m-1", 8, 13, family="x")]
    breaks(problem, valid, [row("B1", "m-1", 7, 12, family="x")], "blocking", "on m-1 at 7", "job A blocks")
    breaks(problem, valid, [row("B1", "m-2", 7, 12, family="x")], "cart", "on m-2 at 7", "until 8")


def test_blocked_jobs_may_swap_machines():
    shop = Shop([Stage("m", blocking=True), Stage("n", blocking=True)])
    rows = [row("A1", "m-1", 0, 5), row("B1", "n-1", 1, 6), row("A2", "n-1", 6, 11), row("B2", "m-1", 6, 11)]
    assert check(Schedule(Problem(shop, [job("A", "m", "n"), job("B", "n", "m")]), rows)) == []


def test_unbroken_work_pauses_neither_overnight_nor_for_a_breakdown():
    stage = Stage("m", [Machine("m-1", calendar=replace(DAY, outages=((25, 29),)))], interruptible=False)
    problem = Problem(Shop([stage]), [job("A", "m")])
    breaks(problem, [row("A1", "m-1", 20, 25)], [row("A1", "m-1", 8, 23)], "interrupted", "on m-1 at 8")
    breaks(problem, [row("A1", "m-1", 20, 25)], [row("A1", "m-1", 23, 42)], "interrupted", "on m-1 at 23")


def test_unbroken_work_fits_the_shift_of_its_pool():
    problem = replace(crew("processing", 0, DAY), jobs=[job("A", "m", interruptible=False)])
    breaks(problem, [row("A1", "m-1", 5, 10)], [row("A1", "m-1", 6, 21)], "interrupted", "pool crew is off")


def test_a_pin():
    problem, valid = Problem(Shop([Stage("m", 2)]), [job("A", "m", pin=Pin("m-2", 3))]), [row("A1", "m-2", 3, 8)]
    breaks(problem, valid, [row("A1", "m-1", 3, 8)], "pin", "pinned to m-2")
    breaks(problem, valid, [row("A1", "m-2", 4, 9)], "pin", "start at 3")


def test_a_full_buffer_keeps_a_job_on_its_machine():
    problem = Problem(Shop([Stage("m"), Stage("n", buffer=1)]), [job("A", "m", "n"), job("B", "m", "n"), job("C", "m")])
    valid = [row("A1", "m-1", 0, 5), row("B1", "m-1", 5, 10), row("A2", "n-1", 20, 25), row("B2", "n-1", 25, 30)]
    valid.append(row("C1", "m-1", 20, 25))
    breaks(problem, valid, [row("C1", "m-1", 19, 24)], "buffer", "on m-1 at 19", "job B", "buffer of n", "job A")


def test_the_limit_on_work_in_progress():
    problem = Problem(Shop([Stage("m", 2)]), [job("A", "m"), job("B", "m")], wip_limit=1)
    valid = [row("A1", "m-1", 0, 5), row("B1", "m-2", 5, 10)]
    breaks(problem, valid, [row("B1", "m-2", 4, 9)], "wip-limit", "job B", "at 4", "job A")


@pytest.mark.parametrize("time", [0.1408925, 0.0000005, 2.5000015])
def test_half_a_tick_is_rounded_either_way(time):
    tick = round(time * 1e6) / 1e6
    problem = Problem(Shop([Stage("m", 1, time)]), [replace(job("A", "m", "m", lag=time, max_lag=time), release=time)])
    rows = [row("A1", "m-1", tick, 2 * tick, 2 * tick + 5), row("A2", "m-1", 3 * tick + 5, 4 * tick + 5, 4 * tick + 10)]
    assert check(Schedule(problem, rows), tolerance=0) == []


def test_started_work_may_have_any_length_but_overlaps_nothing():
    def kinds(*rows, started=2):
        problem = Problem(Shop([Stage("m", 2, 2)]), [job("A", "m", "m")], state=ShopState(0, rows[:started]))
        return [fault.kind for fault in check(Schedule(problem, rows))]

    assert kinds(row("A1", "m-1", 0, 9), row("A2", "m-1", 9, 10)) == []
    assert kinds(row("A1", "m-1", 0, 9), row("A2", "m-2", 8, 10)) == ["precedence"]
    assert "overlap" in kinds(row("A1", "m-1", 0, 9), row("A2", "m-1", 8, 9, 10))


def test_a_begun_setup_stays_while_its_processing_is_open():
    begun = row("A1", "m-1", 0, 1, 6)
    problem = Problem(Shop([Stage("m", 1, 2)]), [job("A", "m")], state=ShopState(3, setups=[begun]))
    valid = [row("A1", "m-1", 0, 1, 4, 9)]
    breaks(problem, valid, [row("A1", "m-1", 3, 5, 10)], "moved", "its setup has begun")
    breaks(problem, valid, [begun], "past", "at 1")


def test_a_setup_that_was_quicker_than_expected_still_fetched_its_cart():
    done = [row(f"{n}1", m, t, t + 1, t + 6, family="x") for n, m, t in [("A", "m-1", 0), ("B", "m-2", 6)]]
    jobs = [job(name, "m", family="x") for name in "ABC"]
    problem = Problem(Shop([Stage("m", 2, FamilySetup(1, 4), carts_per_family=1)]), jobs, state=ShopState(12, done))
    last = row("C1", "m-2", 12, 13, 18, family="x")
    breaks(problem, [*done, last], [last._replace(machine="m-1")], "cart-moved", "job C", "has been on m-2")


def test_a_setup_of_no_length_does_not_take_the_job():
    problem = Problem(Shop([Stage("m"), Stage("n")]), [job("A", "m", "n", max_lag=0)])
    breaks(problem, [row("A1", "m-1", 0, 5), row("A2", "n-1", 5, 10)], [row("A2", "n-1", 5, 5, 6, 11)], "max-lag")


def test_a_setup_that_varied_in_a_run():
    problem = Problem(Shop([Stage("m", 1, 3)]), [job("A", "m", setup=1, setup_factor=0.5)])
    breaks(problem, [row("A1", "m-1", 0, 2, 7)], [row("A1", "m-1", 0, 1, 6)], "setup", "needs 2 min")


def test_a_needless_setup_does_not_take_the_job():
    problem = Problem(Shop([Stage("m"), Stage("n")]), [job("A", "m", "n", max_lag=0)])
    breaks(problem, [row("A1", "m-1", 0, 5), row("A2", "n-1", 5, 10)], [row("A2", "n-1", 5, 6, 11)], "max-lag", "at 6")


def test_a_job_waits_in_time_off_however_its_rows_are_written():
    shop = Shop([Stage(name, [Machine(f"{name}-1", calendar=DAY)]) for name in "mn"])
    problem = Problem(shop, [job("A", "m", "n", max_lag=0)])
    valid = [row("A1", "m-1", 4, 9), row("A2", "n-1", 9, 24)]
    breaks(problem, valid, [row("A1", "m-1", 5, 10), row("A2", "n-1", 10, 25)], "max-lag", "on n-1 at 20", "m-1 at 10")
    breaks(problem, valid, [row("A1", "m-1", 5, 20), row("A2", "n-1", 20, 25)], "max-lag", "on n-1 at 20", "m-1 at 10")


def test_a_tolerance_adds_no_violation_where_a_tick_of_work_follows_time_off():
    shop = Shop([Stage(name, [Machine(f"{name}-1", calendar=DAY)]) for name in "mn"])
    problem = Problem(shop, [job("A", "m", "n", max_lag=0)])
    schedule = Schedule(problem, [row("A1", "m-1", 5.000001, 20.000001), row("A2", "n-1", 20.000001, 25.000001)])
    assert check(schedule) == check(schedule, tolerance=0) == []


def test_a_machine_that_is_off_takes_no_blocking_job():
    shop = Shop([Stage("m", blocking=True), Stage("n", [Machine("n-1", calendar=DAY)])])
    problem = Problem(shop, [job("A", "m", "n"), job("B", "m")])
    valid = [row("A1", "m-1", 5, 10), row("A2", "n-1", 10, 25), row("B1", "m-1", 20, 25)]
    breaks(problem, valid, [row("B1", "m-1", 10, 15)], "blocking", "takes it at 20")
