"""Comparisons over variants of a shop, their notes and advice, and replications in the compiled engine."""

from dataclasses import replace

import numpy as np
import pytest

from shopwright import (
    Arrivals,
    Breakdowns,
    Calendar,
    Comparison,
    FamilySetup,
    InputError,
    Inspection,
    Job,
    JobType,
    Machine,
    Operation,
    Problem,
    SetupMatrix,
    Shop,
    Stage,
    compare,
    load,
)
from shopwright.model import Replicated, Resource
from shopwright.model.figures.history import History
from shopwright.model.figures.measuring import measure
from shopwright.run.controls import as_control
from shopwright.run.replication import run_replication
from shopwright.sim.dispatch.compiled.replications import CompiledReplications, can_serve
from shopwright.sim.stochastic.sampling import Sampler, Seed
from shopwright.studies import replications, running
from shopwright.studies.variants import read_vary, variants
from shopwright.studies.warm_up import truncation_point

TIME = {"distribution": "exponential", "mean": 10}


def lathe(stage=None, families=(), jobs=200, **keys):
    arrivals = Arrivals([JobType([{"lathe": TIME}], families=families)], jobs, **keys)
    return Problem(Shop([Stage("lathe", **stage or {})]), arrivals=[arrivals])


def notes(problem, **options):
    return " ".join(compare(problem, ["FIFO"], replications=3, workers=1, **options).notes)


def test_variants_meet_the_same_jobs_and_are_a_column():
    vary = {"lathe.machines": [1, 2]}
    comparison = compare(lathe(utilization=0.6), ["FIFO", "SPT"], vary=vary, replications=3, workers=1)
    frame = comparison.to_pandas()
    assert list(frame.columns[:3]) == ["policy", "lathe.machines", "replication"]
    one, two = (frame[(frame["policy"] == "FIFO") & (frame["lathe.machines"] == count)] for count in (1, 2))
    work = [(each["utilization_lathe"] * each["makespan"] * each["lathe.machines"]).tolist() for each in (one, two)]
    assert work[0] == pytest.approx(work[1], rel=1e-5)
    assert comparison.difference("FIFO, lathe.machines=2", "mean_wait_lathe").high < 0
    chart = comparison.charts[0]
    assert (chart.x_label, chart.groups, list(chart.series)) == ("lathe.machines", ["1", "2"], ["FIFO", "SPT"])


def test_keys_of_the_scenario_its_stages_machines_pools_and_streams_can_be_varied():
    problem = replace(lathe({"setup": FamilySetup(1, 5)}, rate=1), resources=[Resource("crew")])
    texts = (
        "wip_limit=none,4 lathe.buffer=2 lathe.setup.major=9 lathe-1.speed=1.5 crew.capacity=3 arrivals.utilization=0.5"
    )
    (_, first), (settings, second) = variants(problem, read_vary(texts.split()))
    stage, stream = second.shop.stages[0], second.arrivals[0]
    assert (first.wip_limit, second.wip_limit, settings["wip_limit"]) == (None, 4, 4)
    assert (stage.buffer, stage.setup.major, stage.machines[0].speed, second.shop.resources[0].capacity) == (
        2,
        9,
        1.5,
        3,
    )
    assert (stream.rate, stream.utilization) == (None, 0.5)


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("lathe.machine=1,2", "Did you mean 'lathe.machines'"),
        ("lathe.machines=0,1", "lathe.machines=0: "),
        ("lathe.machines=1,1", "each once"),
        ("lathe.blocking=maybe", "true or false"),
        ("lathe.machines", "write it as"),
    ],
)
def test_a_variant_that_cannot_be_made_is_refused(vary, words):
    with pytest.raises(InputError, match=words):
        compare(lathe(rate=0.05), ["FIFO"], vary=vary)


def test_an_overload_is_named_whether_it_can_be_reckoned_or_only_a_run_shows_it():
    assert "The stage lathe is overloaded" in notes(lathe({"setup": 5}, utilization=0.8))
    changeovers = lathe({"setup": FamilySetup(0, 10)}, families=list("ABCDEF"), utilization=0.8)
    assert "looks overloaded" in notes(changeovers) and "stage lathe" in notes(changeovers)
    assert "overloaded" not in notes(lathe(utilization=0.9))
    assert "With lathe.setup=5: the stage" in notes(lathe(utilization=0.8), vary={"lathe.setup": [0, 5]})


