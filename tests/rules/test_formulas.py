"""Formulas, the rules that are made of them, and rankings: on small examples, and alike on both engines."""

import random
from dataclasses import replace

import pytest
from random_shops import random_problem
from small_shops import job, one_machine, order_of

from shopwright import FamilySetup, InputError, Phase, Policy, Problem, Ranking, Shop, Stage, simulate
from shopwright.cli.policies import read_policies
from shopwright.model.formulas import MAX_NESTING, MAX_TERMS
from shopwright.rules.dispatching import RULE_NAMES
from shopwright.rules.terminals import TERMINALS, parse
from shopwright.sim.dispatch.priorities import Tally, priority
from shopwright.sim.engines import CompiledEngine
from shopwright.sim.instance.numbering import NumberedProblem
from shopwright.sim.stochastic.sampling import Seed

engines = pytest.mark.parametrize("engine", ["simpy", "compiled"])


def value_of(formula):
    """For the first operation of job a, at time 5, while b waits with it and c waits at the next stage."""
    jobs = [
        job("a", ("m", 2), ("n", 6), release=1, due=21, weight=4, family="A"),
        job("b", ("m", 3), family="B"),
        job("c", ("n", 7)),
    ]
    numbered = NumberedProblem(Problem(Shop([Stage("m", setup=FamilySetup(1, 4)), Stage("n")]), jobs))
    tally = Tally(numbered)
    for task in numbered.tasks:
        if task.is_first:
            tally.join(task)
    return priority(formula, tally).key(numbered.tasks[0], 0, 5_000_000, 1_000_000, 4_000_000)


def test_every_terminal():
    assert {name: value_of(name) for name in TERMINALS} == {
        **{"now": 5, "joined": 1, "duration": 2, "remaining": 8, "setup": 4, "mean_setup": 2.5},
        **{"due": 21, "weight": 4, "release": 1, "slack": 8, "latest_start": 13, "critical_ratio": 2},
        **{"operation_due": 6, "operations_left": 2, "next_duration": 6, "next_queue": 7},
        **{"queue_work": 5, "queue_jobs": 2, "family_work": 2, "family_jobs": 1},
    }


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("8 - 2 - 1 + 8 / 2 / 2", 7),
        ("-(Duration + .5e1) * -2", 14),
        ("min(3, 1, 2) + max(now, 1) + abs(-2) + log(1)", 8),
        ("ceil(2.5) + CEIL(1.1 * 10) + ceil(-0.5)", 14),
        ("1 / 0", float("inf")),
        ("-1 / 0", -float("inf")),
        ("0 / 0", 0),
        ("1 / 0 - 1 / 0", float("inf")),
    ],
)
def test_arithmetic(formula, value):
    assert value_of(formula) == value


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("duration / wieght", "unknown terminal 'wieght'. Did you mean 'weight'"),
        ("sqrt(due)", "unknown function 'sqrt'"),
        ("due ** 2", r"but found '\*'"),
        ("(due + 1", r"expected '\)', but found the end"),
        ("due +", "but found the end"),
        ("2 due", "but found 'due'"),
        ("min(due)", "a second value for min"),
        ("abs(due, 1)", "but found ','"),
        ("due.real", r"but found '\.'"),
        ("1e999", "too large"),
        ("(" * 21 + "due" + ")" * 21, "limit of 20"),
        ("+".join(["due"] * 201), "limit of 200"),
        ("due" + " " * 2000, "limit of 2,000"),
    ],
)
def test_what_is_no_formula_is_refused(formula, message):
    with pytest.raises(InputError, match=message):
        parse(formula)


@engines
def test_the_longest_and_the_deepest_formula_run(engine):
    problem = one_machine([job("a", ("m", 2)), job("b", ("m", 1))])
    deepest = "1 + 1 * max(0, " * MAX_NESTING + "1 + 1 * duration" + ")" * MAX_NESTING
    for formula in (deepest, "+".join(["duration"] * MAX_TERMS)):
        assert order_of(simulate(problem, formula, engine=engine)) == "ba"


