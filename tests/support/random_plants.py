"""Seeded random plants that mix every feature. Validation accepts each, but not each has a feasible schedule."""

import itertools
import random
from dataclasses import replace

from shopwright.model import (
    Calendar,
    FamilySetup,
    InputError,
    Job,
    Machine,
    Need,
    Objective,
    Operation,
    Pin,
    Problem,
    Resource,
    SetupMatrix,
    Shop,
    ShopState,
    Stage,
)
from shopwright.model.objective import SETUP_TIME, TERMS
from shopwright.model.problem import ROUTINGS
from shopwright.model.resource import DURINGS
from shopwright.model.shop import SETUP_TIMINGS

SHOP = ("setups", "timings", "lags", "carts", "calendars", "speeds", "releases", "flexible", "objectives", "routings")
PLANT = (
    "needs",
    "pool calendars",
    "machine setups",
    "mounted",
    "operation families",
    "operation setups",
    "material",
    "quantity",
    "after",
    "unbroken",
    "pinned machines",
)
RISKY = ("forbidden", "max_lag", "blocking", "pinned starts")  # with these, a rule or a plan can run into a dead end
LIMITS = ("buffer", "wip_limit")
FEATURES = (*SHOP, *PLANT, *RISKY)

_FAMILIES = "ABC"
_PERIOD = 12


def random_plant(seed, *, jobs=6, operations=3, machines=3, features=FEATURES, always=(), share=0.5, flow=False):
    """A plant with at most so many jobs, operations per job and machines per stage.

    It draws on each of `features` with the chance `share`, and on each of `always`; add `LIMITS` to either for buffers
    and a `wip_limit`. A feature that is drawn on is in some stages or operations, which in a tiny plant may be none.
    `flow` keeps jobs to the order of the stages.
    """
    assert {*features, *always} <= {*FEATURES, *LIMITS}
    rng = random.Random(seed)
    used = {feature for feature in features if rng.random() < share} | set(always)
    while True:
        try:
            return _Draw(rng, used).problem(jobs, operations, machines, flow)
        except InputError:
            continue


def tiny_plant(seed, *, size=5, **options):
    """A plant of 3 to `size` operations with few choices of machine, which can be enumerated."""
    for attempt in itertools.count():
        problem = random_plant(seed * 1000 + attempt, **{"jobs": 4, "operations": 3, "machines": 2} | options)
        choices = [len(problem.machine_times(op)) for job in problem.jobs for op in job.operations]
        if 3 <= len(choices) <= size and sum(choices) <= 2 * size:
            return problem


def in_mid_run(schedule, now, frozen_until=0):
    """The schedule's problem at `now`, with all fixed whose setup begins before then, or before `frozen_until`."""
    until = max(now, frozen_until)
    started = [row for row in schedule.operations if row.start < until]
    setups = [row for row in schedule.operations if row.setup_start < until <= row.start]
    return replace(schedule.problem, state=ShopState(now, started, setups=setups, planned=schedule.operations))


