"""The live shop against queueing theory. Each mean lies within four standard errors of theory, and those are small."""

import math

import numpy as np
import pytest

from shopwright import (
    Arrivals,
    Breakdowns,
    Calendar,
    FamilySetup,
    Inspection,
    Job,
    JobType,
    Machine,
    Operation,
    Problem,
    Reschedule,
    Resource,
    Result,
    Shop,
    Stage,
    Variation,
    compare,
)
from shopwright.run.controls import as_control
from shopwright.run.replication import run_replication
from shopwright.sim.stochastic.sampling import Seed, replicate


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def line(stages, times, rate, until, **keys):
    route = [{stage.name: time} for stage, time in zip(stages, times, strict=True)]
    return Problem(Shop(stages), arrivals=Arrivals(mix=JobType(route), rate=rate), until=until, **keys)


def run(problem, policy, watch=None):
    """As `simulate`, but without the runs for its baseline."""
    schedule = run_replication(replicate(problem, Seed()), as_control(policy, problem), watch).schedule
    return Result(schedule, method="", seed=0, lower_bound=0)


def assert_theory(problem, expected, within, replications=10, warm_up=300):
    frame = compare(problem, "FIFO", replications=replications, seed=1, warm_up=warm_up, workers=1).to_pandas()
    for metric, value in expected.items():
        assert abs(frame[metric].mean() - value) < 4 * frame[metric].sem() < within * value, metric


def erlang_queue(servers, load):
    """The mean length of an M/M/c queue, where `load` is in servers."""
    all_busy = load**servers / math.factorial(servers) / (1 - load / servers)
    return all_busy / (all_busy + sum(load**k / math.factorial(k) for k in range(servers))) * load / (servers - load)


@pytest.mark.parametrize(("servers", "load"), [(1, 0.6), (3, 2.1)])
def test_an_mmc_queue(servers, load):
    queue = erlang_queue(servers, load)
    expected = {"mean_queue_m": queue, "mean_wait_m": queue * 10 / load, "mean_wip": queue + load}
    assert_theory(line([Stage("m", servers)], [exponential(10)], load / 10, 25_000 / load), expected, 0.2, 40)


@pytest.mark.parametrize(
    ("time", "second_moment"),
    [
        (10, 100),
        ({"distribution": "lognormal", "mean": 10, "sd": 8}, 164),
        ({"distribution": "empirical", "values": [5, 30], "weights": [4, 1]}, 200),
    ],
)
def test_an_mg1_queue_by_pollaczek_and_khinchine(time, second_moment):
    wait = 0.06 * second_moment / (2 * (1 - 0.6))
    expected = {"mean_wait_m": wait, "mean_flow_time": wait + 10, "utilization_m": 0.6}
    assert_theory(line([Stage("m")], [time], 0.06, 30_000), expected, 0.1, 80)


def test_the_95th_percentile_of_flow_time_in_an_mm1_queue():
    problem = line([Stage("m")], [exponential(10)], 0.05, 40_000)
    assert_theory(problem, {"p95_flow_time": 20 * math.log(20)}, 0.08, 40)


def test_a_jackson_network_with_rework_and_scrap():
    stages = [Stage("saw", 2), Stage("drill"), Stage("pack")]
    inspections = [Inspection("saw", 0.2), Inspection("pack", 0.25, back_to="drill")]
    # Rework takes its first time again, so only a factor that is drawn for each attempt makes the times independent.
    problem = line(stages, [16, 6, 8], 0.05, 10_000, inspections=inspections, variations=Variation(exponential(1)))
    rounds = 0.05 * 0.8 / 0.75
    loads = {"saw": (2, 0.05 * 16), "drill": (1, rounds * 6), "pack": (1, rounds * 8)}
    expected = {f"utilization_{stage}": load / servers for stage, (servers, load) in loads.items()}
    expected |= {"throughput": 0.04, "mean_wip": sum(erlang_queue(*each) + each[1] for each in loads.values())}
    assert_theory(problem, expected, 0.2)


@pytest.mark.parametrize("buffer", [0, 2])
def test_a_line_of_two_machines_with_a_buffer(buffer):
    weights = (12 / 10) ** np.arange(buffer + 3)  # by the jobs that the saw has done and the drill has not
    starved, blocked = weights[0] / weights.sum(), weights[-1] / weights.sum()
    problem = line([Stage("saw"), Stage("drill", buffer=buffer)], [exponential(10), exponential(12)], 0.1, 5_000)
    expected = {"throughput": (1 - starved) / 12, "blocked_saw": blocked, "utilization_drill": 1 - starved}
    assert_theory(problem, expected, 0.2)


def test_a_closed_line_by_mean_value_analysis():
    times, present = np.array([10, 6, 8]), np.zeros(3)
    for jobs in (1, 2, 3):
        stays = times * (1 + present)
        throughput = jobs / stays.sum()
        present = throughput * stays
    problem = line([Stage(name) for name in "abc"], map(exponential, times.tolist()), 0.1, 5_000, wip_limit=3)
    assert_theory(problem, {"throughput": throughput, "mean_wait_a": stays[0] - 10}, 0.2)


