"""The figures of small runs that are written out by hand."""

from dataclasses import replace

import pytest

from shopwright import Calendar, FamilySetup, Job, Machine, Objective, Operation, Problem, Result, Schedule, Shop, Stage
from shopwright.model import Rescheduling, Resource, ScheduledOperation


def run(problem, *rows):
    """Each row is a job, a machine, and its start and end, before which may come those of its setup."""
    numbers, made = {}, []
    for job, machine, *times in rows:
        numbers[job] = number = numbers.get(job, 0) + 1
        stage, family = problem.shop.stage_of(machine).name, problem.job(job)._family_at(number)
        times = [times[0], times[0], *times] if len(times) == 2 else times
        made.append(ScheduledOperation(job, number, stage, machine, family, *map(float, times)))
    return Schedule(problem, made)


def one_machine(releases, **keys):
    jobs = [Job(name, [Operation({"saw": 10})], release) for name, release in zip("ABC", releases, strict=True)]
    problem = Problem(Shop([Stage("saw", ["s"])]), jobs, objective=Objective.parse("mean-flow-time"), **keys)
    return run(problem, ("A", "s", 0, 10), ("B", "s", 10, 20), ("C", "s", 20, 30))


def line(saw=None, drill=None):
    stages = [Stage("saw", ["s"], **saw or {}), Stage("drill", ["d"], **drill or {})]
    return Problem(Shop(stages), [Job(name, [Operation({"saw": 1}), Operation({"drill": 5})]) for name in "ABC"])


def test_work_in_progress_and_queues_of_fixed_jobs_are_averaged_to_the_end():
    schedule = one_machine([0, 0, 15])
    metrics = schedule.metrics
    assert (metrics.mean_wip, metrics.throughput, metrics.p95_flow_time) == (1.5, 0.1, 19.5)
    assert (metrics.mean_queue, metrics.mean_wait) == ({"saw": 0.5}, {"saw": 5})
    level = schedule._history.in_shop().level()
    assert (level.times.tolist(), level.counts.tolist()) == ([0, 10, 15, 20, 30], [2, 1, 2, 1, 0])


def test_averages_end_at_until_or_else_at_the_last_arrival():
    arrived = one_machine([0, 0, 15], last_arrival=15).metrics
    assert (arrived.mean_wip, arrived.throughput) == pytest.approx((25 / 15, 1 / 15))
    assert arrived.utilization == {"saw": 1}
    long = one_machine([0, 0, 15], until=60).metrics
    assert (long.mean_wip, long.throughput, long.utilization) == (0.75, 0.05, {"saw": 0.5})


def test_a_result_honours_its_warm_up():
    result = Result(one_machine([0, 0, 15]), "FIFO", 0, lower_bound=15, warm_up=15)
    assert (result.objective, result.metrics.max_flow_time, result.metrics.mean_wait) == (15, 15, {"saw": 5})
    assert result.metrics.mean_wip == pytest.approx(20 / 15)
    assert list(result.to_pandas()["job"]) == ["C"]
    assert not result.proven_optimal and result.gap is None


def test_jobs_that_wait_outside_are_not_in_progress_but_their_flow_time_runs():
    metrics = one_machine([0, 0, 0], wip_limit=2).metrics
    assert (metrics.mean_wip, metrics.mean_wait["saw"], metrics.mean_flow_time) == pytest.approx((5 / 3, 20 / 3, 20))


def test_a_full_buffer_holds_a_job_on_its_machine_until_there_is_room():
    rows = [
        ("A", "s", 0, 1),
        ("B", "s", 1, 2),
        ("C", "s", 2, 3),
        ("A", "d", 1, 6),
        ("B", "d", 6, 11),
        ("C", "d", 11, 16),
    ]
    schedule = run(line(drill={"buffer": 1}), *rows)
    assert schedule._history.passage.left.tolist() == [1, 6, 2, 11, 6, 16]
    assert schedule.metrics.blocked == {"saw": 3 / 16, "drill": 0}
    assert schedule.metrics.mean_queue["drill"] == 9 / 16
    assert run(line(), *rows).metrics.mean_queue["drill"] == 12 / 16


