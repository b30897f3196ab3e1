"""One replication of one policy, as a worker makes it for a comparison."""

import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property, lru_cache
from typing import Any, TypedDict

import numpy as np

from ..model import Policy, Problem, Schedule
from ..model.errors import at
from ..model.figures.history import History
from ..model.figures.measuring import measure, objective_value
from ..model.figures.record import Times
from ..model.notes import gathered_notes
from ..model.problem_file import problem_to_json
from ..model.result import tardiness
from ..run.controls import Control
from ..run.replication import Run, run_replication
from ..run.reschedule import Reschedule
from ..run.simulate import compiled_can_run
from ..sim.dispatch.compiled.replications import CompiledReplications, can_serve
from ..sim.engines import CompiledEngine
from ..sim.instance.numbering import NumberedProblem
from ..sim.stochastic.runnable import require_counted_jobs, require_warm_up
from ..sim.stochastic.sampling import Replication, Sampler, Seed
from ..sim.stochastic.warnings import Symptoms, symptoms
from ..sim.timing.tables import INFEASIBLE
from .running import Call
from .warm_up import Course, course

_FIGURES = 4  # counts up when a run's figures change, so that no checkpoint serves the earlier ones
_SIMPY_SECONDS, _ARRAYS_SECONDS = 60e-6, 3e-6  # for an operation, with its draws and figures (benchmarks/simulation.py)
_LEAST_FOR_ARRAYS = (
    20_000  # operations in all: SimPy takes about as long over these as the compiled engine takes to load
)
_LEAST_FOR_JOBS = (
    200_000  # with jobs to be made the compiled engine saves less, and a plant's loop takes long to compile
)
_MOST_FOR_JOBS = 100_000  # in one run: beyond this, the compiled engine's tables take too much memory


class _Way(Enum):
    """Where replications run: in the SimPy shop, or compiled, on the drawn arrays or on jobs made of them."""

    SIMPY = auto()
    ARRAYS = auto()
    JOBS = auto()


class Measured(TypedDict):
    metrics: dict[str, float]
    late_jobs: list[str]
    symptoms: Symptoms
    course: Course
    notes: list[str]


@dataclass(frozen=True)
class _Setting:
    """A variant of a problem. A worker that is sent equal ones prepares only the first."""

    digest: str
    problem: Problem = field(compare=False)
    written: Problem = field(compare=False)


class _Prepared:
    def __init__(self, setting: _Setting) -> None:
        self.sampler = Sampler(setting.problem, setting.written)

    @cached_property
    def compiled(self) -> CompiledReplications:
        return CompiledReplications(self.sampler)


_prepared = lru_cache(maxsize=1)(_Prepared)


def replication_calls(
    problem: Problem,
    written: Problem,
    controls: Mapping[str, Control],
    seeds: Sequence[Seed],
    warm_up: float,
    processes: Sequence[Callable[..., Any]],
) -> list[Call]:
    """A call for each named control and seed, in that order. The problem may be a variant of one as `written`."""
    require_warm_up(problem, warm_up)
    setting = _Setting(_digest(problem_to_json(problem), problem_to_json(written)), problem, written)
    operations = _prepared(setting).sampler.expected_operations
    calls = []
    for name, control in controls.items():
        content = repr(control.operations if isinstance(control, Schedule) else control)
        digest = _digest(_FIGURES, setting.digest, content, float(warm_up))
        is_code = bool(processes) or _holds_code(control)  # it may have changed since the checkpoint
        way = _Way.SIMPY
        if isinstance(control, Policy) and not is_code and len(seeds) > 1:
            way = _way(problem, control, operations, len(seeds) * len(controls))
        for seed in seeds:
            key = None if is_code else f"{digest} {seed.seed} {seed.replication}"
            pace = _ARRAYS_SECONDS if seed.replication else _SIMPY_SECONDS
            arguments = name, setting, control, seed, warm_up, processes, way
            calls.append(Call(key, _measured, arguments, operations * pace if way is _Way.ARRAYS else math.inf))
    return calls


