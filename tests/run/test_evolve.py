"""`evolve` finds a formula where there is one to find, and says so where there is none."""

import json
import math
import random
import signal
from dataclasses import replace

import pytest
from small_shops import job, one_machine

import shopwright
from shopwright import (
    Arrivals,
    Breakdowns,
    Evaluator,
    FamilySetup,
    InputError,
    Job,
    JobType,
    Operation,
    Problem,
    Shop,
    Stage,
    compare,
    evolve,
)
from shopwright.cli.main import main
from shopwright.model.evolved import Trial
from shopwright.model.formulas import written
from shopwright.rules.terminals import parse


def book(seed=0):
    """A good rule weighs both times and the setup against each other, which no named one does."""
    draw = random.Random(seed).randint
    routes = [[Operation({stage: draw(1, 99)}) for stage in ("cut", "sew")] for _ in range(20)]
    jobs = [Job(f"j{n}", route, family="ABCDE"[n % 5]) for n, route in enumerate(routes)]
    shop = Shop([Stage("cut", setup=FamilySetup(0, 40)), Stage("sew")])
    return Problem(shop, jobs, f"book {seed}", "mean-flow-time")


def live_shop(**more):
    names = ["a", "b", "c", "d"]
    route = [{name: {"distribution": "uniform", "low": 1, "high": 99}} for name in names]
    arrivals = Arrivals([JobType(route, shuffle=True)], jobs=20, utilization=0.95)
    return Problem(Shop([Stage(name) for name in names]), arrivals=[arrivals], objective="mean-flow-time", **more)


def test_a_formula_carries_over_to_a_book_that_it_has_not_met():
    evolved = evolve([book(n) for n in range(4)], test=book(9), generations=8, workers=1)
    assert evolved.is_better
    assert "is better than" in evolved.verdict
    assert {trial.problem for trial in evolved.trials} == {"book 9"}
    assert evolved.books[0] == ("book 9", "test", *Evaluator(book(9)).score_all([evolved.policy, evolved.named_policy]))
    assert len(evolved.formulas["cut"]) < 250


def test_where_a_named_rule_is_optimal_it_says_so_and_keeps_that():
    problem = one_machine([job(f"j{n}", ("m", n)) for n in (5, 3, 8, 1, 9)])
    evolved = evolve(problem, objective="mean-flow-time", generations=2)
    assert (evolved.formulas, evolved.is_better) == ({"m": "SPT"}, False)
    assert "no better" in evolved.verdict
    assert "other copies of the same books" in evolved.notes[0]


def test_without_a_choice_there_is_nothing_to_evolve():
    evolved = evolve(one_machine([job("a", ("m", 2))]), generations=2)
    assert evolved.generations == 0
    assert any("nothing to evolve" in text for text in evolved.notes)


@pytest.mark.parametrize("disturbances", [{}, {"breakdowns": [Breakdowns(300, 40)]}])
def test_the_test_is_on_the_replications_of_compare(disturbances):
    problem = live_shop(**disturbances)
    evolved = evolve(problem, generations=2, seed=3)
    comparison = compare(problem, [evolved.policy], replications=3, seed=3, workers=1)
    compared = [run.metrics["objective"] for run in comparison.runs]
    assert [trial.evolved for trial in evolved.trials[:3]] == pytest.approx(compared, abs=1.5e-6)  # a mean is rounded
    assert len(set(evolved.formulas.values())) == 1


def test_workers_and_the_global_generator_play_no_part():
    state = random.getstate()
    one, two = (evolve(book(), generations=3, seed=1, workers=workers) for workers in (1, 3))
    assert (one.policy, one.trials, one.history) == (two.policy, two.trials, two.history)
    assert random.getstate() == state


def test_of_many_books_some_are_kept_from_training():
    evolved = evolve([book(n) for n in range(5)], generations=0, per_stage=False)
    assert [trial.case for trial in sorted(evolved.books)] == ["training"] * 3 + ["validation", "test"]
    assert len(set(evolved.formulas.values())) == 1 or evolved.policy == evolved.named_policy


def test_ctrl_c_keeps_the_best_so_far():
    def interrupt(point, spent):
        if point.generation == 2:
            signal.raise_signal(signal.SIGINT)

    evolved = evolve(book(), generations=20, on_progress=interrupt)
    assert (evolved.interrupted, evolved.generations) == (True, 2)
    assert evolved.trials


def test_the_verdict_follows_the_interval_and_the_failures():
    policy, named = (shopwright.simulate(book(), rule).policy for rule in ("-duration", "SPT"))

    def judged(*values):
        trials = [Trial("book", "copy", value, 100) for value in values]
        return shopwright.Evolved(policy, "SPT", named, book().goal, trials)

    assert "is better than the best named rule (SPT): its mean-flow-time is 10.0% ± 2.5%" in judged(89, 90, 91).verdict
    assert "no better" in judged(70, 110, 105).verdict
    assert "may be chance" in judged(70, 110, 105).verdict
    assert "10.0% ± 2.5% higher" in judged(109, 110, 111).verdict
    failing = judged(89, 90, 91, math.inf)
    assert not failing.is_better
    assert "no feasible schedule on 1 of them" in failing.verdict
    assert judged(math.inf).summary()["difference"] is None


def test_misuse_is_named():
    with pytest.raises(InputError, match="not of one shop"):
        evolve([book(), live_shop()])
    with pytest.raises(InputError, match="one objective for all"):
        evolve([book(), replace(book(1), objective="makespan")])
    with pytest.raises(InputError, match="takes problems"):
        evolve("pcb-1")
    with pytest.raises(InputError, match="at least one problem"):
        evolve([])


def test_the_command_writes_a_policy_that_simulate_runs(tmp_path, capsys):
    scenario, out = tmp_path / "book.toml", tmp_path / "out"
    shopwright.save_scenario(book(), scenario)
    with pytest.raises(SystemExit, match="0"):
        main(["evolve", str(scenario), "--generations", "2", "--out", str(out)])
    summary, said = json.loads((out / "evolved.json").read_text("utf-8")), capsys.readouterr()
    assert summary["formulas"]["cut"] in said.out
    assert summary["verdict"] in said.out
    assert "Generation 2" in said.err
    assert shopwright.simulate(book(), out / "policy.json").objective == summary["tables"][1]["rows"][0][2]


@pytest.mark.parametrize("text", ["due - (now - 2) / (setup * 3)", "-(due + 1e-07) * min(slack, -2)", "due / now * 5"])
def test_a_formula_is_written_as_it_is_read(text):
    assert written(parse(text)) == text