@engines
@pytest.mark.parametrize(
    ("rule", "order"),
    [
        ("WSPT", "bca"),  # 4 / 0, 6 / 3 and 3 / 1
        ("MOD", "acb"),  # the operations are due at 2, 30 and 5, and a could end at 4
        ("ATC", "cba"),  # b's slack of 24 outweighs its weight
        ("WINQ", "bca"),  # y waits at a's next stage
        ("pt + winq", "cba"),
        ("2PT+WINQ+NPT", "cba"),
        ("SST+ -duration", "bac"),
    ],
)
def test_the_named_formulas(engine, rule, order):
    jobs = [
        job("a", ("m", 4), ("n", 4), due=4, weight=0),
        job("b", ("m", 6), due=30, weight=3),
        job("c", ("m", 3), due=5),
        *(job(name, ("n", 50)) for name in "xy"),
    ]
    assert order_of(simulate(Problem(Shop([Stage("m"), Stage("n")]), jobs), rule, engine=engine)) == order


@engines
def test_atcs_weighs_the_setup_that_atc_ignores(engine):
    jobs = [job(name, ("m", time), family=f, due=0) for name, time, f in zip("abc", (1, 2, 3), "ABA", strict=True)]
    problem = one_machine(jobs, setup=FamilySetup(0, 5))
    assert [order_of(simulate(problem, rule, engine=engine)) for rule in ("ATC", "ATCS")] == ["abc", "acb"]


@engines
def test_jobs_that_a_ranking_lacks_come_last(engine):
    problem = one_machine([job(name, ("m", 1)) for name in "abcd"])
    assert order_of(simulate(problem, Ranking(["d", "b"]), engine=engine)) == "dbac"


@pytest.mark.parametrize(("ids", "message"), [("ab", "a list of job ids"), ([0], "text"), (["a", "a"], "used twice")])
def test_a_ranking_takes_distinct_ids(ids, message):
    with pytest.raises(InputError, match=message):
        Ranking(ids)


def test_formulas_and_rankings_are_saved(tmp_path):
    policy = Policy([Phase(0, {"m": Ranking(["b", "a"]), "n": "min(due, now)"})])
    policy.save(tmp_path / "policy.json")
    assert Policy.load(tmp_path / "policy.json") == policy


def test_the_commas_of_a_formula_separate_no_stages():
    problem = Problem(Shop([Stage("m"), Stage("n")]), [job("a", ("m", 1))])
    (policy,) = read_policies(["max(due, min(now, 1)),n=min(due, 2)"], problem, {})
    assert policy.phases[0].rules == {"m": "max(due, min(now, 1))", "n": "min(due, 2)"}


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice([*TERMINALS, "0", "2.5"])
    form = rng.choice(
        ["ceil({})", "({} + {})", "({} - {})", "{} * {}", "{} / {}", "min({}, {})", "max({}, {})", "-{}", "abs({})"]
    )
    return rng.choice([form] * 9 + ["log({})"]).format(*(random_formula(rng, rng.randrange(depth)) for _ in "ab"))


def test_both_engines_make_the_same_choices():
    for seed in range(300):
        rng, problem = random.Random(seed), random_problem(seed, jobs=14, machines=2)
        problem = replace(problem, jobs=[replace(each, weight=rng.choice([0, 1, 3])) for each in problem.jobs])
        ids = [each.id for each in problem.jobs]
        rules = [rng.choice(["", "", "SST+"]) + random_formula(rng, rng.randint(0, 4)) for _ in range(4)]
        rules += [Ranking(rng.sample(ids, len(ids) - 2)), rng.choice(RULE_NAMES)]
        policy = Policy([Phase(t, {stage.name: rng.choice(rules) for stage in problem.shop.stages}) for t in (0, 15)])
        compiled = CompiledEngine(NumberedProblem(problem), Seed(seed))
        assert compiled.schedule(compiled.policy_slots(policy)).operations == compiled.run_policy(policy).operations, (
            seed
        )
