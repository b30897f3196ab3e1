"""`compare`: policies over replications with common random numbers."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..model import Comparison, InputError, Objective, Policy, Problem, Replicated, Schedule
from ..model.errors import require_count, require_number
from ..model.files import StrPath
from ..model.problem_file import problem_to_json
from ..model.result import tardiness
from ..run.options import adjusted
from ..run.simulate import Control, PolicyChoice, as_control, control_name, run_replication
from ..sim.sampling import Seed, replicate
from .running import Call, Runner


def compare(
    problem: Problem,
    policies: Sequence[PolicyChoice] | Mapping[str, PolicyChoice],
    *,
    replications: int = 20,
    seed: int = 0,
    warm_up: float = 0,
    objective: str | Objective | None = None,
    routing: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    checkpoint: StrPath | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Run each policy in the SimPy shop against the same arrivals and disturbances, `replications` times.

    A policy is anything that `simulate` takes; a mapping gives them names. The metrics leave out jobs that are
    released before `warm_up`. Runs go to `workers` local processes, or to the Dask scheduler at `cluster`, with the
    same results. Each is added to the file `checkpoint` as it ends, and is not run again if it is there already.
    `on_progress` gets the number of finished runs and the number of all.
    """
    require_count("the number of replications", replications, 1, 1_000_000)
    require_count("the seed", seed, 0)
    require_number("the warm-up", warm_up)
    problem = adjusted(problem, objective=objective, routing=routing)
    controls = _named_controls(policies, problem)
    calls = replication_calls(problem, list(controls.values()), replications, seed, warm_up)
    results = iter(Runner(workers, cluster, checkpoint, on_progress).run(calls))
    runs = [Replicated(name, number, **next(results)) for name in controls for number in range(replications)]
    return Comparison(problem, runs, seed, warm_up)


def replication_calls(
    problem: Problem, controls: Sequence[Control], replications: int, seed: int, warm_up: float = 0
) -> list[Call]:
    """A call for each control and replication, in that order."""
    calls, text = [], problem_to_json(problem)
    for control in controls:
        is_code = isinstance(control, Policy) and not control._is_named  # it may have changed since the checkpoint
        content = control.operations if isinstance(control, Schedule) else control
        digest = hashlib.sha256(f"{text} {content!r} {seed} {float(warm_up)}".encode()).hexdigest()
        calls += [
            Call(None if is_code else f"{digest} {number}", _measured, (problem, control, Seed(seed, number), warm_up))
            for number in range(replications)
        ]
    return calls


def _measured(problem: Problem, control: Control, seed: Seed, warm_up: float) -> dict[str, Any]:
    schedule, reschedules, _ = run_replication(replicate(problem, seed), control)
    if all(job.release < warm_up for job in schedule.problem.jobs):
        raise InputError(f"no job is released after the warm-up of {warm_up:g}; give a shorter one")
    metrics = {"objective": schedule._objective_after(warm_up)} | schedule._metrics_after(warm_up)._columns()
    metrics["reschedules"] = sum(event.time >= warm_up for event in reschedules)
    late = [job.id for job in problem.jobs if tardiness(job.due, schedule.completions[job.id])]
    return {"metrics": metrics, "late_jobs": late}


def _named_controls(
    policies: Sequence[PolicyChoice] | Mapping[str, PolicyChoice], problem: Problem
) -> dict[str, Control]:
    if isinstance(policies, str) or not policies:
        raise InputError(f'compare needs a list of policies, such as ["FIFO", "EDD"], not {policies!r}')
    if isinstance(policies, Mapping):
        return {name: as_control(choice, problem) for name, choice in policies.items()}
    controls: dict[str, Control] = {}
    for choice in policies:
        control = as_control(choice, problem)
        name = str(choice) if isinstance(choice, str | Path) else control_name(control)
        if name in controls:
            raise InputError(f"two policies are called {name!r}; give each once, or name them in a mapping")
        controls[name] = control
    return controls
