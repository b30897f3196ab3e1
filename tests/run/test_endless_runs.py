"""A shift or a period so short that a run would never end is refused beforehand, and ordinary ones never are."""

import pytest

from shopwright import (
    Arrivals,
    Calendar,
    Evaluator,
    InputError,
    Job,
    JobType,
    Machine,
    Operation,
    Problem,
    Reschedule,
    Resource,
    Shop,
    Stage,
    compare,
    simulate,
)
from shopwright.run.control_checks import check_control
from shopwright.sim.stochastic.sampling import Sampler

DAY = 1440
DAYS = Calendar([(0, 480)], DAY)
WITH_BREAKS = Calendar([(start, start + 210) for start in range(0, DAY, 240)], DAY)
FLICKERING = Calendar([(0, 0.0001)], 0.0002)


def shop(calendar=None, crew=None, during="processing", setup=0):
    stage = Stage("mill", [Machine("m", calendar=calendar)], setup, needs={"crew": during})
    return Shop([stage], resources=[Resource("crew", 1, crew)])


def jobs(count=2, time=300, **terms):
    return [Job(str(number), [Operation({"mill": time})], **terms) for number in range(count)]


def arrivals(count=50, gap=400):
    return Arrivals(JobType({"mill": 300}), jobs=count, interarrival=gap)


@pytest.mark.parametrize(
    ("plant", "work", "message"),
    [
        (shop(FLICKERING), jobs(), r"machine 'm' last only 0.0001 min .* period of 0.0002 min.* 3,000,000 of them"),
        (shop(crew=FLICKERING), jobs(), r"pool 'crew' last only 0.0001 min"),
        (shop(Calendar([(0, 0.001)], DAY)), jobs(), r"machine 'm' last only 0.001 min .* 300,000 of them"),
        (shop(DAYS, Calendar([(479.999, 900)], DAY)), jobs(), r"machine 'm' and pool 'crew' last only 0.001 min"),
        (shop(DAYS, Calendar([(479.9999, 900)], DAY), "setup", 60), jobs(), r"pool 'crew' .* 600,000 of them"),
        (shop(Calendar([(0, 0.01)], 0.02)), jobs(100), r"machine 'm' .* 3,000,000 of them"),
        (shop(Calendar([(0, 0.01)], 0.02)), jobs(1, 1, release=10**6), r"machine 'm' .* 50,000,\d00 of them"),
        (shop(FLICKERING, DAYS), jobs(1, 1), r"machine 'm' .* repeat 7,200,000 times in one period of pool 'crew'"),
        (shop(Calendar([(0, 1)], 10**7)), jobs(), r"machine 'm' cover only 1e-05% of their period"),
    ],
)
def test_tiny_shifts_are_refused_with_their_owner_and_count(plant, work, message):
    with pytest.raises(InputError, match=f"{message}.*time unit, min"):
        Problem(plant, work)


def test_tiny_shifts_are_refused_before_any_job_is_drawn():
    with pytest.raises(InputError, match="shifts of machine 'm' last only"):
        Sampler(Problem(shop(FLICKERING), arrivals=arrivals()))


@pytest.mark.parametrize(
    "problem",
    [
        lambda: Problem(shop(WITH_BREAKS), jobs(3, 365 * DAY)),
        lambda: Problem(shop(WITH_BREAKS), jobs(release=60 * 365 * DAY)),
        lambda: Problem(shop(Calendar([(0, 240)], 7 * DAY), DAYS), jobs(1000)),
        lambda: Problem(shop(Calendar([(0, 0.5)], 1)), jobs(100)),
        lambda: Problem(shop(Calendar([(0, 0.0001)], 0.0001)), jobs()),  # these shifts leave no gap
        lambda: Problem(shop(WITH_BREAKS), arrivals=arrivals(250_000, gap=DAY)),
    ],
)
def test_long_runs_in_ordinary_shifts_are_taken(problem):
    assert Sampler(problem()).problem.shop.machines


@pytest.mark.parametrize(
    ("problem", "period", "count"),
    [
        (Problem(shop(), jobs()), 0.05, "12,000"),
        (Problem(shop(), jobs()), 1e-9, "600,000,000"),
        (Problem(shop(), jobs(1, 1, release=10**7 - 1)), 0.1, "100,000,000"),
        (Problem(shop(), arrivals=arrivals()), 0.01, "1,500,000"),
    ],
)
def test_a_tiny_rescheduling_period_is_refused_before_anything_runs(problem, period, count):
    policy = Reschedule(period=period)
    message = f"rescheduling period of .* about {count} times.*time unit, min"
    ran = []
    with pytest.raises(InputError, match=message):
        simulate(problem, policy, watch=ran.append)
    with pytest.raises(InputError, match=message):
        compare(problem, ["FIFO", policy], replications=2, workers=1, processes=[ran.append])
    with pytest.raises(InputError, match=message):
        Evaluator(problem).score(policy)
    assert not ran


@pytest.mark.parametrize(
    ("problem", "policy"),
    [
        (Problem(shop(), jobs()), Reschedule(period=0.1)),
        (Problem(shop(DAYS), jobs(20, 5 * DAY)), Reschedule(period=60)),
        (Problem(shop(), jobs(release=10 * 365 * DAY)), Reschedule(period=15)),
        (Problem(shop(), arrivals=arrivals(100_000)), Reschedule(period=30)),
        (Problem(shop(), jobs()), Reschedule(period=0.001, triggers="arrival")),
    ],
)
def test_an_ordinary_or_unused_period_is_taken(problem, policy):
    assert check_control(policy, problem) is None
