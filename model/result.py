"""What a run returns: a checked schedule, how it was found and how good it is."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple

from .display import Displayable, data_frame
from .errors import InputError
from .events import Event, Events
from .files import FORMAT
from .job import Job
from .metrics import Metrics
from .policy import Policy, policy_from_dict, policy_to_dict
from .problem import Problem
from .schedule import Schedule


class Progress(NamedTuple):
    """The best objective at one moment of a search."""

    generation: int
    evaluations: int
    seconds: float
    objective: float


class Baseline(NamedTuple):
    """What the best fixed dispatching rules achieve on the same problem."""

    name: str
    objective: float
    metrics: Metrics


class SavingPoint(NamedTuple):
    """The best policy after a chosen generation."""

    generation: int
    objective: float
    metrics: Metrics
    policy: Policy


class Rescheduling(NamedTuple):
    """One new plan in a live shop: how many operations it covers, and how many of them it moved."""

    time: float
    cause: str
    operations: int
    moved: int


class Move(NamedTuple):
    """An operation that a replan gave another machine or start."""

    job: str
    operation: int
    old_machine: str
    machine: str
    old_start: float
    start: float


@dataclass(frozen=True)
class Changes:
    """How a replan at time `at` differs from the schedule before it. The last four are job ids."""

    at: float
    moved: tuple[Move, ...]
    newly_late: tuple[str, ...]
    no_longer_late: tuple[str, ...]
    added: tuple[str, ...]
    cancelled: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class Result(Displayable):
    """A schedule that has been run in the SimPy shop and has passed the checker.

    No schedule of the problem has an objective below `lower_bound`. `seconds` is the time spent searching. After a
    random run, `problem` is what really happened: the jobs that came, their actual times, and the breakdowns.
    `notes` say what was ignored, left out or assumed. The figures leave out the jobs that were released, and the time
    that was spent, before `warm_up`. `replication` is that of a simulation, or the one whose arrivals a search was
    asked to plan. It is None after any other search.
    """

    schedule: Schedule
    method: str
    seed: int
    lower_bound: float
    evaluations: int = 1
    seconds: float = 0
    baseline: Baseline | None = None
    policy: Policy | None = None
    history: Sequence[Progress] = ()
    saving_points: Sequence[SavingPoint] = ()
    reschedules: Sequence[Rescheduling] = ()
    changes: Changes | None = None
    interrupted: bool = False
    notes: Sequence[str] = ()
    replication: int | None = 0
    warm_up: float = 0

    def __repr__(self) -> str:
        return f"<Result of {self.method}: {self.problem.goal} = {self.objective:g}, lower bound {self.lower_bound:g}>"

    @property
    def problem(self) -> Problem:
        return self.schedule.problem

    @cached_property
    def metrics(self) -> Metrics:
        return self.schedule._metrics_after(self.warm_up) if self.warm_up else self.schedule.metrics

    @cached_property
    def objective(self) -> float:
        return self.schedule._objective_after(self.warm_up) if self.warm_up else self.schedule.objective

    @property
    def events(self) -> Events:
        """The rows of `events.csv`: all that happened, in order of time."""
        from .figures.chronicle import events_of

        reschedules = [Event(each.time, "reschedule", detail=each.cause) for each in self.reschedules]
        return events_of(self.schedule._history, self.schedule._by_route, reschedules)

    @property
    def proven_optimal(self) -> bool:
        return self._is_bounded and self.objective <= self.lower_bound + 2e-6

    @property
    def gap(self) -> float | None:
        """How far the objective is above the lower bound, as a fraction of it; None if that bound is 0."""
        if self.proven_optimal:
            return 0.0
        return self.objective / self.lower_bound - 1 if self.lower_bound > 0 and self._is_bounded else None

    @property
    def _is_bounded(self) -> bool:
        """A bound is one on all jobs, and says nothing of an objective that leaves some out."""
        return not self.warm_up and bool(self.schedule._history.is_complete.all())

    @cached_property
    def _delivered(self) -> list[Job]:
        """The jobs of which flow times and tardiness are taken: released after the warm-up, and not given up."""
        cancelled = set(self.problem.incidents.cancelled)
        jobs = (job for job in self.problem.jobs if job.id not in cancelled)
        return [job for job in jobs if job.release >= self.warm_up and job.operations[-1].inspection != "failed"]

    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return {
            "format": FORMAT,
            "problem": self.problem.name,
            "time_unit": self.problem.shop.time_unit,
            "method": self.method,
            "seed": self.seed,
            "replication": self.replication,
            "warm_up": self.warm_up,
            "notes": list(self.notes),
            "objective_name": str(self.problem.goal),
            "objective": self.objective,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "proven_optimal": self.proven_optimal,
            "evaluations": self.evaluations,
            "seconds": self.seconds,
            "interrupted": self.interrupted,
            "metrics": asdict(self.metrics),
            "baseline": self.baseline and self.baseline._asdict() | {"metrics": asdict(self.baseline.metrics)},
            "history": [point._asdict() for point in self.history],
            "saving_points": [
                point._asdict() | {"metrics": asdict(point.metrics), "policy": policy_to_dict(point.policy)}
                for point in self.saving_points
            ],
            "reschedules": [event._asdict() for event in self.reschedules],
            "changes": self.changes and vars(self.changes) | {"moved": [m._asdict() for m in self.changes.moved]},
        }

    def to_pandas(self) -> Any:
        """A DataFrame with a row per job that the metrics count: its release, due date, end, flow time, tardiness."""
        ends = self.schedule.completions
        rows = [
            (j.id, j.family, j.release, j.due, ends[j.id], ends[j.id] - j.release, tardiness(j.due, ends[j.id]))
            for j in self._delivered
        ]
        return data_frame(("job", "family", "release", "due", "end", "flow_time", "tardiness"), rows)


def tardiness(due: float | None, end: float) -> float:
    return 0.0 if due is None else max(0.0, round(end - due, 6))


def result_from_summary(summary: Mapping[str, Any], schedule: Schedule, policy: Policy | None, source: str) -> Result:
    """The inverse of `Result.summary`; errors name `source`."""
    try:
        baseline, changes = summary["baseline"], summary["changes"]
        return Result(
            schedule=schedule,
            method=str(summary["method"]),
            seed=int(summary["seed"]),
            lower_bound=float(summary["lower_bound"]),
            evaluations=int(summary["evaluations"]),
            seconds=float(summary["seconds"]),
            baseline=baseline and Baseline(**baseline | {"metrics": Metrics(**baseline["metrics"])}),
            policy=policy,
            history=tuple(Progress(**point) for point in summary["history"]),
            saving_points=tuple(
                SavingPoint(**p | {"metrics": Metrics(**p["metrics"]), "policy": policy_from_dict(p["policy"], source)})
                for p in summary["saving_points"]
            ),
            reschedules=tuple(Rescheduling(**event) for event in summary["reschedules"]),
            changes=changes
            and Changes(
                changes["at"],
                tuple(Move(**move) for move in changes["moved"]),
                *(tuple(changes[key]) for key in ("newly_late", "no_longer_late", "added", "cancelled")),
            ),
            interrupted=bool(summary["interrupted"]),
            notes=tuple(map(str, summary.get("notes", ()))),
            replication=None if summary.get("replication") is None else int(summary["replication"]),
            warm_up=float(summary.get("warm_up", 0)),
        )
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{source}: this summary is damaged ({type(error).__name__}: {error})") from None
