"""Fronts: what they hold, what is refused, and how they are saved."""

import csv
import json
import random
import signal
from itertools import permutations
from operator import le

import numpy as np
import pytest
from random_plants import LIMITS, PLANT, SHOP, random_plant
from small_shops import job

from shopwright import (
    InputError,
    Problem,
    SetupMatrix,
    Shop,
    Stage,
    check,
    generate,
    load_result,
    save_scenario,
    trade_off,
)
from shopwright.cli.main import main
from shopwright.optimize.trade_offs.archive import Archive, Point
from shopwright.optimize.trade_offs.weights import next_weights

TERMS = ("makespan", "total-tardiness")


def undominated(points):
    return sorted({p for p in points if not any(q != p and all(map(le, q, p)) for q in points)})


def draw(seed, jobs):
    """By job, the setup to each other one, and its own time and due date."""
    rng, names = random.Random(seed), "abcdefgh"[:jobs]
    setups = {a: {b: rng.randint(1, 30) for b in names if b != a} for a in names}
    return setups, {name: (rng.randint(1, 20), rng.randint(5, 80)) for name in names}


def one_machine(seed, jobs=6):
    setups, orders = draw(seed, jobs)
    made = [job(name, ("m", time), due=due) for name, (time, due) in orders.items()]
    return Problem(Shop([Stage("m", 1, SetupMatrix(setups, dict.fromkeys(orders, 0)))]), made)


def all_outcomes(seed, jobs=6):
    """The makespan, the total tardiness and the late jobs of each order."""
    setups, orders = draw(seed, jobs)
    for order in permutations(orders):
        end, late = 0, []
        for previous, name in zip((None, *order), order, strict=False):
            end += (setups[previous][name] if previous else 0) + orders[name][0]
            late.append(max(0, end - orders[name][1]))
        yield end, sum(late), np.count_nonzero(late)


@pytest.fixture(scope="module")
def front():
    return trade_off(one_machine(3), TERMS, generations=3, workers=1)


@pytest.mark.parametrize(("seed", "terms"), [(12, TERMS), (9, (*TERMS, "tardy-jobs"))])
def test_a_small_front_is_the_true_one(seed, terms):
    truth = undominated({outcome[: len(terms)] for outcome in all_outcomes(seed)})
    assert len(truth) > 3
    assert trade_off(one_machine(seed), terms, generations=12, workers=1).values == truth


def test_each_point_is_a_checked_result_whose_objective_suits_it(front):
    assert [(r.metrics.makespan, r.metrics.total_tardiness) for r in front.results] == front.values
    assert all(check(r.schedule) == [] and r.lower_bound <= r.objective for r in front.results)
    assert [str(front.results[end].problem.goal) for end in (0, -1)] == list(TERMS)


@pytest.mark.parametrize("method", ["memetic", "rule-switching", "rkga"])
def test_a_front_repeats_on_any_workers_and_leaves_the_users_generator_alone(method):
    problem, state = generate("pcb", jobs=20, seed=1), random.getstate()
    one, two = (
        trade_off(problem, "setup-time,mean-flow-time", method=method, generations=1, workers=n) for n in (1, 2)
    )
    assert one.values == two.values == undominated(one.values)
    assert len(one.values) > 1
    assert random.getstate() == state


@pytest.mark.parametrize("seed", range(4))
def test_plants(seed):
    plant = random_plant(seed, features=(*SHOP, *PLANT), always=LIMITS[1:] * (seed % 2))
    found = trade_off(plant, ["makespan", "mean-flow-time"], generations=1, workers=1)
    assert found.values == undominated(found.values)
    assert all(check(result.schedule) == [] for result in found.results)


def test_a_plant_without_a_feasible_schedule_says_so():
    setups = SetupMatrix({"a": {"b": "forbidden"}, "b": {"a": "forbidden"}}, {"a": 0, "b": 0})
    problem = Problem(Shop([Stage("m", 1, setups)]), [job("a", ("m", 1)), job("b", ("m", 2))])
    with pytest.raises(InputError, match="No schedule exists"):
        trade_off(problem, ["makespan", "mean-flow-time"], generations=1, workers=1)