class _Draw:
    def __init__(self, rng, used):
        self.rng, self.used = rng, used
        self.pools = [self.pool(f"p{number}") for number in range(rng.randint(1, 2) if "needs" in used else 0)]

    def has(self, feature, chance=0.5):
        return feature in self.used and self.rng.random() < chance

    def some(self, feature, chance, most, otherwise=0):
        return self.rng.randint(1, most) if self.has(feature, chance) else otherwise

    def family(self, feature, chance):
        return self.rng.choice(_FAMILIES) if self.has(feature, chance) else None

    def problem(self, most_jobs, most_operations, most_machines, flow):
        rng = self.rng
        stages = [self.stage(f"s{number}", most_machines) for number in range(rng.randint(1, 3))]
        shop = Shop(stages, resources=self.pools)
        has_matrix = any(isinstance(each.setup, SetupMatrix) for each in (*stages, *shop.machines))
        count = rng.randint(max(1, most_jobs // 2), most_jobs)
        names = [f"j{number}" for number in range(count)]
        rng.shuffle(names)  # so that a job may be listed before its parts
        jobs = [
            Job(
                name,
                [self.operation(shop, places, count) for places in self.route(stages, most_operations, flow)],
                release=self.some("releases", 0.4, 12),
                due=rng.choice([None, rng.randint(3, 15), rng.randint(5, 10 + 5 * count)]),
                weight=rng.choice([1, 2, 0.5]),
                family=rng.choice([*"AABBC", *([] if has_matrix else [None])]),
                quantity=self.some("quantity", 0.7, 4, 1),
                after=rng.sample(names[:rank], min(rank, self.some("after", 0.5, 2))),
            )
            for rank, name in enumerate(names)
        ]
        terms = {term: rng.choice([1, 2.5]) for term in rng.sample([*TERMS, SETUP_TIME], rng.randint(1, 2))}
        return Problem(
            shop,
            sorted(jobs, key=lambda job: job.id),
            objective=Objective(terms, rng.choice([0, 4])) if "objectives" in self.used else None,
            routing=rng.choice(ROUTINGS) if self.has("routings") else "pooled",
            wip_limit=self.some("wip_limit", 1, 3, None),
        )

    def pool(self, name):
        return Resource(name, self.rng.choice([1, 1, 2, 1.5]), self.calendar() if self.has("pool calendars") else None)

    def needs(self, chance):
        wanted = [pool for pool in self.pools if self.rng.random() < chance]
        return {p.name: Need(self.rng.choice(DURINGS), self.rng.choice([1, 1, 1, 0.5, 0, p.capacity])) for p in wanted}

    def calendar(self):
        rng = self.rng
        begin = rng.randint(0, 20)
        closed = ((begin, begin + rng.randint(1, 6)),)
        shifts = ((rng.randint(0, 2), rng.randint(6, 8)), (8, rng.randint(9, _PERIOD + 1)))[: rng.randint(1, 2)]
        return rng.choice([Calendar(closed=closed), Calendar(shifts, _PERIOD), Calendar(shifts, _PERIOD, closed)])

    def setup(self):
        rng = self.rng

        def entry(most, chance):
            return "forbidden" if self.has("forbidden", chance) else rng.randint(0, most)

        rows = {a: {b: entry(5, 0.25) for b in _FAMILIES if a != b or rng.random() < 0.2} for a in _FAMILIES}
        matrix = SetupMatrix(rows, {family: entry(3, 0.1) for family in _FAMILIES} if rng.random() < 0.7 else {})
        if self.has("forbidden"):
            return matrix
        return rng.choice([0, rng.randint(1, 3), FamilySetup(rng.randint(0, 2), rng.randint(2, 5)), matrix])

    def stage(self, name, most_machines):
        rng = self.rng
        machines = [
            Machine(
                f"{name}m{number}",
                speed=rng.choice([2, 0.5, 1.5]) if self.has("speeds") else 1,
                calendar=self.calendar() if self.has("calendars") else None,
                setup=self.setup() if self.has("machine setups", 0.4) else None,
                mounted=self.family("mounted", 0.5),
                needs=self.needs(0.2),
            )
            for number in range(rng.randint(1, most_machines))
        ]
        carts = rng.choice([1, 1, 2]) if self.has("carts", 0.7) else None
        setup = self.setup() if self.used & {"setups", "forbidden"} else 0
        return Stage(
            name,
            machines,
            FamilySetup(rng.randint(0, 1), 4) if carts and self.has("setups") else setup,
            rng.choice(SETUP_TIMINGS) if "timings" in self.used else "after-lag",
            carts,
            needs=self.needs(0.6),
            blocking=self.has("blocking", 0.6),
            interruptible=not self.has("unbroken"),
            buffer=rng.randint(0, 2) if self.has("buffer", 0.7) else None,
        )

    def route(self, stages, most_operations, flow):
        rng, count = self.rng, self.rng.randint(1, most_operations)
        if flow:
            return [[stages[s].name] for s in sorted(rng.sample(range(len(stages)), min(count, len(stages))))]
        names = [stage.name for stage in stages] + [machine.name for stage in stages for machine in stage.machines]
        return [rng.sample(names, 2) if self.has("flexible", 0.3) else [rng.choice(stages).name] for _ in range(count)]

    def operation(self, shop, places, job_count):
        rng, lag = self.rng, self.some("lags", 0.4, 4)
        machine = rng.choice(shop.machines_named(places[0])).name if self.has("pinned machines", 0.25) else None
        start = rng.randint(2, 10 + 5 * job_count) if self.has("pinned starts", 0.6 / job_count) else None
        return Operation(
            {place: rng.choice([rng.randint(1, 7), rng.randint(1, 4), 2.5]) for place in places},
            lag,
            time_per_unit=rng.choice([0.5, 1]) if self.has("quantity") else 0,
            family=self.family("operation families", 0.4),
            setup=self.some("operation setups", 0.4, 3),
            release=self.some("material", 0.3, 15),
            max_lag=lag + rng.choice([0, 0, 1, 3]) if self.has("max_lag") else None,
            needs=self.needs(0.2),
            interruptible=rng.random() < 0.3 if self.has("unbroken", 0.3) else None,
            pin=Pin(machine, start) if machine or start else None,
        )
