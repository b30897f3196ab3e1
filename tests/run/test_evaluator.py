"""The evaluator gives what `simulate` and `compare` give, for every kind of candidate."""

import math
import pickle
from dataclasses import replace

import pytest
from small_shops import job, one_machine

import shopwright
from shopwright import (
    Evaluator,
    InputError,
    Phase,
    Plan,
    Policy,
    Problem,
    Ranking,
    Reschedule,
    SetupMatrix,
    Shop,
    Stage,
    Step,
    compare,
    simulate,
)
from shopwright.run import evaluator as evaluator_module


def short(name, jobs=20):
    problem = shopwright.load(name)
    return replace(problem, arrivals=[replace(problem.arrivals[0], jobs=jobs)])


@pytest.mark.parametrize("engine", [None, "simpy"])
def test_every_kind_of_candidate_scores_as_in_simulate(engine):
    problem = shopwright.generate("pcb", jobs=16, seed=3)
    ids = [each.id for each in problem.jobs]
    candidates = [
        "sst+edd",
        Ranking(ids[::-1]),
        "slack + 3 * setup",
        {"smd": Ranking(ids[5:]), "aoi": Ranking(ids[::-2])},
        lambda waiting: -waiting.duration,
        Policy([Phase(0, {"aoi": "CR", "smd": "SPT"}), Phase(400, {"smd": Ranking(ids), "aoi": "ATC"})]),
        Policy([Phase(100 * n, dict.fromkeys(["smd", "aoi"], Ranking(ids[n:] + ids[:n]))) for n in range(7)]),
        simulate(problem, "MWCR").schedule,
        Policy([Phase(0, {"smd": "EDD", "aoi": "FIFO"}), Phase(300, {"smd": "SPT", "aoi": "FIFO"})]),
    ]
    results = [simulate(problem, each, objective="mean-flow-time") for each in candidates]
    evaluator = Evaluator(problem, objective="mean-flow-time", workers=2, engine=engine)
    scores = evaluator.score_all(iter(candidates))
    assert scores == [evaluator.score(each) for each in candidates] == [result.objective for result in results]
    assert [evaluator.metrics(each) for each in candidates] == [result.metrics for result in results]
    assert evaluator.result(candidates[1]).schedule.operations == results[1].schedule.operations
    assert evaluator.score_all([]) == []


def test_a_plan_waits_where_it_is_told_to():
    evaluator = Evaluator(one_machine([job("a", ("m", 2)), job("b", ("m", 3))]))
    assert evaluator.score(Plan([Step("a", 1, "m-1"), Step("b", 1, "m-1", not_before=10)])) == 13
    with pytest.raises(InputError, match="no step for job 'b'"):
        evaluator.score(Plan([Step("a", 1, "m-1")]))


@pytest.mark.parametrize("name", ["dynamic-job-shop", "pcb-live"])
def test_replications_are_those_of_compare(name):
    problem = short(name)
    evaluator = pickle.loads(pickle.dumps(Evaluator(problem, replications=3, seed=5)))
    comparison = compare(problem, ["SPT"], replications=3, seed=5, workers=1)
    assert evaluator.score("SPT") == pytest.approx(comparison.mean("SPT").mean)
    assert evaluator.metrics("SPT").makespan == pytest.approx(comparison.mean("SPT", "makespan").mean)


def test_rescheduling_is_a_candidate_unless_the_engine_must_be_the_compiled_one():
    problem, policy = short("dynamic-job-shop", 5), Reschedule(rule="SPT", evaluations=50)
    assert Evaluator(problem).score(policy) == simulate(problem, policy).objective
    with pytest.raises(InputError, match="cannot do rescheduling"):
        Evaluator(problem, engine="compiled").score(policy)


def test_slow_candidates_go_to_processes(monkeypatch):
    monkeypatch.setattr(evaluator_module, "_SECONDS_WORTH_PROCESSES", 0)
    evaluator = Evaluator(one_machine([job("a", ("m", 2)), job("b", ("m", 4))]), objective="mean-flow-time", workers=2)
    assert evaluator.score_all([lambda w, sign=sign: sign * w.duration for sign in (1, -1, 1)]) == [4, 5, 4]


