"""What a replication draws, and what is refused or noted about a random problem."""

from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest
from scipy import stats

from shopwright import (
    Arrivals,
    Breakdowns,
    Calendar,
    Distribution,
    InputError,
    Job,
    JobType,
    Machine,
    Operation,
    Problem,
    Shop,
    Stage,
    Variation,
    load,
)
from shopwright.model import Inspection
from shopwright.model.distribution import as_distribution
from shopwright.sim.stochastic.draws import draw
from shopwright.sim.stochastic.loads import arrival_rate, expected_visits
from shopwright.sim.stochastic.sampling import Sampler, Seed, replicate

EXPONENTIAL = {"distribution": "exponential", "mean": 10}
UNEQUAL = Shop([Stage("m", [Machine("fast", 2), Machine("slow", 0.5)])])


def stream(shop=None, until=None, route=({"m": 10},), **keys):
    return Problem(shop or Shop([Stage("m")]), arrivals=[Arrivals(mix=[JobType(route)], **keys)], until=until)


def releases(problem):
    return Sampler(problem).streams(Seed())[0].releases


def test_the_built_in_scenarios_draw_what_they_always_have():
    job = replicate(load("pcb-live"), Seed(1, 2)).actual.jobs[-1]
    assert (job.release, job.due, job.family, job.operations[1].times) == (
        10903.634312,
        11236.182915,
        "H",
        {"aoi": 36.642793},
    )


def test_a_later_until_only_adds_jobs():
    few, many = (
        replicate(stream(until=t, rate=1, route=[{"m": EXPONENTIAL}]), Seed()).estimated.jobs for t in (50, 200)
    )
    assert many[: len(few)] == few
    assert few[-1].release < 50 <= many[len(few)].release


def test_arrivals_follow_the_rates_of_the_day():
    rates = [{"from": 20, "to": 26, "rate": 2}, (8, 10, 5)]
    hours = releases(stream(until=24 * 400, rates=rates, period=24)) % 24
    counts = np.histogram(hours, [0, 2, 8, 10, 20, 24])[0] / 400
    assert counts == pytest.approx([4, 0, 10, 0, 8], rel=0.06)


def test_rates_without_a_period_end_with_their_last_span():
    times = releases(stream(rates=[(10, 20, 30)]))
    assert 250 < len(times) < 350 and times[0] >= 10 and times[-1] <= 20


def test_gaps_count_only_working_time():
    calendar = Calendar(shifts=((0, 10),), period=20, closed=((20, 25),))
    assert releases(stream(jobs=6, interarrival=4, calendar=calendar)).tolist() == [4, 8, 27, 41, 45, 49]


def test_the_jobs_of_a_batch_come_at_once():
    assert releases(stream(jobs=7, interarrival=5, batch=3)).tolist() == [5, 5, 5, 10, 10, 10, 15]


@pytest.mark.parametrize(
    "batch",
    [1.5, {"distribution": "exponential", "mean": 1.5}, {"distribution": "empirical", "values": [0, 0, 2, 4]}],
)
def test_batches_keep_their_mean(batch):
    assert len(releases(stream(until=40_000, interarrival=1, batch=batch))) == pytest.approx(60_000, rel=0.02)


def test_utilization_allows_for_batches_and_opening_hours():
    problem = stream(until=400_000, utilization=0.5, batch=3, calendar=Calendar(((0, 10),), 40))
    assert len(releases(problem)) * 10 / 400_000 == pytest.approx(0.5, rel=0.04)


@pytest.mark.parametrize(
    "given",
    [
        {"distribution": "empirical", "values": [1, 2, 5], "weights": [6, 3, 1]},
        stats.gamma(2, scale=3),
        stats.norm(8, 2),
        {"distribution": "normal", "mean": 3, "sd": 2},
        stats.poisson(3),
        stats.rv_histogram(([1, 3], [0, 2, 4]))(),
    ],
)
def test_observed_and_scipy_distributions_have_their_mean(given):
    distribution = as_distribution(given)
    sample = draw(distribution, np.random.default_rng(1), 20_000)
    assert sample.min() >= 0
    assert sample.mean() == pytest.approx(distribution.mean, rel=0.02)


def test_independent_times_differ_by_machine_and_survive_another_machine():
    def times(machines):
        arrivals = Arrivals([JobType([{"m": EXPONENTIAL}], independent=True)], jobs=1, rate=1)
        return (
            replicate(Problem(Shop([Stage("m", machines)]), arrivals=[arrivals]), Seed())
            .estimated.jobs[0]
            .operations[0]
            .times
        )

    assert len(set(times(3).values())) == 3
    assert times(2).items() < times(3).items()


