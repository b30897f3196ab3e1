"""Each rule, routing rule and tie-break on a shop small enough to work out by hand, on both engines."""

from pathlib import Path

import numpy as np
import pytest
from small_shops import job, one_machine, order_of

from shopwright import FamilySetup, InputError, Machine, Phase, Policy, Problem, Shop, Stage, simulate
from shopwright.rules.dispatching import RULES
from shopwright.rules.terminals import TERMINALS

engines = pytest.mark.parametrize("engine", ["simpy", "compiled"])


@engines
@pytest.mark.parametrize(
    ("rule", "order"),
    [
        ("FIFO", "xcab"),
        ("SPT", "xbca"),
        ("EDD", "xbac"),
        ("MST", "xabc"),
        ("CR", "xacb"),
        ("MWCR", "xcab"),
        ("LWKR", "xbac"),
    ],
)
def test_the_lowest_value_wins(engine, rule, order):
    # At time 10, a, b and c have 8, 2 and 24 of work left, slacks of 12, 16 and 36, and ratios of 2.5, 9 and 2.5.
    jobs = [
        job("x", ("m", 10)),
        job("a", ("m", 8), release=2, due=30),
        job("b", ("m", 2), release=3, due=28),
        job("c", ("m", 4), ("n", 20), release=1, due=70),
    ]
    problem = Problem(Shop([Stage("m"), Stage("n")]), jobs)
    assert order_of(simulate(problem, rule, engine=engine)) == order


@engines
def test_sst_keeps_to_the_mounted_family_and_then_follows_its_second_rule(engine):
    jobs = [
        job(name, ("m", 1), family=family, due=due)
        for name, family, due in zip("abcd", "ABAA", (1, 2, 9, 3), strict=True)
    ]
    assert order_of(simulate(one_machine(jobs, setup=FamilySetup(1, 5)), "SST+EDD", engine=engine)) == "adcb"


@engines
def test_the_fastest_idle_machine_chooses_first_and_ties_go_to_the_first_job(engine):
    shop = Shop([Stage("m", [Machine("slow"), Machine("fast", speed=2)])])
    result = simulate(Problem(shop, [job("a", ("m", 4)), job("b", ("m", 4))]), "SPT", engine=engine)
    assert {row.job: (row.machine, row.end) for row in result.schedule.operations} == {
        "a": ("fast", 2),
        "b": ("slow", 4),
    }


@engines
def test_a_job_whose_cart_is_in_use_is_passed_over(engine):
    shop = Shop([Stage("m", 2, FamilySetup(1, 5), carts_per_family=1)])
    jobs = [job("a", ("m", 9), family="A"), job("b", ("m", 9), family="A"), job("c", ("m", 20), family="B")]
    result = simulate(Problem(shop, jobs), "FIFO", engine=engine)
    assert (order_of(result), order_of(result, "m-2")) == ("ab", "c")


@engines
@pytest.mark.parametrize(("routing", "on_fast"), [("shortest-time", "abc"), ("least-work", "ac"), ("pooled", "ac")])
def test_routing(engine, routing, on_fast):
    shop = Shop([Stage("m", [Machine("slow"), Machine("fast", speed=2)])])
    result = simulate(Problem(shop, [job(name, ("m", 4)) for name in "abc"]), routing=routing, engine=engine)
    assert order_of(result, "fast") == on_fast


@engines
def test_a_policy_switches_rules_at_its_time(engine):
    problem = one_machine([job(name, ("m", time)) for name, time in zip("abcd", (1, 2, 3, 4), strict=True)])
    policy = Policy([Phase(0, {"m": "SPT"}), Phase(3, {"m": "MWCR"})])
    assert order_of(simulate(problem, policy, engine=engine)) == "abdc"


def test_a_rule_written_in_python():
    problem = one_machine([job("a", ("m", 2)), job("b", ("m", 3), weight=6), job("c", ("m", 1))])
    assert order_of(simulate(problem, lambda waiting: waiting.duration / waiting.job.weight)) == "bca"
    with pytest.raises(InputError, match="cannot do a rule written in Python"):
        simulate(problem, lambda waiting: 0, engine="compiled")


@pytest.mark.parametrize(("choice", "message"), [("EED", "Did you mean 'EDD'"), ({"x": "EDD"}, "unknown stage 'x'")])
def test_unknown_names_are_refused_with_the_choices(choice, message):
    with pytest.raises(InputError, match=message):
        simulate(one_machine([job("a", ("m", 1))]), choice)


def test_the_manual_gives_every_rule_and_terminal():
    text = (Path(__file__).parents[2] / "docs" / "rules.md").read_text(encoding="utf-8")
    for name, formula in RULES.items():
        (line,) = (line for line in text.splitlines() if line.startswith(f"| `{name}` |"))
        assert formula.removeprefix(RULES["ATC"] + " ") in line
    assert [name for name in TERMINALS if f"`{name}`" not in text] == []


@pytest.mark.parametrize("nothing", [None, float("nan"), np.float32("nan")])
def test_an_operation_for_which_a_function_has_no_number_comes_last(nothing):
    values = {"a": nothing, "b": 2, "c": 1}
    result = simulate(one_machine([job(name, ("m", 1)) for name in values]), lambda waiting: values[waiting.job.id])
    assert order_of(result) == "cba"
    assert f"returned {nothing}" in result.notes[0]