def test_a_load_that_misses_its_utilization_is_told():
    problem = lathe(utilization=0.5)
    assert "utilization" not in notes(problem)
    assert "takes 75% of the time" in notes(replace(problem, variations=[{"factor": 1.5}]))


def test_a_stream_that_runs_dry_a_machine_that_never_works_and_a_lack_of_chance_are_named():
    assert "'J' runs dry at about 4,000" in notes(lathe(rate=0.05), until=10_000)
    machines = [Machine("day"), Machine("night", calendar=Calendar(((960, 1440),), 1440))]
    stopped = replace(lathe({"machines": machines}, jobs=20, rate=0.05), breakdowns=[Breakdowns(960, 480, "night")])
    assert "night can never work" in notes(stopped)
    assert "Nothing in this input is random" in notes(Problem(Shop([Stage("m")]), [Job("A", [Operation({"m": 1})])]))


def test_mser_drops_the_transient_and_says_when_there_is_no_end_to_it():
    assert truncation_point([0, 4, 8, *[10, 10.2] * 10]) == 3
    assert truncation_point(range(20)) is None
    slow = Problem(Shop([Stage("m", 50)]), arrivals=[Arrivals(mix=[JobType([{"m": 40}])], interarrival=1)], until=400)
    comparison = compare(slow, ["FIFO"], replications=1, workers=1)
    assert comparison.suggested_warm_up == comparison.summary()["suggested_warm_up"] == 40
    assert "--warm-up 40" in comparison.notes[-1]


def test_how_many_replications_an_unclear_difference_needs():
    values = {"A": [0, 0, 0], "B": [-1, 1, 3]}  # a difference of 1 with a standard deviation of 2
    runs = [Replicated(name, k, {"objective": value}) for name, own in values.items() for k, value in enumerate(own)]
    assert Comparison(lathe(rate=1), runs).replications_needed("B") == 34  # as tables of the t-test's power give


@pytest.mark.parametrize("routing", ["pooled", "random", "shortest-time", "least-work"])
def test_the_compiled_gives_the_figures_of_the_simpy_shop(routing):
    days = Calendar(((0, 90),), 100, closed=((300, 350),))
    matrix = SetupMatrix({"A": {"B": 3}, "B": {"A": 1}})
    shop = Shop(
        [
            Stage(
                "a",
                [Machine("a1", 1.3, mounted="B"), Machine("a2", calendar=days)],
                FamilySetup(1, 4),
                carts_per_family=1,
            ),
            Stage("b", 2, matrix, "during-lag"),
            Stage("c", 1, 0.5, "anticipatory"),
        ]
    )
    mix = [
        JobType([{"a": TIME}, {"b": TIME, "c": 7}, {"c": 2}], families=["A", "B"], lags=[3, 0, 1], shuffle=True),
        JobType([{"b": TIME}], families="B", weight=3, independent=True),
    ]
    streams = [Arrivals(mix=mix, rate=0.05, batch=2, due_factor=2), Arrivals(mix[:1], 9, interarrival=40, name="K")]
    sampler = Sampler(Problem(shop, arrivals=streams, until=600, routing=routing))
    compiled = CompiledReplications(sampler)
    for number, rule in enumerate(["FIFO", "SST+EDD", "(setup + duration) / weight + next_queue"]):
        policy, seed = as_control(rule, sampler.problem), Seed(5, number)
        assert can_serve(sampler.problem, policy)
        schedule, record = run_replication(sampler.replication(seed), policy).schedule, compiled.run(policy, seed)
        assert all(map(np.array_equal, record.times, schedule._history.record.times))
        assert vars(measure(History(record), 100)) == vars(schedule._metrics_after(100))


def test_a_long_comparison_runs_only_its_first_replication_in_simpy(monkeypatch):
    problem, calls = load("dynamic-job-shop"), []
    monkeypatch.setattr(replications, "run_replication", lambda *a, **k: calls.append(a) or run_replication(*a, **k))
    long = compare(problem, ["SPT"], replications=20, workers=1)
    assert len(calls) == 1
    assert compare(problem, ["SPT"], replications=3, workers=1).runs == long.runs[:3]
    assert len(calls) == 4


