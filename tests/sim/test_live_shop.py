"""Random arrivals and disturbances: common random numbers, and no sight of the future."""

from dataclasses import replace

import numpy as np
import pytest
from small_shops import job, one_machine

from shopwright import (
    Breakdowns,
    Distribution,
    InputError,
    Inspection,
    Problem,
    Reschedule,
    Resource,
    Shop,
    Stage,
    Variation,
    load,
    simulate,
)
from shopwright.model.distribution import DISTRIBUTIONS
from shopwright.run.controls import as_control
from shopwright.run.replication import run_replication
from shopwright.sim.instance.numbering import NumberedProblem
from shopwright.sim.shop import choosing
from shopwright.sim.shop.running import run_shop
from shopwright.sim.stochastic.draws import draw
from shopwright.sim.stochastic.sampling import Seed, replicate


def run(problem, policy, replication=0):
    return run_replication(replicate(problem, Seed(0, replication)), as_control(policy, problem))


def short(name, jobs):
    problem = load(name)
    return replace(problem, arrivals=[replace(problem.arrivals[0], jobs=jobs)])


@pytest.mark.parametrize("kind", [kind for kind in DISTRIBUTIONS if kind != "empirical"])
def test_distributions_have_the_mean_that_they_state(kind):
    values = {"value": 4, "mean": 4, "low": 1, "mode": 2, "high": 9, "sd": 3, "shape": 1.5}
    distribution = Distribution(kind, {name: values[name] for name in DISTRIBUTIONS[kind]})
    sample = draw(distribution, np.random.default_rng(1), 40_000)
    assert sample.min() > 0
    assert sample.mean() == pytest.approx(distribution.mean, rel=0.02)


def test_all_policies_meet_the_same_jobs_and_failures():
    problem = short("pcb-live", 120)
    one, other = (run(problem, policy).schedule.problem for policy in ("SPT", "SST+EDD"))
    assert one.jobs == other.jobs != run(problem, "SPT", 1).schedule.problem.jobs
    outages = [[m.calendar.outages if m.calendar else () for m in p.shop.machines] for p in (one, other)]
    pairs = [pair for own, theirs in zip(*outages, strict=True) for pair in zip(own, theirs, strict=False)]
    assert pairs
    assert all(a == b for a, b in pairs)


@pytest.mark.parametrize("policy", ["SPT", "CR", Reschedule(evaluations=300), "reschedule:FIFO"], ids=str)
@pytest.mark.parametrize("routing", ["pooled", "least-work"])
def test_changing_the_future_changes_no_earlier_decision(policy, routing):
    problem = replace(short("pcb-live", 30), routing=routing)
    drawn, control = replicate(problem, Seed(3)), as_control(policy, problem)
    before = run_replication(drawn, control).schedule
    cut = drawn.estimated.jobs[20].release - 1e-3
    ended = {row[:2] for row in before.operations if row.end <= cut}

    def slower(order):
        steps = enumerate(order.operations, 1)
        times = [
            op if (order.id, n) in ended else replace(op, times={k: 3 * t for k, t in op.times.items()})
            for n, op in steps
        ]
        return replace(order, operations=times)

    estimated = replace(drawn.estimated, jobs=drawn.estimated.jobs[:20])
    actual = replace(drawn.actual, jobs=[slower(order) for order in drawn.actual.jobs[:20]])
    after = run_replication(replace(drawn, estimated=estimated, actual=actual), control).schedule
    early = [{(*row[:4], row.setup_start) for row in s.operations if row.setup_start <= cut} for s in (before, after)]
    assert len(early[0]) > 20
    assert early[0] == early[1]
    assert before.operations != after.operations


def test_work_pauses_while_its_machine_is_broken():
    failing = Breakdowns(Distribution("constant", {"value": 4}), Distribution("constant", {"value": 3}))
    result = simulate(replace(one_machine([job("a", ("m", 10))]), breakdowns=[failing]))
    assert result.metrics.makespan == 16
    assert result.problem.shop.machines[0].calendar.outages == ((4, 7), (11, 14))


def test_actual_times_differ_from_the_estimates():
    doubled = Variation(Distribution("constant", {"value": 2}))
    assert simulate(replace(one_machine([job("a", ("m", 10))]), variations=[doubled])).metrics.makespan == 20


def test_a_long_run_keeps_only_the_tasks_of_the_jobs_under_way():
    drawn, held = replicate(short("dynamic-job-shop", 200), Seed()), []
    policy, numbered = as_control("MOD", drawn.source), NumberedProblem(drawn.estimated, forgets=True)
    schedule = run_shop(numbered, drawn, policy, watch=lambda _: held.append(len(numbered.tasks.keys())))
    assert schedule.operations == run_shop(NumberedProblem(drawn.estimated), drawn, policy).operations
    assert held[-1] == 0 < max(held) < len(schedule.operations) / 4


def test_fifo_does_not_look_at_the_whole_queue_for_each_choice(monkeypatch):
    looks, ranks = [], choosing._ranks
    monkeypatch.setattr(
        choosing, "_ranks", lambda shop, tasks, *rest: ranks(shop, (looks.append(1) or t for t in tasks), *rest)
    )
    run(one_machine([job(str(number), ("m", 1)) for number in range(2_000)]), "FIFO")
    assert 2_000 <= len(looks) < 2_200


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_a_job_that_a_wip_limit_kept_outside_joins_the_end_of_its_queue(engine):
    jobs = [
        job("long", ("saw", 10)),
        job("back", ("drill", 2), ("saw", 1)),
        job("short", ("drill", 3)),
        job("outside", ("saw", 4)),
    ]
    problem = Problem(Shop([Stage("saw"), Stage("drill")]), jobs, wip_limit=3)
    schedule = simulate(problem, "FIFO", engine=engine).schedule
    assert schedule.completions == {"long": 10, "short": 5, "back": 11, "outside": 15}


def test_a_shop_is_stuck_from_the_failure_that_is_never_repaired():
    shop = Shop([Stage("m", needs={"crew": "both"})], resources=[Resource("crew", 1)])
    with pytest.raises(InputError, match="stuck after 30: job a is on m-1, which is broken"):
        simulate(Problem(shop, [job("a", ("m", 100))], breakdowns=[Breakdowns(30, 5, needs="crew")]))


def test_the_bound_is_not_above_an_objective_that_leaves_jobs_out():
    problem = replace(one_machine([job("a", ("m", 100)), job("b", ("m", 1), release=200)]), objective="mean-flow-time")
    warm, scrapped = simulate(problem, warm_up=150), simulate(replace(problem, inspections=[Inspection("m", 1)]))
    assert (warm.objective, warm.lower_bound, scrapped.lower_bound) == (1, 0, 0)
    assert simulate(problem).lower_bound == 50.5


def test_a_part_of_an_assembly_must_not_be_scrapped():
    shop, part = Shop([Stage("cast"), Stage("gauge"), Stage("fit")]), job("rotor", ("cast", 4), ("gauge", 1))
    pump = job("pump", ("fit", 3), after=["rotor"])
    scrapping = Problem(shop, [part, pump], inspections=[Inspection("gauge", 0.4)])
    with pytest.raises(InputError, match=r"can scrap 'rotor'.*back_to"):
        simulate(scrapping)
    with pytest.raises(InputError, match="can scrap 'rotor'"):
        simulate(replace(scrapping, jobs=[part]), processes=[lambda running: running.add(pump)])
    for inspection in (Inspection("gauge", 0.4, back_to="cast"), Inspection("fit", 0.4)):
        assert "pump" in simulate(replace(scrapping, inspections=[inspection])).schedule.completions