def test_due_dates_allow_for_speed_and_stay_in_a_variant():
    problem = stream(UNEQUAL, jobs=1, interarrival=100, due_factor=3)
    assert replicate(problem, Seed()).estimated.jobs[0].due == 115
    assert Sampler(replace(problem, shop=Shop([Stage("m")])), problem).replication(Seed()).estimated.jobs[0].due == 115


@pytest.mark.parametrize(("routing", "rate"), [("pooled", 0.2), ("random", 0.08), ("shortest-time", 0.16)])
def test_utilization_is_that_of_the_busiest_machine_under_the_routing(routing, rate):
    problem = replace(stream(UNEQUAL, jobs=1, utilization=0.8), routing=routing)
    assert arrival_rate(problem, problem.arrivals[0]) == pytest.approx(rate)


def test_flexible_work_goes_to_the_machine_that_has_room():
    arrivals = Arrivals([JobType([{"mill": 10}]), JobType([{"mill": 10, "router": 10}])], jobs=1, utilization=0.9)
    problem = Problem(Shop([Stage("mill"), Stage("router")]), arrivals=[arrivals])
    assert arrival_rate(problem, arrivals) == pytest.approx(0.18)


def test_variations_keep_an_operation_whole_and_differ_by_attempt():
    operation = Operation({"m": 2}, time_per_unit=1, family="red", setup=3)
    variations = [Variation(2), Variation({"distribution": "uniform", "low": 1, "high": 2}, on="slow", of="setup")]
    drawn = replicate(Problem(UNEQUAL, [Job("A", [operation], quantity=4)], variations=variations), Seed())
    assert drawn.actual.jobs[0].operations[0] == Operation({"fast": 12, "slow": 12}, family="red", setup=3)
    assert drawn.factors("A", 0, 0, "fast") == (2, 1)
    setups = [
        drawn.factors(job, 0, attempt, "slow")[1] for job, attempt in [("A", 0), ("A", 1), ("added", 0), ("A", 1)]
    ]
    assert len(set(setups)) == 3


def test_inspections_fail_as_often_as_stated_and_repeat_the_steps_between():
    problem = Problem(
        Shop([Stage(name) for name in "abc"]),
        [Job("A", [Operation({name: 1}) for name in "abc"])],
        inspections=[Inspection("b", 0.2, "a"), Inspection("b", 0.5)],
    )
    drawn = replicate(problem, Seed())
    assert fmean(drawn.fails(f"J{k}", 0, attempt) for k in range(3000) for attempt in (0, 1)) == pytest.approx(
        0.2, abs=0.015
    )
    assert expected_visits(problem, [{name: 1} for name in "abc"]) == pytest.approx([1.25, 1.25, 0.5])


NIGHTS = Shop([Stage("m", [Machine("lathe", calendar=Calendar(((960, 1440),), 1440))])])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: stream(rate=1), "'J' have no end"),
        (lambda: stream(rate=1, until=1e7), "10,000,000 jobs, beyond the limit"),
        (lambda: stream(rate=1e-6, until=1), "no job arrives"),
        (lambda: stream(rates=[(0, 5, 1), (4, 6, 1)]), "rates overlap"),
        (lambda: stream(rates=[(0, 5, 1), (8, 11, 1)], period=10), "rates overlap"),
        (lambda: stream(rate=1, period=10), "period"),
        (lambda: stream(rate=1, batch=0), "batch"),
        (lambda: stream(jobs=5, rate=1, batch=1e-7), "batches"),
        (lambda: stream(rate=1, route=[{"m": Distribution("empirical", {"values": []})}]), "empty"),
        (lambda: stream(rate=1, route=[{"m": stats.cauchy()}]), "finite mean"),
        (lambda: replace(stream(jobs=3, rate=1), jobs=[Job("J2", [Operation({"m": 1})])]), "J2 is one of the scenario"),
        (lambda: replace(stream(NIGHTS, jobs=1, rate=1), breakdowns=[Breakdowns(960, 480)]), "lathe can never work"),
        (lambda: replace(stream(jobs=9, rate=1), breakdowns=[Breakdowns(1e-6, 1)]), "breakdowns, beyond the limit"),
        (lambda: replace(stream(jobs=9, rate=1), inspections=[Inspection("m", 0.9999999, "m")]), "operations, beyond"),
    ],
)
def test_what_cannot_run_is_refused_by_name(make, words):
    with pytest.raises(InputError, match=words):
        replicate(make(), Seed())


def test_python_takes_a_column_of_a_file_and_one_lag_for_a_list(tmp_path):
    (tmp_path / "history.csv").write_text("Order,Minutes\nA,5\nB,\nC,7\n")
    kind = JobType({"m": {"distribution": "empirical", "file": tmp_path / "history.csv", "column": "Minutes"}}, lags=2)
    assert (kind.route[0]["m"].parameters, kind.lags) == ({"values": (5, 7)}, (2,))