def test_misuse_is_named():
    evaluator = Evaluator(one_machine([job("a", ("m", 2))]))
    with pytest.raises(InputError, match=r"Ranking\(ids\)"):
        evaluator.score(["a"])
    with pytest.raises(InputError, match="a list of candidates"):
        evaluator.score_all("SPT")
    with pytest.raises(InputError, match="'a' is used twice"):
        evaluator.score(Ranking(["a", "a"]))
    with pytest.raises(InputError, match="unknown machine 'lathe'"):
        evaluator.score(Plan([Step("a", 1, "lathe")]))
    with pytest.raises(InputError, match="needs one"):
        evaluator.score(Policy([Phase(0, {})]))
    with pytest.raises(InputError, match="unknown stage 'saw'"):
        evaluator.score(Policy([Phase(0, {"m": "SPT", "saw": "SPT"})]))
    with pytest.raises(InputError, match="Problem"):
        Evaluator("pcb-1")


@pytest.mark.parametrize("engine", [None, "simpy"])
def test_an_open_step_goes_to_the_machine_that_ends_it_first(engine):
    problem = Problem(Shop([Stage("m", 2)]), [job("a", ("m", 5)), job("b", ("m", 3)), job("c", ("m", 4))])
    plan = Plan([Step("a", 1, "m-2"), Step("b", 1, None), Step("c", 1, None, not_before=4)])
    evaluator = Evaluator(problem, engine=engine)
    assert evaluator.score(plan) == evaluator.metrics(plan).makespan == 8
    assert [row.job for row in evaluator.result(plan).schedule.by_machine["m-1"]] == ["b", "c"]


@pytest.mark.parametrize("engine", [None, "simpy"])
def test_what_is_not_feasible_scores_infinite(engine):
    setups = SetupMatrix({"white": {"black": 1}, "black": {"white": "forbidden"}})
    jobs = [job("w", ("m", 2), family="white"), job("b", ("m", 3), family="black")]
    evaluator = Evaluator(Problem(Shop([Stage("m", setup=setups)]), jobs), engine=engine)
    plans = [Plan([Step(name, 1, None) for name in order]) for order in ("wb", "bw")]
    candidates = [Ranking(["w", "b"]), Ranking(["b", "w"]), *plans]
    assert evaluator.score_all(candidates) == list(map(evaluator.score, candidates)) == [6, math.inf] * 2
    with pytest.raises(InputError, match="job w waits for m-1"):
        evaluator.metrics(candidates[1])


def test_every_candidate_meets_the_users_processes_as_in_compare():
    def maintenance(shop):
        shop.stop("m-1")
        yield shop.env.timeout(shop.random("repair").uniform(1, 9))
        shop.resume("m-1")

    problem, options = one_machine([job("a", ("m", 5)), job("b", ("m", 3))]), {"processes": [maintenance], "workers": 1}
    evaluator = Evaluator(problem, replications=3, **options)
    assert evaluator.score("SPT") == pytest.approx(
        compare(problem, ["SPT"], replications=3, **options).mean("SPT").mean
    )
    assert evaluator.score("SPT") == pytest.approx(evaluator.metrics("SPT").makespan)
    assert 9 < evaluator.result("SPT").objective != evaluator.result("SPT", 1).objective
    with pytest.raises(InputError, match="cannot do processes"):
        Evaluator(problem, engine="compiled", **options)


def test_a_ranking_of_other_jobs_does_not_pass_unsaid(caplog):
    problem = one_machine([job("a", ("m", 5)), job("b", ("m", 3))])
    evaluator = Evaluator(problem, objective="mean-flow-time")
    assert [evaluator.score(Ranking(["b", stranger, "a"])) for stranger in "xy"] == [5.5, 5.5]
    assert len(caplog.messages) == 1
    assert simulate(problem, Ranking(["b", "x", "a"])).notes[0] == caplog.messages[0]
    with pytest.raises(InputError, match="ids are like 'a'"):
        evaluator.score(Ranking(["0", "1"]))
    with pytest.raises(InputError, match=r"not 0; write Ranking\(\[problem.jobs"):
        Ranking([0, 1])
    with pytest.raises(InputError, match=r"give Plan\(steps\)"):
        evaluator.score([Step("a", 1, None)])