def test_the_next_weights_make_the_neighbours_of_the_widest_gap_equally_good():
    ends = list(np.eye(2))
    assert next_weights(ends, np.array([[10.0, 90], [30, 10]])).tolist() == [4, 1]
    assert next_weights([*ends, np.array([4.0, 1])], np.array([[10.0, 90], [30, 10]])) is None
    assert next_weights([*ends, np.array([4.0, 1])], np.array([[10.0, 90], [11, 48], [30, 10]])).tolist() == [2, 1]


def test_thinning_keeps_the_ends_and_the_knee():
    archive = Archive([], None)
    archive.points = [Point(None, own, 0) for own in [(100, 900), (110, 50), (150, 49), (109, 800), (200, 0)]]
    assert [point.values for point in archive.spread(3)] == [(100, 900), (110, 50), (200, 0)]


def test_terms_that_do_not_conflict_give_one_plan_and_say_why():
    found = trade_off(generate("job-shop", jobs=2, machines=2), "makespan, Tardy_Jobs", generations=1, workers=1)
    assert (found.terms, len(found.results)) == (("makespan", "tardy-jobs"), 1)
    assert [note[:16] for note in found.notes] == ["No job has a due", "No trade-off was"]


def test_ctrl_c_keeps_the_plans_so_far():
    presses = [signal.SIGINT]
    found = trade_off(one_machine(3), TERMS, on_progress=lambda *_: presses and signal.raise_signal(presses.pop()))
    assert found.interrupted
    assert check(found.results[0].schedule) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["makespan"], "two or three terms"),
        (["makespan,tardy-jobs,setup-time,max-flow-time"], "two or three terms"),
        (["makespan,lateness"], "unknown objective 'lateness'"),
        (["makespan,Makespan"], "makespan is given twice"),
        (["makespan+tardiness,setup-time"], "is one name"),
        (["makespan,"], "is one name"),
        (["makespan,moved-operations"], "this problem has none"),
        (["makespan,setup-time", "--objective", "makespan"], "--objective cannot apply"),
        (["makespan,setup-time", "--method", "johnson"], "needs a search"),
        (["makespan,setup-time", "--method", "rule-switching", "--saving-points", "5"], "no saving points"),
        (["makespan,setup-time", "--population", "5"], "has no setting 'population'"),
    ],
)
def test_refusals(options, message, tmp_path, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["optimize", "time-lags-example", "--out", str(tmp_path / "out"), "--trade-off", *options])
    assert (stop.value.code, list(tmp_path.iterdir())) == (2, [])
    assert message in capsys.readouterr().err


def test_the_command_writes_a_table_a_chart_and_a_folder_for_each_plan(tmp_path, capsys):
    save_scenario(one_machine(3, jobs=3), tmp_path / "shop.toml")
    options = ["--trade-off", ",".join(TERMS), "--generations", "1", "--out", str(tmp_path / "out"), "--json"]
    with pytest.raises(SystemExit, match="0"):
        main(["optimize", str(tmp_path / "shop.toml"), *options])
    rows = list(csv.DictReader((tmp_path / "out" / "front.csv").read_text().splitlines()))
    assert list(rows[0]) == ["plan", *TERMS]
    assert [row["plan"] for row in rows] == [plan["plan"] for plan in json.loads(capsys.readouterr().out)["plans"]]
    for row in rows:
        metrics = load_result(tmp_path / "out" / row["plan"]).metrics
        assert (metrics.makespan, metrics.total_tardiness) == tuple(float(row[term]) for term in TERMS)
        assert (tmp_path / "out" / row["plan"] / "report.html").exists()
    assert (tmp_path / "out" / "front.png").read_bytes().startswith(b"\x89PNG")
