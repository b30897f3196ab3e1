"""One replication of one policy, as a worker makes it for a comparison."""

import hashlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, TypedDict

import numpy as np

from ..model import InputError, Policy, Problem, Schedule
from ..model.figures.history import History
from ..model.figures.measuring import measure, objective_value
from ..model.figures.record import Record
from ..model.notes import gathered_notes
from ..model.problem_file import problem_to_json
from ..model.result import tardiness
from ..run.reschedule import Reschedule
from ..run.simulate import Control, run_replication
from ..sim.cautions import Symptoms, symptoms
from ..sim.sampling import Sampler, Seed
from ..sim.twin.replications import TwinReplications, can_serve
from .running import Call
from .warm_up import Course, course

_FIGURES = 2  # counts up when a run's figures change, so that no checkpoint serves the earlier ones
_LEAST_OPERATIONS_FOR_TWIN = 20_000  # SimPy takes about as long over these as the twin takes to load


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
    def twin(self) -> TwinReplications:
        return TwinReplications(self.sampler)


_prepared = lru_cache(maxsize=1)(_Prepared)


def replication_calls(
    problem: Problem,
    written: Problem,
    controls: Collection[Control],
    seeds: Sequence[Seed],
    warm_up: float,
    processes: Sequence[Callable[..., Any]],
) -> list[Call]:
    """A call for each control and seed, in that order. The problem may be a variant of one as `written`."""
    if problem.until is not None and warm_up >= problem.until:
        raise InputError(
            f"the warm-up of {warm_up:g} leaves no time before until = {problem.until:g}; give a shorter one"
        )
    setting = _Setting(_digest(problem_to_json(problem), problem_to_json(written)), problem, written)
    operations = _prepared(setting).sampler.expected_operations * len(seeds) * len(controls)
    calls = []
    for control in controls:
        content = repr(control.operations if isinstance(control, Schedule) else control)
        digest = _digest(_FIGURES, setting.digest, content, float(warm_up))
        is_code = bool(processes) or _holds_code(control)  # it may have changed since the checkpoint
        is_long = operations >= _LEAST_OPERATIONS_FOR_TWIN and len(seeds) > 1
        in_twin = is_long and not processes and isinstance(control, Policy) and can_serve(problem, control)
        for seed in seeds:
            key = None if is_code else f"{digest} {seed.seed} {seed.replication}"
            calls.append(Call(key, _measured, (setting, control, seed, warm_up, processes, in_twin)))
    return calls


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
    setting: _Setting,
    control: Control,
    seed: Seed,
    warm_up: float,
    processes: Sequence[Callable[..., Any]],
    in_twin: bool,
) -> Measured:
    """With `in_twin`, the first replication runs in both engines, which must agree, and the others in the twin."""
    prepared = _prepared(setting)
    record = prepared.twin.run(control, seed) if in_twin and isinstance(control, Policy) else None
    if record is not None and seed.replication:
        return _figures(History(record), warm_up)
    with gathered_notes() as notes:
        run = run_replication(
            prepared.sampler.replication(seed), control, **({"processes": processes} if processes else {})
        )
    schedule = run.schedule
    measured = _figures(schedule._history, warm_up)
    if record is not None:
        _require_agreement(record, schedule._history.record, _figures(History(record), warm_up) == measured)
    measured["metrics"]["reschedules"] = sum(event.time >= warm_up for event in run.reschedules)
    own = (job for job in setting.problem.jobs if job.release >= warm_up and job.id in schedule.completions)
    measured["late_jobs"] = [job.id for job in own if job.due is not None and _is_late(schedule, job.id)]
    measured["notes"] = list(notes)
    return measured


def _figures(history: History, warm_up: float) -> Measured:
    if not (history.record.jobs.release >= warm_up).any():
        raise InputError(f"no job is released after the warm-up of {warm_up:g}; give a shorter one")
    metrics = {"objective": objective_value(history, warm_up), **measure(history, warm_up)._columns(), "reschedules": 0}
    return Measured(metrics=metrics, late_jobs=[], symptoms=symptoms(history), course=course(history), notes=[])


def _is_late(schedule: Schedule, job_id: str) -> bool:
    """A scrapped job is never there in time."""
    job = schedule.problem.job(job_id)
    return job.operations[-1].inspection == "failed" or tardiness(job.due, schedule.completions[job_id]) > 0


def _require_agreement(twin: Record, simpy: Record, have_same_figures: bool) -> None:
    if not have_same_figures or not all(map(np.array_equal, twin.times, simpy.times)):
        raise RuntimeError("The compiled twin and the SimPy shop disagree, which is a bug; please report it.")
