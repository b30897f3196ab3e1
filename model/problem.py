"""A problem: a shop, its jobs and an objective, checked against one another."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import InitVar, dataclass, field, replace
from functools import cached_property

from .errors import InputError, built, require_count, require_number, require_unique, unknown
from .job import Job, Operation, family_of
from .limits import MAX_JOBS, MAX_OPERATION_MACHINE_PAIRS, MAX_OPERATIONS, MAX_TIME
from .objective import Objective
from .randomness import Arrivals, Breakdowns, Inspection, Variation
from .resource import Need, Resource, as_needs
from .shop import FamilySetup, SetupMatrix, Shop, Stage
from .state import ShopState

ROUTINGS = ("pooled", "random", "shortest-time", "least-work")


@dataclass(frozen=True, repr=False)
class Problem:
    """What is to be scheduled.

    Without an `objective`, it is `makespan+tardiness` if jobs have due dates and `makespan` otherwise. `routing` says
    where jobs wait under dispatching rules. `arrivals`, `variations`, `breakdowns` and `inspections` make the shop
    random, and arrivals stop at `until`. At most `wip_limit` jobs are in the shop. `resources` are added to the
    shop's. `notes` say what was ignored, left out or assumed when the problem was read.
    """

    shop: Shop
    jobs: Sequence[Job] = ()
    name: str = ""
    objective: Objective | None = None
    routing: str = "pooled"
    state: ShopState = field(default_factory=ShopState)
    arrivals: Sequence[Arrivals] = ()
    variations: Sequence[Variation] = ()
    breakdowns: Sequence[Breakdowns] = ()
    inspections: Sequence[Inspection] = ()
    until: float | None = None
    wip_limit: int | None = None
    notes: Sequence[str] = field(default=(), compare=False)
    last_arrival: float | None = field(default=None, compare=False)  # of the streams, once its jobs have been drawn
    resources: InitVar[Sequence[Resource] | None] = None

    def __post_init__(self, resources: Sequence[Resource] | None) -> None:
        for name in ("jobs", "arrivals", "variations", "breakdowns", "notes"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        object.__setattr__(self, "inspections", tuple(built(Inspection, each) for each in self.inspections))
        if resources:
            object.__setattr__(self, "shop", replace(self.shop, resources=(*self.shop.resources, *resources)))
        if self.until is not None:
            require_number("until", self.until, positive=True)
        if self.wip_limit is not None:
            require_count("wip_limit", self.wip_limit)
        if not self.jobs and not self.arrivals:
            raise InputError("there are no jobs to schedule")
        if not isinstance(self.objective, Objective | None):
            raise InputError(f"a problem's objective must be an Objective, such as Objective.parse({self.objective!r})")
        if self.routing not in ROUTINGS:
            raise unknown("routing", self.routing, ROUTINGS)
        require_unique("job id", (job.id for job in self.jobs))
        require_unique("name of an arrival stream", (stream.name for stream in self.arrivals))
        _check_size(self)
        _check_routes(self)
        _check_state(self)

    def __repr__(self) -> str:
        arriving = f" and {sum(stream.jobs or 0 for stream in self.arrivals)} arriving" if self.arrivals else ""
        return f"<Problem {self.name!r}: {len(self.jobs)} jobs{arriving}, {len(self.shop.machines)} machines>"

    @cached_property
    def goal(self) -> Objective:
        """The objective in force: the one given, or else the default."""
        if self.objective is not None:
            return self.objective
        has_due_dates = any(job.due is not None for job in self.jobs) or any(
            stream.due_factor is not None or stream.due_allowance is not None for stream in self.arrivals
        )
        return Objective.parse("makespan+tardiness" if has_due_dates else "makespan")

    @property
    def is_random(self) -> bool:
        return bool(self.arrivals or self.variations or self.breakdowns or self.inspections)

    def job(self, job_id: str) -> Job:
        if job_id not in self._jobs:
            raise unknown("job", job_id, self._jobs)
        return self._jobs[job_id]

    def machine_times(self, operation: Operation, quantity: float = 1) -> dict[str, float]:
        """The operation's time at speed 1 on each machine that can do it, in a job of this `quantity`."""
        times: dict[str, float] = {}
        for place, time in operation.times.items():
            for machine in self.shop.machines_named(place):
                if machine.name == place or machine.name not in times:
                    times[machine.name] = time + quantity * operation.time_per_unit
        return times

    def _needs(self, operation: Operation, machine: str) -> dict[str, Need]:
        """By pool, what the operation needs on this machine."""
        owners = self.shop.stage_of(machine).needs, self.shop.machines_named(machine)[0].needs, operation.needs
        needs = {pool: need for each in owners if each for pool, need in as_needs(each).items()}
        return {pool: need for pool, need in needs.items() if need.amount}

    def _is_interruptible(self, operation: Operation, machine: str) -> bool:
        own = operation.interruptible
        return self.shop.stage_of(machine).interruptible if own is None else own

    @cached_property
    def _jobs(self) -> dict[str, Job]:
        return {job.id: job for job in self.jobs}


