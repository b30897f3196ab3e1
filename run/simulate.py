"""`simulate`: run a problem under a policy or a plan."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from ..model import Baseline, InputError, Objective, Plan, Policy, Problem, Result, Schedule
from ..model.errors import DeadEnd, require_count, unknown
from ..model.notes import gathered_notes, note, unheard_notes
from ..model.plain_numbers import with_plain_arguments
from ..optimize.bounds import lower_bound
from ..optimize.fixed_rules import rank_fixed_rules, uniform_rules
from ..rules.policies import as_policy, describe
from ..sim.compiling.compiler import compile_seconds
from ..sim.engines import ENGINES, CompiledEngine
from ..sim.instance.numbering import NumberedProblem
from ..sim.shop.running import UserProcess
from ..sim.shop.watching import ShopView
from ..sim.stochastic.runnable import require_counted_jobs, require_warm_up
from ..sim.stochastic.sampling import Replication, Seed, replicate
from ..sim.stochastic.warnings import symptoms, warnings_about
from ..sim.timing.tables import INFEASIBLE
from .control_checks import check_control
from .controls import Control, PolicyChoice, as_control, control_name
from .frozen_work import needs_pins
from .options import adjusted
from .replay import MOST_JOBS_TO_DISPATCH, replay
from .replication import Run, run_replication
from .reschedule import Reschedule

_MOST_TASKS_FOR_DISTURBED_BASELINE = 1_000  # under disturbances, each fixed rule needs a run of the SimPy shop


@with_plain_arguments
def simulate(
    problem: Problem,
    policy: PolicyChoice = "FIFO",
    *,
    objective: str | Objective | None = None,
    routing: str | None = None,
    seed: int = 0,
    replication: int = 0,
    engine: str | None = None,
    watch: Callable[[ShopView], None] | None = None,
    processes: Sequence[UserProcess] = (),
    warm_up: float = 0,
    until: float | None = None,
) -> Result:
    """Run the shop once, and return the checked schedule.

    `policy` is a rule (a name, a formula, a `Ranking`, or a function of `Waiting` whose lowest value wins), a rule for
    each stage, a `Policy` or the path of one, `reschedule`, `reschedule:RULE`, a `Reschedule`, or a `Plan` or
    `Schedule` to follow. Runs with the same `seed` and `replication` meet the same arrivals and disturbances. The
    `engine` is the SimPy shop, except for large order books. `watch` is called at the end of every instant at which
    something happens. `processes` are SimPy processes: generator functions of a `RunningShop`. Arrivals stop at
    `until`, and the figures leave out the jobs that are released, and the time that passes, before `warm_up`.
    """
    require_count("the seed", seed, 0)
    require_count("the replication", replication, 0)
    processes = listed_processes(processes)
    with gathered_notes() as notes:
        problem = adjusted(problem, objective=objective, routing=routing, until=until)
        require_warm_up(problem, warm_up)
        control = as_control(policy, problem)
        check_control(control, problem, has_processes=bool(processes))
        began = time.perf_counter() - compile_seconds()
        drawn = replicate(problem, Seed(seed, replication))
        compiled = CompiledEngine(NumberedProblem(drawn.estimated), drawn.seed)
        if _runs_compiled(engine, problem, control, watch is not None, bool(processes)):
            assert isinstance(control, Policy)
            run = Run(replay(compiled, control, dispatch=False))
        else:
            run = run_replication(drawn, control, watch, compiled.numbered, processes)
        seconds = time.perf_counter() - compile_seconds() - began
        require_counted_jobs(run.schedule._history, warm_up)
        if isinstance(control, Plan | Schedule) and routing not in (None, "pooled"):
            note(f"The routing {routing} has no effect on a fixed plan, which names its machines.")
        for text in warnings_about(problem, {control_name(control): [symptoms(run.schedule._history)]}):
            note(text)
    baseline = None if processes else _baseline(drawn, compiled, warm_up)  # a user's process runs only when asked to
    return Result(
        schedule=run.schedule,
        method=control_name(control),
        seed=seed,
        lower_bound=_bound(run.schedule, compiled, drawn.seed, warm_up),
        evaluations=run.evaluations,
        seconds=round(seconds, 4),
        baseline=baseline,
        policy=control if isinstance(control, Policy) else None,
        reschedules=run.reschedules,
        notes=tuple(dict.fromkeys((*notes, *problem.notes))),
        replication=replication,
        warm_up=warm_up,
    )


def listed_processes(processes: Iterable[UserProcess] | UserProcess) -> tuple[Any, ...]:
    """Return the processes as a tuple. One may stand alone.

    A generator is taken for a single process that was called too soon, which the shop then says.
    """
    if isinstance(processes, Iterable) and not hasattr(processes, "send"):
        return tuple(processes)
    return (processes,)


def compiled_can_run(
    problem: Problem, control: Control, watched: bool = False, has_processes: bool = False, must: bool = False
) -> bool:
    """Return whether the compiled engine gives just what the SimPy shop would. If it `must`, refuse anything else."""
    obstacles = _obstacles(problem, control, watched, has_processes)
    if needs_pins(problem, control):
        obstacles.append("work between the frozen operations of a replan")
    if must:
        _refuse(obstacles)
    return not obstacles


def _obstacles(problem: Problem, control: Control, watched: bool, has_processes: bool) -> list[str]:
    """Return what the run has that only the SimPy shop can do."""
    is_present = {
        "breakdowns, inspections or varying times": problem.variations or problem.breakdowns or problem.inspections,
        "rescheduling": isinstance(control, Reschedule),
        "a rule written in Python": isinstance(control, Policy) and not control._is_named,
        "a watched run": watched,
        "processes": has_processes,
    }
    return [name for name in is_present if is_present[name]]


def _refuse(obstacles: Sequence[str]) -> None:
    if obstacles:
        raise InputError(f"the compiled engine cannot do {obstacles[0]}; use the engine simpy")


def _runs_compiled(engine: str | None, problem: Problem, control: Control, watched: bool, has_processes: bool) -> bool:
    """Return whether the compiled engine makes a policy's choices. A plan is timed by it in any case."""
    if engine is not None and engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    if engine == "compiled":
        _refuse(_obstacles(problem, control, watched, has_processes))
    is_wanted = engine == "compiled" or (engine is None and len(problem.jobs) > MOST_JOBS_TO_DISPATCH)
    return is_wanted and isinstance(control, Policy) and compiled_can_run(problem, control, watched, has_processes)


