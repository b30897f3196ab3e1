"""A machine that can never do an operation is not among its choices, and only an operation without any is refused."""

from dataclasses import replace

import pytest

from shopwright import (
    Arrivals,
    Breakdowns,
    Calendar,
    InputError,
    Job,
    JobType,
    Machine,
    Operation,
    Plan,
    Problem,
    Resource,
    Shop,
    Stage,
    simulate,
    solve,
)
from shopwright.model.ticks import NEVER
from shopwright.model.working_time import WorkingTime
from shopwright.sim.stochastic.loads import arrival_rate

EARLY = Calendar([(0, 8)], 24)
LATE = Calendar([(8, 16)], 24)
WELDER = Resource("welder", 1, LATE)


def shop(fast=(), slow=(), pool=WELDER, **stage):
    """Only the slow machine will do, which tempts whatever looks for the shortest time or the first to be free."""
    machines = [
        Machine("fast", **{"speed": 4, "calendar": EARLY, **dict(fast)}),
        Machine("slow", **{"calendar": LATE, **dict(slow)}),
    ]
    return Shop([Stage("weld", machines, **stage)], "h", resources=[pool])


def jobs(**terms):
    return [Job(name, [Operation({"weld": 3}, **terms)]) for name in "ab"]


NO_WELDER = shop(needs={"welder": "processing"})
TOO_MANY = {"calendar": None, "needs": {"welder": {"amount": 2}}}
MAKESPANS = {
    "no operator": (Problem(NO_WELDER, jobs()), 14),
    "no setter": (Problem(shop(needs={"welder": "setup"}, setup=1), jobs()), 16),
    "no operator for these jobs": (Problem(shop(), jobs(needs={"welder": "both"})), 14),
    "no setter for these jobs": (Problem(shop(needs={"welder": "setup"}), jobs(setup=1)), 16),
    "too small a pool": (Problem(shop(TOO_MANY, {"calendar": None}, Resource("welder")), jobs()), 6),
    "too short a shift": (Problem(shop({"calendar": Calendar([(0, 0.5)], 24)}, interruptible=False), jobs()), 14),
}


@pytest.mark.parametrize("case", MAKESPANS)
def test_rules_plans_and_bounds_keep_off_the_machine(case):
    problem, makespan = MAKESPANS[case]
    results = [simulate(problem, routing=routing) for routing in ("pooled", "shortest-time", "random")]
    results += [simulate(problem, "reschedule"), solve(problem, generations=1, workers=1), solve(problem, "exact")]
    for result in results:
        assert result.objective == makespan
        assert {row.machine for row in result.schedule.operations} == {"slow"}
        assert result.lower_bound <= makespan


def test_a_note_names_the_machine():
    (note,) = simulate(Problem(NO_WELDER, jobs())).notes
    assert "machine 'fast' and pool 'welder' never work at the same time" in note


def test_an_operation_that_needs_no_pool_can_use_the_machine():
    assert simulate(Problem(NO_WELDER, jobs(needs={"welder": {"amount": 0}}))).objective == 1.5


def test_a_need_for_setups_rules_out_no_machine_that_has_none():
    problem = Problem(shop({"needs": {"welder": {"during": "setup", "amount": 2}}}), jobs())
    results = simulate(problem), solve(problem, generations=1, workers=1), solve(problem, "exact")
    assert [result.objective for result in results] == [1.5, 1.5, 1.5]


def test_a_pin_or_a_plan_that_names_the_machine_is_refused():
    with pytest.raises(InputError, match=r"'a', operation 1, which is pinned to 'fast', can never run.*pool 'welder'"):
        Problem(NO_WELDER, jobs(pin={"machine": "fast"}))
    with pytest.raises(InputError, match="'fast' cannot do it; choose from slow"):
        simulate(Problem(NO_WELDER, jobs()), Plan([("a", 1, "fast"), ("b", 1, "slow")]))


def test_a_pinned_start_is_judged_on_the_other_machine():
    first, second = Operation({"weld": 3}), Operation({"weld": 3}, pin={"start": 11})
    assert simulate(Problem(NO_WELDER, [Job("a", [first, second])])).objective == 14


def test_an_operation_that_is_left_without_a_machine_is_refused_with_each_cause():
    hopeless = shop(slow=TOO_MANY, needs={"welder": "processing"})
    causes = "can never run: machine 'fast' and pool 'welder' never work.*machine 'slow' needs 2 of pool 'welder'"
    with pytest.raises(InputError, match=f"job 'a', operation 1 {causes}"):
        Problem(hopeless, jobs())
    with pytest.raises(InputError, match=f"step 1 of a route of the arrivals 'J' {causes}"):
        Problem(hopeless, arrivals=Arrivals(JobType({"weld": 3}), jobs=5, rate=1))
    with pytest.raises(InputError, match=r"takes 9 h .* longest shift of machine 'slow' and pool 'welder' is 8 h"):
        Problem(NO_WELDER, [Job("a", [Operation({"weld": 9}, interruptible=False)])])


def test_arrivals_are_paced_and_due_by_the_other_machine():
    stream = Arrivals(JobType({"weld": 2}), jobs=20, utilization=0.6, due_factor=5)
    problem = Problem(NO_WELDER, arrivals=stream)
    assert arrival_rate(problem, stream) == pytest.approx(0.6 * (8 / 24) / 2)
    schedule = simulate(problem, routing="shortest-time").schedule
    assert {row.machine for row in schedule.operations} == {"slow"}
    assert {round(job.due - job.release, 3) for job in schedule.problem.jobs} == {10}


def test_breakdowns_that_stop_the_only_eligible_machine_for_good_are_refused():
    problem = replace(Problem(NO_WELDER, jobs()), breakdowns=Breakdowns(8, 16, on="slow"))
    with pytest.raises(InputError, match="slow can never work"):
        simulate(problem)


def test_shifts_that_never_meet_have_no_stretches():
    never = WorkingTime([EARLY, LATE])
    assert list(never.stretches(0)) == []
    assert never.first_fit(0, 1) == NEVER