@pytest.mark.parametrize(
    ("counts", "downtime", "failures"),
    [("clock", 5 / 50, 40_000 / 50), ("working", 5 / 50, 20_000 / 50), ("busy", 0.4 * 5 / 45, 8_000 / 45)],
)
def test_availability_under_each_way_of_counting_uptime(counts, downtime, failures):
    """The machine works half of the time, and is busy for 40% of that."""
    days = Calendar(((0, 2_000),), 4_000)
    problem = Problem(
        Shop([Stage("m", [Machine("m-1", calendar=days)])]),
        arrivals=Arrivals(mix=JobType([{"m": 100}]), interarrival=250, calendar=days),
        breakdowns=Breakdowns(exponential(45), 5, counts=counts),
        until=40_000,
    )
    assert_theory(problem, {"downtime_m": downtime}, 0.12, 16, warm_up=0)
    assert sum(row.event == "failure" for row in run(problem, "FIFO").events) == pytest.approx(failures, rel=0.2)


def test_three_machines_that_share_a_mechanic():
    weights = np.array([math.perm(3, down) * (20 / 60) ** down for down in range(4)])
    problem = Problem(
        Shop([Stage("m", 3)]),
        [Job("last", [Operation({"m": 1})], release=10_000)],
        resources=[Resource("mechanic")],
        breakdowns=Breakdowns(exponential(60), exponential(20), needs="mechanic"),
    )
    assert_theory(problem, {"downtime_m": weights @ np.arange(4) / weights.sum() / 3}, 0.1)


def shop(first=None, second=None, stream=None, kind=None, **keys):
    route = [{"a": exponential(10)}, {"b": exponential(6)}]
    stream = {"rate": 0.08, "due_factor": 3} | (stream or {})
    return Problem(
        Shop([Stage("a", 2, **first or {}), Stage("b", **second or {})]),
        arrivals=Arrivals(mix=JobType(route, families=["X", "Y"], **kind or {}), **stream),
        until=4_000,
        **keys,
    )


KINDS = {
    "plain": shop(),
    "routed": shop(routing="random"),
    "any order": shop(kind={"shuffle": True}),
    "carts": shop({"setup": FamilySetup(1, 3), "carts_per_family": 1}, {"setup": 1}),
    "batches": shop(stream={"rate": 0.03, "batch": 3}),
    "opening hours": shop(stream={"rate": None, "rates": [(0, 50, 0.15)], "period": 100}),
    "buffers": shop({"buffer": 2}, {"buffer": 1, "setup": 1}),
    "no buffers": shop({"buffer": 0}, {"buffer": 0}),
    "blocking": shop({"blocking": True}),
    "wip_limit": shop(wip_limit=3),
    "rework": shop(inspections=Inspection("b", 0.2, back_to="a")),
    "scrap": shop(inspections=Inspection("a", 0.2)),
    "varying times": shop(second={"setup": 1}, variations=[Variation(exponential(1), of="setup"), Variation(1.1)]),
    "breakdowns": shop(breakdowns=Breakdowns(exponential(100), exponential(10), counts="busy")),
    "a pool": shop({"needs": {"crew": "processing"}}, {"needs": {"crew": "both"}}, resources=[Resource("crew", 2)]),
}


@pytest.mark.parametrize(
    ("kind", "policy"),
    [*((kind, "EDD") for kind in KINDS), ("buffers", "SPT"), ("rework", Reschedule(triggers=[]))],
    ids=str,
)
def test_littles_law_with_the_queues_that_an_onlooker_counts(kind, policy):
    """The figures are read off the finished schedule, and the onlooker counts in the running shop."""
    seen = []

    def count(view):
        held = {machine.job for machine in view.machines} - {None}
        seen.append((min(view.now, 4_000), *(len(set(view.waiting[stage]) - held) for stage in "ab"), len(held)))

    result = run(KINDS[kind], policy, count)
    times, *counts = np.array(seen).T
    a, b, on_machines = (each[:-1] @ np.diff(times) / 4_000 for each in counts)
    metrics, jobs = result.metrics, result.problem.jobs
    assert metrics.mean_queue == pytest.approx({"a": a, "b": b}, abs=1e-5)
    assert metrics.mean_wip == pytest.approx(a + b + on_machines, abs=1e-5)

    for stage in "ab":
        visits = sum(row.stage == stage for row in result.schedule.operations)
        assert metrics.mean_queue[stage] == pytest.approx(visits / 4_000 * metrics.mean_wait[stage], rel=0.08)
    entries = {row.job: row.time for row in result.events if row.event in ("arrival", "entry")}
    stay = np.mean([end - entries[job] for job, end in result.schedule.completions.items()])
    assert metrics.mean_wip == pytest.approx(len(jobs) / 4_000 * stay, rel=0.04)
    assert metrics.throughput == pytest.approx((len(jobs) - metrics.scrapped) / 4_000, rel=0.04)