def _way(problem: Problem, policy: Policy, operations: float, runs: int) -> _Way:
    if can_serve(problem, policy):
        return _Way.ARRAYS if operations * runs >= _LEAST_FOR_ARRAYS else _Way.SIMPY
    pays = operations * runs >= _LEAST_FOR_JOBS and operations <= _MOST_FOR_JOBS
    return _Way.JOBS if pays and compiled_can_run(problem, policy) else _Way.SIMPY


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def _holds_code(value: object) -> bool:
    if isinstance(value, Policy):
        return not value._is_named
    if isinstance(value, Reschedule):
        return any(map(_holds_code, vars(value).values()))
    if isinstance(value, Mapping | list | tuple):
        return any(map(_holds_code, value.values() if isinstance(value, Mapping) else value))
    return callable(value)


def _measured(
    name: str,
    setting: _Setting,
    control: Control,
    seed: Seed,
    warm_up: float,
    processes: Sequence[Callable[..., Any]],
    way: _Way,
) -> Measured:
    """The first replication runs in the SimPy shop whatever the `way`, and the compiled engine must agree."""
    prepared, outcomes = _prepared(setting), []
    with at(f"{name}, replication {seed.replication}"):
        if way is _Way.SIMPY or not seed.replication:
            outcomes.append(_on_jobs(prepared.sampler, control, seed, warm_up, processes))
        if way is _Way.JOBS:
            outcomes.append(_on_jobs(prepared.sampler, control, seed, warm_up, in_compiled=True))
        elif way is _Way.ARRAYS and isinstance(control, Policy):
            record = prepared.compiled.run(control, seed)
            outcomes.append((_figures(History(record), warm_up), record.times))
    (measured, times), (other, other_times) = outcomes[0], outcomes[-1]
    if measured["metrics"] != other["metrics"] or not all(map(np.array_equal, times, other_times)):
        raise RuntimeError("The compiled engine and the SimPy shop disagree, which is a bug; please report it.")
    return measured


def _on_jobs(
    sampler: Sampler,
    control: Control,
    seed: Seed,
    warm_up: float,
    processes: Sequence[Callable[..., Any]] = (),
    in_compiled: bool = False,
) -> tuple[Measured, Times]:
    with gathered_notes() as notes:
        run = _in_compiled(sampler.replication(seed), control) if in_compiled else None
        run = run or run_replication(sampler.replication(seed), control, processes=processes)
    schedule, reschedules = run.schedule, sum(event.time >= warm_up for event in run.reschedules)
    own = (job for job in sampler.problem.jobs if job.release >= warm_up and job.id in schedule.completions)
    late_jobs = [job.id for job in own if job.due is not None and _is_late(schedule, job.id)]
    without_jobs = schedule.problem._unchecked(jobs=(), objective=schedule.problem.goal)
    record = schedule._history.record._replace(problem=without_jobs)
    del run, schedule  # in a long run, their jobs and rows take most of the memory
    measured = _figures(History(record), warm_up)
    measured["metrics"]["reschedules"], measured["late_jobs"], measured["notes"] = reschedules, late_jobs, list(notes)
    return measured, record.times


def _in_compiled(drawn: Replication, policy: Control) -> Run | None:
    """None if the policy comes to a dead end, whose cause only the SimPy shop can tell."""
    assert isinstance(policy, Policy)
    compiled = CompiledEngine(NumberedProblem(drawn.estimated), drawn.seed)
    return Run(compiled.schedule(compiled.policy_slots(policy))) if compiled.score(policy) < INFEASIBLE else None


def _figures(history: History, warm_up: float) -> Measured:
    require_counted_jobs(history, warm_up)
    metrics = {"objective": objective_value(history, warm_up), **measure(history, warm_up)._columns(), "reschedules": 0}
    return Measured(metrics=metrics, late_jobs=[], symptoms=symptoms(history), course=course(history), notes=[])


def _is_late(schedule: Schedule, job_id: str) -> bool:
    """A scrapped job is never there in time, and a cancelled one is not wanted any more."""
    if job_id in schedule.problem.incidents.cancelled:
        return False
    job = schedule.problem.job(job_id)
    return job.operations[-1].inspection == "failed" or tardiness(job.due, schedule.completions[job_id]) > 0