def test_a_quick_comparison_starts_no_workers_unless_they_are_asked_for(monkeypatch):
    started = []

    def pool(calls, _, workers):
        started.append(workers)
        yield from ()

    monkeypatch.setattr(running, "on_processes", pool)
    monkeypatch.setattr(running, "available_cores", lambda: 4)
    problem = lathe(jobs=1000, rate=0.05)
    assert compare(problem, ["SPT"]).runs == compare(problem, ["SPT"], workers=2).runs
    assert started == [2]


def test_a_run_that_fails_is_named():
    with pytest.raises(InputError, match=r"^SPT, J\.jobs=1, replication 0: no job is released after the warm-up"):
        compare(lathe(interarrival=10), ["SPT"], vary="J.jobs=20,1", warm_up=50, replications=2, workers=1)


def test_a_few_jobs_on_many_machines_are_no_overload():
    assert "overloaded" not in notes(lathe({"machines": 20}, jobs=12, interarrival=0.6))


def test_what_has_no_effect_is_named():
    said = notes(lathe(rate=0.05), vary={"lathe.machines": [1, 2], "lathe.setup_timing": ["after-lag", "during-lag"]})
    assert "Varying lathe.setup_timing changed no figure" in said and "Varying lathe.machines" not in said
    varied = {"variations": [{"factor": 2, "of": "setup"}]}
    assert "variation of setups has no effect" in notes(replace(lathe(rate=0.05), **varied))
    assert "no effect" not in notes(replace(lathe({"setup": 1}, rate=0.05), **varied))


def test_inspections_that_scrap_all_or_see_nothing_are_named():
    problem = Problem(Shop([Stage("a"), Stage("b")]), arrivals=Arrivals(JobType({"a": 1}), 5, rate=0.1))
    assert "every job was scrapped" in notes(replace(problem, inspections=Inspection("a", 1)))
    said = notes(replace(problem, inspections=[Inspection("a", 0.1, back_to="a"), Inspection("b", 1)]))
    assert "inspection on b has no effect" in said and "inspection on a" not in said and "scrapped" not in said


def test_rates_that_end_before_the_jobs_do_are_named():
    assert "end at 500, after about 25 of its 200 jobs" in notes(lathe(rates=[(0, 500, 0.05)]))
    assert "of its 200 jobs" not in notes(lathe(rates=[(0, 500, 0.05)], period=600))


def test_the_compiled_serves_a_plant_too_and_leaves_a_deadlock_to_simpy(monkeypatch):
    shop = Shop([Stage("a"), Stage("b", buffer=1)])
    arrivals = Arrivals(JobType([{"a": TIME}, {"b": TIME}]), 30, rate=0.08)
    problem = Problem(shop, [Job("own", [Operation({"b": 9})], 50, due=65)], arrivals=arrivals, wip_limit=4)
    expected, calls = compare(problem, "SPT", replications=4, workers=1).runs, []
    monkeypatch.setattr(replications, "_LEAST_FOR_JOBS", 1)
    monkeypatch.setattr(replications, "run_replication", lambda *a, **k: calls.append(a) or run_replication(*a, **k))
    assert (compare(problem, "SPT", replications=4, workers=1).runs, len(calls)) == (expected, 1)

    one_way = Shop([Stage("a", setup=SetupMatrix({"X": {"Y": 1}, "Y": {"X": "forbidden"}}))])
    stuck = Problem(one_way, arrivals=Arrivals(JobType({"a": 1}, families=["X", "Y"]), 2, interarrival=9))
    with pytest.raises(InputError, match=r"^FIFO, replication [1-9]\d*: .*J2"):
        compare(stuck, "FIFO", replications=30, workers=1)


@pytest.mark.parametrize("workers", [1, 2])
def test_every_run_has_the_processes_even_a_lambda_on_a_worker(workers):
    def stop(shop, length):
        shop.stop("m-1")
        yield shop.env.timeout(length * shop.random("stop").uniform(1, 2))
        shop.resume("m-1")

    problem = Problem(Shop([Stage("m")]), [Job("A", [Operation({"m": 1})])])
    found = compare(problem, ["FIFO", "SPT"], processes=lambda shop: stop(shop, 10), replications=3, workers=workers)
    ends = [run.metrics["makespan"] for run in found.runs]
    assert ends[:3] == ends[3:] and len(set(ends)) == 3 and all(11 < end < 21 for end in ends)
    assert "random" not in " ".join(found.notes)
