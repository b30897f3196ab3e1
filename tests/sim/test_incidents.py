"""Work that is cut off and done anew, repairs that hold a pool, and jobs that are cancelled halfway."""

from dataclasses import replace

import pytest
from small_shops import job, one_machine, times_of

import shopwright as sw
from shopwright import Breakdowns, Calendar, InputError, Job, Machine, Operation, Problem, Shop, Stage, check, simulate
from shopwright.report.pool_use import pool_uses


def kiln(*times, calendar=None, **keys):
    shop = Shop([Stage("m", [Machine("m-1", calendar=calendar)], interruptible=False)])
    return Problem(shop, [job(name, ("m", time)) for name, time in zip("abc", times, strict=False)], **keys)


def stopping(machine, *windows):
    def process(shop):
        for begin, end in windows:
            yield shop.env.timeout(begin - shop.env.now)
            shop.stop(machine)
            yield shop.env.timeout(end - begin)
            shop.resume(machine)

    return process


@pytest.mark.parametrize("policy", ["FIFO", sw.Plan([("a", 1, "m-1")]), sw.Reschedule(evaluations=20)])
def test_a_stop_spoils_work_that_may_not_pause(policy):
    result = simulate(kiln(50), policy, processes=[stopping("m-1", (20, 25), (55, 60))])
    assert times_of(result) == {("a", 1): (0, 60, 110)}
    assert not result.problem.shop.stages[0].interruptible
    assert result.problem.jobs == kiln(50).jobs
    assert result.metrics.utilization == {"m": 1}


def test_a_breakdown_does_too_and_the_lost_work_wears_the_machine():
    result = simulate(kiln(30, 30, breakdowns=[Breakdowns(50, 5, counts="busy")]))
    assert times_of(result) == {("a", 1): (0, 0, 30), ("b", 1): (30, 55, 85)}


def test_an_operation_may_forbid_a_pause_that_its_stage_allows():
    problem = one_machine([Job("a", [Operation({"m": 10}, interruptible=False)])], setup=4)
    result = simulate(problem, processes=[stopping("m-1", (2, 3), (9, 11))])
    assert times_of(result) == {("a", 1): (0, 11, 21)}


def test_the_new_try_waits_for_a_shift_that_holds_it():
    result = simulate(kiln(6, calendar=Calendar([(0, 8)], 24)), processes=[stopping("m-1", (2, 3), (10, 12))])
    assert times_of(result) == {("a", 1): (0, 24, 30)}


def test_work_that_overruns_its_shift_is_done_anew():
    problem = kiln(3, calendar=Calendar([(0, 8)], 24), variations=[sw.Variation(1.5)])
    assert times_of(simulate(replace(problem, jobs=[job("a", ("m", 4), release=3)]))) == {("a", 1): (3, 24, 30)}
    with pytest.raises(InputError, match="take 9, which no shift holds"):
        simulate(replace(problem, variations=[sw.Variation(3)]))


def test_work_that_can_never_get_through_is_refused():
    with pytest.raises(InputError, match="job a, operation 1, on m-1 may not pause, and has been cut off"):
        simulate(kiln(30, breakdowns=[Breakdowns(20, 5)]))


def test_the_first_try_has_taken_the_job_off_its_last_machine(tmp_path):
    shop = Shop([Stage("mix", blocking=True), Stage("bake", interruptible=False)])
    jobs = [Job("a", [Operation({"mix": 5}, max_lag=0), Operation({"bake": 20})]), job("b", ("mix", 30))]
    result = simulate(Problem(shop, jobs), processes=[stopping("bake-1", (10, 12))])
    assert times_of(result) == {("a", 1): (0, 0, 5), ("a", 2): (5, 12, 32), ("b", 1): (5, 5, 35)}
    assert (result.problem.jobs[0].operations[0].max_lag, result.metrics.blocked["mix"]) == (0, 0)
    sw.save_result(result, tmp_path / "run")
    stored = sw.load_result(tmp_path / "run")
    assert (check(stored.schedule), stored.metrics) == ([], result.metrics)
    assert not sw.solve(stored.problem, generations=1).problem.incidents.lost_work


def test_a_repair_holds_its_pool_from_when_a_unit_is_free():
    shop = Shop([Stage("m", 2)], resources=[sw.Resource("fitter")])
    jobs = [job(name, ("m", 15)) for name in "ab"]
    result = simulate(Problem(shop, jobs, breakdowns=[Breakdowns(10, 4, needs="fitter")]))
    assert result.problem.incidents.repairs == (("fitter", "m-1", 10, 14), ("fitter", "m-2", 14, 18))


def test_a_job_that_is_cancelled_halfway_is_not_delivered():
    def cancel(shop):
        yield shop.env.timeout(1)
        shop.cancel("a")

    problem = one_machine([job("a", ("m", 4), ("m", 4), due=2), job("b", ("m", 6))])
    metrics = simulate(problem, processes=[cancel]).metrics
    assert (metrics.throughput, metrics.mean_flow_time, metrics.tardy_jobs, metrics.scrapped) == (1 / 10, 10, 0, 0)


def test_repairs_count_in_the_use_of_their_pool(tmp_path):
    shop = Shop([Stage("m")], resources=[sw.Resource("fitter")])
    result = simulate(Problem(shop, [job("a", ("m", 15))], breakdowns=[Breakdowns(10, 5, needs="fitter")]))
    (use,) = pool_uses(result.schedule)
    assert (use.utilization, use.level()) == (5 / 20, ([0, 10, 15], [0, 1, 0]))
    sw.save_result(result, tmp_path / "run")
    sw.save_scenario(result.problem, tmp_path / "again.toml")
    assert sw.load(tmp_path / "again.toml").jobs == result.problem.jobs