def _bound(schedule: Schedule, compiled: CompiledEngine, seed: Seed, warm_up: float) -> float:
    """Return a lower bound on the objective of what really happened.

    A bound is one on all jobs, and could lie above an objective that leaves some out. For that one it is 0.
    """
    if warm_up or not schedule._history.is_complete.all():
        return 0.0
    if schedule.problem is not compiled.numbered.problem:
        compiled = CompiledEngine(NumberedProblem(schedule.problem), seed)
    return lower_bound(compiled.numbered, compiled.tables)


def _baseline(drawn: Replication, compiled: CompiledEngine, warm_up: float) -> Baseline | None:
    """Return the best fixed rule, of those that run into no dead end."""
    schedules = {}
    if not drawn.is_disturbed:
        best = rank_fixed_rules(compiled)[0]
        if best.value < INFEASIBLE:
            schedules[describe(best.policy)] = compiled.schedule(best.slots(compiled))
    elif len(compiled.numbered.tasks) <= _MOST_TASKS_FOR_DISTURBED_BASELINE:
        for name in uniform_rules(drawn.source):
            policy = as_policy(name, drawn.source.shop)
            with suppress(DeadEnd), unheard_notes():
                schedules[name] = run_replication(drawn, policy, numbered=compiled.numbered).schedule
    baselines = [
        Baseline(name, schedule._objective_after(warm_up), schedule._metrics_after(warm_up))
        for name, schedule in schedules.items()
    ]
    return min(baselines, key=lambda baseline: baseline.objective, default=None)
