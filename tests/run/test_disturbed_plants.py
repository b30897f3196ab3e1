"""Random plants with every kind of chance, under every kind of control: no job is lost, and the checker accepts."""

import random
from dataclasses import replace

from random_plants import FEATURES, LIMITS, RISKY, random_plant
from random_shops import random_policy

from shopwright import Breakdowns, Distribution, InputError, Inspection, Reschedule, Resource, Variation, check
from shopwright.model.errors import DeadEnd
from shopwright.run.replication import run_replication
from shopwright.sim.stochastic.sampling import Seed, replicate


def disturbed(problem, rng):
    def between(low, high):
        return Distribution("uniform", {"low": low, "high": high})

    problem = replace(problem, shop=replace(problem.shop, resources=[*problem.shop.resources, Resource("fitter", 1)]))
    stages = [stage.name for stage in problem.shop.stages]
    counts, needs = rng.choice(["clock", "working", "busy"]), rng.choice([None, "fitter"])
    stage = rng.choice(stages)
    ways_back = [stage, stages[0]] if any(job.after for job in problem.jobs) else [None, stage, stages[0]]
    chances = {
        "breakdowns": Breakdowns(between(5, 30), between(1, 6), counts=counts, needs=needs),
        "variations": Variation(between(0.5, 2), of=rng.choice(["processing", "setup"])),
        "inspections": Inspection(on=stage, fail=0.3, back_to=rng.choice(ways_back)),
    }
    for name, chance in chances.items():
        try:
            problem = replace(problem, **{name: [chance]}) if rng.random() < 0.6 else problem
        except InputError:  # such as a way back to a stage that a job has not visited
            continue
    return problem


def meddling(problem, seed):
    def meddle(shop):
        rng = random.Random(seed)
        for number in range(4):
            yield shop.env.timeout(rng.randint(0, 6))
            job, machine, action = rng.choice(problem.jobs), rng.choice(problem.shop.machines).name, rng.randrange(5)
            if action == 0:
                operations = [replace(operation, pin=None) for operation in job.operations]
                shop.add(replace(job, id=f"new{number}", after=(), operations=operations))
            elif action == 1 and not any(job.id in other.after for other in problem.jobs):
                shop.cancel(job.id)
            elif action == 2:
                shop.stop(machine)
                yield shop.env.timeout(rng.randint(0, 5))
                shop.resume(machine)
            elif action == 3:
                shop.use(rng.choice(["SPT", "EDD"]))
            else:
                shop.reschedule()

    return meddle


def runs_through(seed):
    """Whether the run ends. Only what is risky may get stuck."""
    rng = random.Random(seed)
    is_safe = seed % 2 == 0
    calm = random_plant(seed, features=[f for f in FEATURES if f not in RISKY] if is_safe else (*FEATURES, *LIMITS))
    problem, policy = disturbed(calm, rng), random_policy(calm, seed)
    processes = [meddling(calm, seed)] if rng.random() < 0.4 else []
    try:
        control = [
            lambda: policy,
            lambda: run_replication(replicate(calm, Seed()), policy).schedule,
            lambda: Reschedule(evaluations=50, triggers=["arrival", "breakdown", "period"], period=9),
            lambda: Reschedule(method=lambda _: "SPT", triggers=[lambda view: view.now % 3 == 0]),
        ][seed // 2 % 4]()
        schedule = run_replication(replicate(problem, Seed(seed)), control, processes=processes).schedule
    except DeadEnd as error:
        if is_safe and "may not pause" not in str(error):
            raise
        return False
    assert check(schedule) == []
    assert processes or problem.inspections or len(schedule.operations) == sum(len(j.operations) for j in calm.jobs)
    return True


def test_disturbed_plants():
    assert sum(map(runs_through, [*range(80), 213, 253])) > 60  # the last two get stuck between reschedules
