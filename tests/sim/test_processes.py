"""A user's own SimPy processes in the running shop."""

import traceback
from dataclasses import replace

import pytest
import simpy
from small_shops import job, one_machine, order_of, times_of

from shopwright import InputError, Plan, Problem, Resource, Shop, Stage, Step, check, simulate

TWO = one_machine([job("a", ("m", 10)), job("b", ("m", 20))])


def at(time, action):
    def process(shop):
        yield shop.env.timeout(time)
        action(shop)

    return process


def run(problem, *processes, policy="FIFO", **options):
    result = simulate(problem, policy, processes=processes, **options)
    assert check(result.schedule) == []
    return result


def ends(result):
    return dict(result.schedule.completions)


@pytest.mark.parametrize("policy", ["FIFO", "reschedule", Plan([Step("a", 1, "m-1"), Step("b", 1, "m-1")])])
def test_work_pauses_between_a_stop_and_its_resume(policy):
    stop, resume = at(4, lambda shop: shop.stop("m-1")), at(7, lambda shop: shop.resume("m-1"))
    assert run(TWO, stop, resume, policy=policy).metrics.makespan == 33


def test_overlapping_stops_each_need_their_resume():
    stop, resume = (lambda shop: shop.stop("m-1")), (lambda shop: shop.resume("m-1"))
    assert ends(run(TWO, at(1, stop), at(2, stop), at(3, resume), at(6, resume))) == {"a": 15, "b": 35}


def test_a_stop_pauses_a_setup():
    problem = one_machine([job("a", ("m", 10))], setup=4)
    result = run(problem, at(1, lambda shop: shop.stop("m-1")), at(3, lambda shop: shop.resume("m-1")))
    assert times_of(result) == {("a", 1): (0, 6, 16)}


@pytest.mark.parametrize("policy", ["SPT", "reschedule", Plan([Step("a", 1, "m-1"), Step("b", 1, "m-1")])])
def test_an_added_job_comes_now_or_at_its_later_release(policy):
    def rush(shop):
        shop.add(job("c", ("m", 1)))
        shop.add(job("d", ("m", 1), release=50))

    result = run(TWO, at(5, rush), policy=policy)
    assert [result.schedule.problem.job(name).release for name in "cd"] == [5, 50]
    assert ends(result)["d"] == 51


def test_an_added_job_may_wait_for_others():
    problem = Problem(Shop([Stage("m"), Stage("n")]), [job("a", ("m", 10)), job("b", ("m", 20))])
    assert ends(run(problem, at(12, lambda shop: shop.add(job("c", ("n", 1), after=["a", "b"])))))["c"] == 31


def test_cancelling_drops_what_has_not_begun():
    problem = one_machine([job("a", ("m", 10), ("m", 10)), job("b", ("m", 20)), job("c", ("m", 5))])
    result = run(problem, at(5, lambda shop: [shop.cancel("a"), shop.cancel("b")]))
    assert times_of(result) == {("a", 1): (0, 0, 10), ("c", 1): (10, 10, 15)}


def test_a_process_waits_for_an_operation_and_for_a_job():
    seen = []

    def follow(shop):
        for event in (("a", 1), ("a",), ("a", 1)):
            yield shop.finished(*event)
            seen.append(shop.env.now)

    run(one_machine([job("a", ("m", 3), ("m", 4))]), follow)
    assert seen == [3, 7, 7]


def test_the_end_of_the_last_job_may_bring_another():
    def reorder(shop):
        for last, new in ("bc", "cd"):
            yield shop.finished(last)
            shop.add(job(new, ("m", 5)))

    assert ends(run(TWO, reorder))["d"] == 40


def test_switching_the_rule():
    problem = one_machine([job(name, ("m", time)) for name, time in zip("abcd", (1, 2, 3, 4), strict=True)])
    assert order_of(run(problem, at(0.5, lambda shop: shop.use("0 - duration")), policy="SPT")) == "adcb"


def test_calling_for_a_plan_under_a_plain_rule():
    problem = replace(
        one_machine([job("a", ("m", 5)), job("b", ("m", 9)), job("c", ("m", 1))]), objective="mean-flow-time"
    )
    result = run(problem, at(1, lambda shop: shop.reschedule()))
    assert order_of(result) == "acb"
    assert [(event.time, event.cause) for event in result.reschedules] == [(1, "process")]


def test_simpy_resources_work_in_the_shops_time():
    def servicing(shop):
        fitter = simpy.Resource(shop.env)

        def service(machine):
            shop.stop(machine)
            with fitter.request() as turn:
                yield turn
                yield shop.env.timeout(2.5)
            shop.resume(machine)

        yield shop.env.timeout(1)
        yield shop.env.all_of([shop.env.process(service(name)) for name in ("m-1", "n-1")])

    problem = Problem(Shop([Stage("m"), Stage("n")]), [job("a", ("m", 10)), job("b", ("n", 10))])
    assert ends(run(problem, servicing)) == {"a": 12.5, "b": 15}


def test_paused_work_keeps_its_operator():
    stages = [Stage(name, needs={"people": "processing"}) for name in "mn"]
    problem = Problem(Shop(stages, resources=[Resource("people", 1)]), [job("a", ("m", 10)), job("b", ("n", 10))])
    result = run(problem, at(1, lambda shop: shop.stop("m-1")), at(6, lambda shop: shop.resume("m-1")))
    assert ends(result) == {"a": 15, "b": 25}


def test_a_sampler_without_end_sees_the_queue_and_ends_with_the_last_job():
    seen = []

    def sampler(shop):
        yield shop.env.timeout(1)
        while True:
            seen.append([*shop.view().waiting["m"]])
            yield shop.env.timeout(10)

    run(TWO, sampler)
    assert seen == [["b"], [], []]


def test_random_numbers_follow_the_replication_and_not_the_policy():
    drawn = []
    for policy, replication in (("SPT", 0), ("0 - duration", 0), ("SPT", 1)):
        run(TWO, at(1, lambda shop: drawn.append(shop.random("x").random())), policy=policy, replication=replication)
    assert drawn[0] == drawn[1] != drawn[2]


def test_an_exception_keeps_its_traceback():
    def faulty(shop):
        yield shop.env.timeout(1)
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine") as caught:
        run(TWO, faulty)
    assert "faulty" in [frame.name for frame in traceback.extract_tb(caught.value.__traceback__)]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda shop: shop.stop("lathe"), "unknown machine 'lathe'"),
        (lambda shop: shop.resume("m-1"), "none has stopped it"),
        (lambda shop: shop.add(job("a", ("m", 1))), "that id is taken"),
        (lambda shop: shop.add(job("c", ("saw", 1))), "saw"),
        (lambda shop: shop.add("c"), "Job"),
        (lambda shop: shop.cancel("z"), "unknown job 'z'"),
        (lambda shop: shop.finished("a", 2), "operation of job 'a'"),
        (lambda shop: shop.use("BEST"), "BEST"),
        (lambda shop: shop.stop("m-1"), "m-1.*stopped"),
    ],
)
def test_misuse_is_named(action, message):
    with pytest.raises(InputError, match=message):
        run(TWO, at(1, action))


def test_a_stop_without_resume_ends_the_run_beside_an_endless_process():
    def ticking(shop):
        while True:
            yield shop.env.timeout(1)

    with pytest.raises(InputError, match=r"m-1.*stopped"):
        run(TWO, at(1, lambda shop: shop.stop("m-1")), ticking)
