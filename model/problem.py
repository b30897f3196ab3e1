"""A problem: a shop, its jobs and an objective, checked against one another."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import InitVar, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from .demands import is_interruptible, machine_times, needs_on
from .errors import InputError, built, names_of, require_count, require_number, require_unique, unknown
from .export_format import ExportFormat
from .incidents import Incidents
from .job import Job, Operation
from .objective import Objective
from .plain_numbers import make_plain
from .randomness import Arrivals, Breakdowns, Inspection, Variation
from .resource import Need, Resource
from .shop import Shop
from .state import ShopState
from .validation import Parts, validate

ROUTINGS = ("pooled", "random", "shortest-time", "least-work")
_LISTS = {
    "jobs": Job,
    "arrivals": Arrivals,
    "variations": Variation,
    "breakdowns": Breakdowns,
    "inspections": Inspection,
}


@dataclass(frozen=True, repr=False)
class Problem:
    """What is to be scheduled.

    Without an `objective`, it is `makespan`; `makespan+tardiness` if jobs have due dates; and
    `makespan+weighted-tardiness` if they have weights too. `routing` says where jobs wait under dispatching rules.
    `arrivals`, `variations`, `breakdowns` and `inspections` make the shop random, and arrivals stop at `until`. At most
    `wip_limit` jobs are in the shop. `resources` are added to the shop's. `notes` say what was ignored, left out or
    assumed when the problem was read.

    As in a file, text may stand for an objective, a mapping of its fields for any other part, and one for a list.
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
    export_format: ExportFormat | None = field(default=None, compare=False)  # if its jobs came from an order table
    incidents: Incidents = field(default=Incidents(), compare=False)  # in the result of a simulation

    def __post_init__(self, resources: Sequence[Resource] | None) -> None:
        make_plain(self, "until", "wip_limit", "last_arrival")
        values = vars(self)
        values.update({name: _all_built(kind, values[name]) for name, kind in _LISTS.items()})
        values.update(shop=built(Shop, self.shop), state=built(ShopState, self.state), notes=names_of(self.notes))
        for name in ("arrivals", "breakdowns"):
            values[name] = tuple(source._in_unit(self.shop.time_unit) for source in values[name])
        if resources:
            values["shop"] = replace(self.shop, resources=(*self.shop.resources, *_all_built(Resource, resources)))
        if (objective := values["objective"]) is not None:
            values["objective"] = (
                Objective.parse(objective) if isinstance(objective, str) else built(Objective, objective)
            )
        if self.until is not None:
            require_number("until", self.until, positive=True)
        if self.wip_limit is not None:
            require_count("wip_limit", self.wip_limit)
        if not self.jobs and not self.arrivals:
            raise InputError("there are no jobs to schedule")
        if self.routing not in ROUTINGS:
            raise unknown("routing", self.routing, ROUTINGS)
        require_unique("job id", (job.id for job in self.jobs))
        require_unique("name of an arrival stream", (stream.name for stream in self.arrivals))
        validate(Parts(**{part.name: values[part.name] for part in fields(Parts)}))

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
        if not has_due_dates:
            return Objective.parse("makespan")
        has_weights = self._weights != {1}
        return Objective.parse("makespan+weighted-tardiness" if has_weights else "makespan+tardiness")

    @property
    def is_random(self) -> bool:
        return bool(self.arrivals or self.variations or self.breakdowns or self.inspections)

    def job(self, job_id: str) -> Job:
        if job_id not in self._jobs:
            raise unknown("job", job_id, self._jobs)
        return self._jobs[job_id]

    def machine_times(self, operation: Operation, quantity: float = 1) -> dict[str, float]:
        """The operation's time at speed 1 on each machine that can do it, in a job of this `quantity`."""
        return machine_times(self.shop, operation, quantity)

    def _needs(self, operation: Operation, machine: str) -> dict[str, Need]:
        """By pool, what the operation needs on this machine."""
        return needs_on(self.shop, operation, machine)

    def _is_interruptible(self, operation: Operation, machine: str) -> bool:
        return is_interruptible(self.shop, operation, machine)

    def _unchecked(self, **changes: Any) -> "Problem":
        """Like `replace`, for what a run makes of a valid problem: an actual time may well overtake a pin."""
        problem = object.__new__(Problem)
        vars(problem).update({each.name: getattr(self, each.name) for each in fields(self)}, **changes)
        vars(problem).update({name: tuple(getattr(problem, name)) for name in (*_LISTS, "notes")})
        return problem

    @property
    def _weights(self) -> set[float]:
        """The weights of its jobs, and of those that arrive."""
        return {job.weight for job in self.jobs} | {kind.weight for stream in self.arrivals for kind in stream.mix}

    @cached_property
    def _jobs(self) -> dict[str, Job]:
        return {job.id: job for job in self.jobs}


def _all_built(kind: type[Any], values: Any) -> tuple[Any, ...]:
    is_list = isinstance(values, Iterable) and not isinstance(values, Mapping | str)
    return tuple(built(kind, value) for value in (values if is_list else [values]))