@pytest.mark.parametrize("problem", [line(saw={"blocking": True}), line(drill={"buffer": 0})])
def test_without_a_buffer_a_job_holds_its_machine_and_is_in_no_queue(problem):
    rows = [
        ("A", "s", 0, 1),
        ("B", "s", 1, 2),
        ("C", "s", 6, 7),
        ("A", "d", 1, 6),
        ("B", "d", 6, 11),
        ("C", "d", 11, 16),
    ]
    metrics = run(problem, *rows).metrics
    assert (metrics.blocked["saw"], metrics.mean_queue["drill"], metrics.mean_wait["drill"]) == (0.5, 0, 0)


def test_downtime_is_a_share_of_the_shifts():
    calendar = Calendar(shifts=((0, 20),), period=40, outages=((15, 45),))
    problem = Problem(Shop([Stage("saw", [Machine("s", calendar=calendar)])]), [Job("A", [Operation({"saw": 20})])])
    schedule = run(problem, ("A", "s", 0, 50))
    assert (schedule.metrics.utilization["saw"], schedule.metrics.downtime["saw"]) == pytest.approx(
        (1, 1 / 3), abs=1e-6
    )
    assert schedule._history.machine_states(0, 50) == [("s", "saw", 0, 20, 0, 0, 10, 20)]


def test_a_setup_that_pauses_for_its_pool_counts_only_the_time_worked():
    setter = Resource("setter", calendar=Calendar(shifts=((0, 4),), period=10))
    shop = Shop([Stage("saw", ["s"], setup=6, needs={"setter": "setup"})], resources=[setter])
    metrics = run(Problem(shop, [Job("A", [Operation({"saw": 8})])]), ("A", "s", 0, 12, 12, 20)).metrics
    assert (metrics.setup_time, metrics.utilization) == (6, {"saw": 0.7})


def test_major_setups_follow_the_machine_and_the_operation():
    machine = Machine("s", setup=FamilySetup(1, 5), mounted="black")
    jobs = [Job("A", [Operation({"saw": 1}, family="white")], family="black")]
    jobs.append(Job("B", [Operation({"saw": 1}, setup=9)], family="white"))
    schedule = run(Problem(Shop([Stage("saw", [machine])]), jobs), ("A", "s", 0, 5, 5, 6), ("B", "s", 6, 16, 16, 17))
    assert [schedule.is_major(row) for row in schedule.operations] == [True, False]


def inspected():
    failed, passed = (Operation({"saw": 2}, inspection=outcome) for outcome in ("failed", "passed"))
    jobs = [Job("good", [failed, passed]), Job("bad", [failed], release=4)]
    return run(Problem(Shop([Stage("saw", ["s"])]), jobs), ("good", "s", 0, 2), ("good", "s", 2, 4), ("bad", "s", 4, 6))


def test_a_scrapped_job_is_no_throughput_and_does_not_shorten_the_mean_flow_time():
    schedule = inspected()
    metrics = schedule.metrics
    assert (metrics.reworks, metrics.scrapped, metrics.mean_flow_time, schedule.objective) == (1, 1, 4, 6)
    assert metrics.throughput == pytest.approx(1 / 6)


def test_the_event_table_tells_the_run_in_order():
    schedule = inspected()
    broken = replace(schedule.problem, shop=schedule.problem.shop._with_outages({"s": [(6, 7)]}))
    events = Result(
        replace(schedule, problem=broken), "FIFO", 0, 0, reschedules=[Rescheduling(4, "arrival", 1, 0)]
    ).events
    assert [(event.time, event.event, event.detail) for event in events[7:]] == [
        (4, "end", None),
        (4, "inspection", "passed"),
        (4, "arrival", None),
        (4, "queueing", None),
        (4, "reschedule", "arrival"),
        (4, "start", None),
        (6, "end", None),
        (6, "inspection", "scrapped"),
        (6, "failure", None),
        (7, "repair", None),
    ]
    assert events[4] == (2, "inspection", "good", 1, "saw", "s", "rework")
    assert len(events.to_pandas()) == len(events) == 17


def test_a_job_does_not_block_its_own_next_setup():
    shop = Shop([Stage("saw", ["s"], setup=3, setup_timing="during-lag", blocking=True)])
    problem = Problem(shop, [Job("A", [Operation({"saw": 2}), Operation({"saw": 2})])])
    metrics = run(problem, ("A", "s", 0, 3, 3, 5), ("A", "s", 5, 8, 8, 10)).metrics
    assert (metrics.utilization, metrics.blocked) == ({"saw": 1}, {"saw": 0})
