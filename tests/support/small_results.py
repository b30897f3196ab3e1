"""Small schedules and results, made by hand, for the tests of reports."""

from dataclasses import replace
from datetime import datetime

from shopwright.model import (
    Baseline,
    Calendar,
    Changes,
    FamilySetup,
    Job,
    Machine,
    Move,
    Operation,
    Pin,
    Policy,
    Problem,
    Progress,
    Rescheduling,
    Resource,
    Result,
    Schedule,
    ScheduledOperation,
    Shop,
    Stage,
    check,
)

AWKWARD_NAMES = ["=1+1", "<b>x</b>", "</script>", "$a_b$", "Träger 基板", r"$\oops$", "_first", "<r>&</r>", "007"]
MONDAY = datetime(2027, 1, 4, 6)


def plain_result():
    """Three jobs through a saw and a paint booth. B needs a minor setup, C a major one, and C ends 20 late at 100."""
    shop = Shop([Stage("cut", [Machine("saw")], FamilySetup(2, 10)), Stage("paint", [Machine("booth")])])
    jobs = [
        Job("A", [Operation({"cut": 18}), Operation({"paint": 10})], due=40, family="oak"),
        Job("B", [Operation({"cut": 18}), Operation({"paint": 10})], due=50, family="oak"),
        Job("C", [Operation({"cut": 30}), Operation({"paint": 20})], due=80, family="pine"),
    ]
    rows = [
        ("A", 1, "cut", "saw", "oak", 0, 2, 2, 20),
        ("A", 2, "paint", "booth", "oak", 20, 20, 20, 30),
        ("B", 1, "cut", "saw", "oak", 20, 22, 22, 40),
        ("B", 2, "paint", "booth", "oak", 40, 40, 40, 50),
        ("C", 1, "cut", "saw", "pine", 40, 50, 50, 80),
        ("C", 2, "paint", "booth", "pine", 80, 80, 80, 100),
    ]
    return _result(Problem(shop, jobs, "Joinery"), rows, lower_bound=100)


def full_result():
    """The same schedule with all that a result can have: dates, time off, a search, a policy and a replan."""
    plain = plain_result()
    booth = Machine("booth", calendar=Calendar(closed=((0, 15),), outages=((55, 70),)))
    shop = Shop([plain.problem.shop.stages[0], Stage("paint", [booth])], start=MONDAY)
    phases = [(0, "EDD", "SPT"), (30, "SST+MST", "SPT"), (500, "CR", "CR")]
    return replace(
        _result(replace(plain.problem, shop=shop), plain.schedule.operations, lower_bound=100),
        method="rule-switching",
        evaluations=300,
        replication=None,
        baseline=Baseline("EDD", 160, replace(plain.metrics, makespan=125, total_tardiness=35)),
        policy=Policy([(time, {"cut": cut, "paint": paint}) for time, cut, paint in phases]),
        history=(Progress(0, 100, 0.1, 150), Progress(1, 200, 0.2, 120)),
        reschedules=(Rescheduling(20, "threshold", 4, 1),),
        changes=Changes(35, (Move("C", 1, "saw", "saw", 45, 50),), ("C",), (), ("B",), ("D",)),
    )


def plant_result():
    """Two presses share a setter, who is away from 20 to 30, and hold their parts until the one oven takes them.

    B waits for the setter and then blocks its press. C waits for its material, then for the setter's return, and is
    pinned in the oven. D is assembled from A and B.
    """
    setter = Resource("setter", 1, Calendar(closed=((20, 30),)))
    press = Stage("press", 2, setup=10, needs={"setter": "setup"}, blocking=True)
    shop = Shop([press, Stage("bake", [Machine("oven")]), Stage("join", [Machine("bench")])], resources=[setter])
    jobs = [
        Job("A", [Operation({"press": 5}), Operation({"bake": 25})]),
        Job("B", [Operation({"press": 5}), Operation({"bake": 10}, lag=2)]),
        Job("C", [Operation({"press": 5}, release=22), Operation({"bake": 5}, pin=Pin(start=55))], quantity=8),
        Job("D", [Operation({"join": 8}, family="kit")], after=["A", "B"]),
    ]
    rows = [
        ("A", 1, "press", "press-1", None, 0, 10, 10, 15),
        ("A", 2, "bake", "oven", None, 15, 15, 15, 40),
        ("B", 1, "press", "press-2", None, 10, 20, 20, 25),
        ("B", 2, "bake", "oven", None, 40, 40, 40, 50),
        ("C", 1, "press", "press-1", None, 30, 40, 40, 45),
        ("C", 2, "bake", "oven", None, 55, 55, 55, 60),
        ("D", 1, "join", "bench", "kit", 52, 52, 52, 60),
    ]
    return _result(Problem(shop, jobs, "Pressed parts"), rows, lower_bound=60)


def setter_result():
    """One setter sets up three machines in turn, and is busier than they are."""
    shop = Shop([Stage("mill", 3, setup=10, needs={"setter": "setup"})], resources=[Resource("setter")])
    jobs = [Job(name, [Operation({"mill": 2})]) for name in "ABC"]
    rows = [
        (j.id, 1, "mill", f"mill-{n + 1}", None, *(10 * n + t for t in (0, 10, 10, 12))) for n, j in enumerate(jobs)
    ]
    return replace(_result(Problem(shop, jobs), rows, lower_bound=32), replication=None)


def named_result(names=AWKWARD_NAMES):
    """For each name a late job of a family of that name, alone on a machine of that name."""
    shop = Shop([Stage(name, [Machine(name)]) for name in names], time_unit=names[0])
    jobs = [Job(name, [Operation({name: 10})], due=5, family=name) for name in names]
    rows = [(name, 1, name, name, name, 0, 0, 0, 10) for name in names]
    result = _result(Problem(shop, jobs, " ".join(names)), rows, lower_bound=10)
    return replace(result, policy=Policy([(0, dict.fromkeys(names, "EDD"))]), history=[Progress(0, 1, 0, 55)])


def long_result(count):
    """`count` jobs of ten minutes, dealt out in turn to ten machines."""
    jobs = [Job(f"J{n}", [Operation({"mill": 10})], due=0, family=f"F{n % 7}") for n in range(count)]
    starts = [(job, f"mill-{n % 10 + 1}", n // 10 * 10) for n, job in enumerate(jobs)]
    rows = [(job.id, 1, "mill", machine, job.family, at, at, at, at + 10) for job, machine, at in starts]
    return _result(Problem(Shop([Stage("mill", 10)]), jobs), rows, lower_bound=count)


def _result(problem, rows, lower_bound):
    schedule = Schedule(problem, [ScheduledOperation(*row) for row in rows])
    assert check(schedule) == []
    return Result(schedule, "EDD", 1, lower_bound)