def _check_size(problem: Problem) -> None:
    arriving = [(stream.jobs or 1, max(len(kind.route) for kind in stream.mix)) for stream in problem.arrivals]
    operations = sum(len(job.operations) for job in problem.jobs) + sum(jobs * steps for jobs, steps in arriving)
    require_count("the number of jobs", len(problem.jobs) + sum(jobs for jobs, _ in arriving), 1, MAX_JOBS)
    require_count("the number of operations", operations, 1, MAX_OPERATIONS)
    pairs = operations * len(problem.shop.machines)
    require_count("the number of operations times the number of machines", pairs, 1, MAX_OPERATION_MACHINE_PAIRS)
    slowest = min(machine.speed for machine in problem.shop.machines)
    work = sum(max(op.times.values()) / slowest + op.lag for job in problem.jobs for op in job.operations)
    work += operations * max(map(_longest_setup, problem.shop.stages))
    for calendar in (machine.calendar for machine in problem.shop.machines):
        if calendar and calendar.shifts and calendar.period:
            share = sum(end - begin for begin, end in calendar.shifts) / calendar.period
            slowest = min(slowest, share)
    if max(work, work / slowest) > MAX_TIME:
        raise InputError(f"the jobs could take more than the limit of {MAX_TIME:,} time units; use a larger time_unit")


def _longest_setup(stage: Stage) -> float:
    if isinstance(stage.setup, SetupMatrix):
        rows = [stage.setup.initial, *stage.setup.matrix.values()]
        return max((time for row in rows for time in row.values() if not isinstance(time, str)), default=0)
    return stage.setup.major if isinstance(stage.setup, FamilySetup) else stage.setup


def _check_routes(problem: Problem) -> None:
    """Every place that is named exists, and each setup matrix covers the families that come its way."""
    shop = problem.shop
    visitors: dict[str, dict[str, str]] = defaultdict(dict)  # place -> family -> who comes
    for job in problem.jobs:
        for operation in job.operations:
            for place in operation.times:
                visitors[place].setdefault(family_of(job.id, job.family).name, f"job {job.id!r}")
    for stream in problem.arrivals:
        for kind in stream.mix:
            for place in (place for step in kind.route for place in step):
                for family in kind.families or [f"(none, for arrivals {stream.name!r})"]:
                    visitors[place].setdefault(family, f"arrivals {stream.name!r}")
    for name, machine in problem.state.machines.items():
        if machine.family is not None:
            visitors[name].setdefault(machine.family, "the shop state")
    families: dict[str, dict[str, str]] = defaultdict(dict)
    for place, guests in visitors.items():
        try:
            families[shop.stage_of(shop.machines_named(place)[0].name).name].update(guests)
        except InputError as error:
            raise InputError(f"{next(iter(guests.values()))}: {error}") from None
    for stage in shop.stages:
        if isinstance(stage.setup, SetupMatrix):
            _check_matrix(stage.name, stage.setup, list(families[stage.name]))
    for on in [source.on for source in problem.variations] + [source.on for source in problem.breakdowns]:
        for place in on:
            shop.machines_named(place)


def _check_matrix(stage: str, setup: SetupMatrix, families: list[str]) -> None:
    for family in families:
        if setup.initial and family not in setup.initial:
            raise InputError(f"the setup matrix of stage {stage!r} has no initial setup for family {family!r}; add it")
        for following in families:
            if following != family and following not in setup.matrix.get(family, {}):
                raise InputError(
                    f"the setup matrix of stage {stage!r} has no entry from family {family!r} to {following!r}; add it"
                )


def _check_state(problem: Problem) -> None:
    started: dict[str, list[int]] = defaultdict(list)
    for row in problem.state.started:
        problem.shop.stage_of(row.machine)
        started[row.job].append(row.operation)
    for job_id, numbers in started.items():
        if sorted(numbers) != list(range(1, min(len(numbers), len(problem.job(job_id).operations)) + 1)):
            raise InputError(f"job {job_id!r} has started operations {sorted(numbers)}, which are not its first ones")
    mounted: Counter[tuple[str, str]] = Counter()
    for name, machine in problem.state.machines.items():
        stage = problem.shop.stage_of(name)
        if machine.family is not None and stage.carts_per_family is not None:
            mounted[stage.name, machine.family] += 1
            if mounted[stage.name, machine.family] > stage.carts_per_family:
                raise InputError(f"family {machine.family!r} is on more machines of {stage.name!r} than it has carts")
