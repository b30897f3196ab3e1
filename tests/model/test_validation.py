"""A plant whose parts do not go together is refused by name, and one that just fits is not."""

import pytest

from shopwright.model import (
    Calendar,
    InputError,
    Job,
    Machine,
    Objective,
    Operation,
    Problem,
    Resource,
    ScheduledOperation,
    Shop,
    ShopState,
    Stage,
)
from shopwright.model.working_time import WorkingTime

DAYS, NIGHTS = Calendar([(0, 8)], 24), Calendar([(20, 28)], 24)
CREW = [Resource("crew", 1)]
TWO_WAYS = {"matrix": {"a": {"b": 1}, "b": {"a": 1}}}


def job(name, *operations, **keys):
    return Job(name, [Operation({op.pop("on", "saw"): op.pop("time", 5)}, **op) for op in operations or [{}]], **keys)


def plant(*jobs, machines=1, resources=(), stage=(), **keys):
    stages = [Stage("saw", machines, **dict(stage)), Stage("oven")]
    return Problem(Shop(stages), jobs or [job("A")], resources=resources, **keys)


def at(start, **keys):
    return {"pin": {"start": start}, **keys}


def on_days(*jobs, **keys):
    return plant(*jobs, machines=[Machine("m", calendar=DAYS)], **keys)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: plant(stage={"needs": {"crow": "setup"}}, resources=CREW), "stage 'saw'.*pool 'crow'.*mean 'crew'"),
        (lambda: plant(job("A", {"needs": {"crew": {"amount": 2}}}), resources=CREW), "'A', operation 1 needs 2 of"),
        (lambda: plant(breakdowns={"uptime": 9, "repair": 1, "needs": "fitters"}), "a repair needs an unknown pool"),
        (lambda: plant(job("A", after="B")), "job 'A' comes after an unknown job 'B'"),
        (lambda: plant(job("A", after="A")), "circle: 'A' after 'A'"),
        (lambda: plant(job("A", after="B"), job("B", after="C"), job("C", after="A")), "'A' after 'B' after 'C' after"),
        (lambda: plant(job("A", {"lag": 3, "max_lag": 2}, {})), "'A', operation 1: its max_lag of 2 is below its lag"),
        (lambda: plant(job("A", {"pin": {"machine": "oven-1"}})), "pinned to 'oven-1', but can run only on saw-1"),
        (lambda: plant(job("A", {"pin": {"machine": "saw"}})), "unknown machine 'saw'. Did you mean 'saw-1'"),
        (lambda: plant(job("A", at(3), release=4)), "cannot start before 4, given the job's release;"),
        (lambda: plant(job("A", at(3, release=2, setup=2))), "before 4, given its material's release and its setup"),
        (lambda: plant(job("A", {"lag": 1}), job("B", at(5), after="A")), r"before 6, given .*\(job 'A', operation 1"),
        (lambda: on_days(job("A", at(8))), "outside the working time of m"),
        (lambda: on_days(job("A", at(4, interruptible=False))), "cannot end without a pause"),
        (lambda: plant(job("A", at(0)), job("B", at(4))), "collide on saw-1: job 'A'.* 0 to 5, and job 'B'.* 4 to 9"),
        (lambda: plant(job("A", at(0)), job("B", at(5, setup=1))), "which needs a setup first"),
        (lambda: on_days(job("A", at(6)), job("B", at(25))), "from 6 to 27"),
        (lambda: plant(job("A", at(0)), job("B", at(1)), job("C", at(2)), machines=2), "on saw-1 and saw-2"),
        (
            lambda: plant(*(job(n, at(0, needs={"crew": "both"})) for n in "AB"), machines=2, resources=CREW),
            "collide in pool 'crew'",
        ),
        (lambda: on_days(job("A", {"time": 9}), stage={"interruptible": False}), "'A'.*9 min at stage 'saw'.* 8 min"),
        (
            lambda: on_days(
                job("A", {"interruptible": False, "needs": {"crew": "both"}}), resources=Resource("crew", 1, NIGHTS)
            ),
            "shift of machine 'm' and pool 'crew' is 4 min",
        ),
        (
            lambda: on_days(
                stage={"setup": 1, "needs": {"crew": "setup"}}, resources=Resource("crew", 1, Calendar([(8, 24)], 24))
            ),
            "machine 'm' and pool 'crew' never work at the same time",
        ),
        (
            lambda: plant(machines=[Machine(name, mounted="a") for name in "xy"], stage={"carts_per_family": 1}),
            "mounted on x and y",
        ),
        (
            lambda: plant(job("a"), machines=[Machine("x", mounted="c")], stage={"setup": TWO_WAYS}),
            "from family 'c', which 'x' has mounted, to 'a'",
        ),
        (
            lambda: plant(job("a", {}, {"family": "c"}), machines=[Machine("x", setup=TWO_WAYS)]),
            "matrix of machine 'x' has no entry from family 'a' to 'c'",
        ),
        (lambda: plant(inspections={"on": "saw", "fail": 0.1, "back_to": "oven"}), "job 'A' does not visit before"),
        (lambda: plant(inspections={"on": "sow", "fail": 0.1}), "inspections: unknown stage or machine 'sow'"),
        (lambda: plant(job("A", {"time_per_unit": 1e6}, quantity=1e6)), "could take more than the limit"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize(
    "build",
    [
        lambda: plant(job("A", at(0)), job("B", at(5))),
        lambda: plant(job("A", at(0)), job("B", at(0)), machines=2),
        lambda: plant(job("A", {"lag": 2, "max_lag": 2}, at(7))),
        lambda: plant(job("A", {"on": "oven"}, at(5, setup=5)), stage={"setup_timing": "anticipatory"}),
        lambda: plant(job("A", {"time": 8, "interruptible": False}), machines=[Machine("m", calendar=NIGHTS)]),
        lambda: plant(job("A", {"time": 9, "interruptible": False}), machines=[Machine("m", calendar=DAYS), "n"]),
        lambda: plant(job("A", at(2)), machines=[Machine("m", calendar=Calendar(outages=[(0, 9)]))]),
        lambda: plant(job("a"), job("c", {"on": "y"}), machines=[Machine("x", setup=TWO_WAYS), "y"]),
        lambda: plant(
            job("A", at(0), release=3),
            state=ShopState(9, [ScheduledOperation("A", 1, "saw", "saw-1", None, 3, 3, 3, 8)]),
        ),
    ],
)
def test_what_just_fits_is_taken(build):
    assert build().jobs


def test_python_takes_what_a_file_takes():
    problem = plant(objective="makespan + 2*setup-time", resources={"name": "crew"}, variations={"factor": 2})
    assert problem.objective == Objective({"makespan": 1, "setup-time": 2})
    assert (problem.shop.resources, problem.variations[0].factor.mean) == (tuple(CREW), 2)


def test_shifts_that_touch_are_one_stretch_of_shared_working_time():
    hour = 10**6
    time = WorkingTime([NIGHTS, Calendar([(0, 2), (2, 3), (10, 24)], 24, closed=[(45, 46)])])
    stretches = [(a / hour, b / hour) for a, b in time.stretches(hour, 47 * hour)]
    assert stretches == [(1, 3), (20, 27), (44, 45), (46, 51)]
    assert (time.longest_stretch, time.between(0, 21 * hour)) == (7 * hour, 4 * hour)
    assert (time.end_of(0, 4 * hour), time.first_fit(22 * hour, 6 * hour)) == (21 * hour, 68 * hour)


def test_text_does_not_pass_for_true():
    with pytest.raises(InputError, match="blocking of stage 'm' must be True or False, not 'no'"):
        Stage("m", blocking="no")
    with pytest.raises(InputError, match="interruptible must be True or False"):
        Operation({"m": 1}, interruptible="false")
