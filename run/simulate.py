"""`simulate`: run a problem under a policy or a plan."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..model import Baseline, InputError, Objective, Plan, Policy, Problem, Rescheduling, Result, Schedule
from ..model.errors import require_count, unknown
from ..model.ticks import to_time
from ..optimize.bounds import lower_bound
from ..optimize.fixed_rules import baseline, rank_fixed_rules, uniform_rules
from ..rules.policies import RuleChoice, as_policy, describe
from ..sim.engines import ENGINES, CompiledEngine, run_plan, sequencing_of
from ..sim.follow_plan import PlanDispatcher
from ..sim.follow_rules import RuleDispatcher
from ..sim.numbering import NumberedProblem
from ..sim.plans import number_plan, plan_of
from ..sim.rescheduling import ReschedulingDispatcher
from ..sim.sampling import Replication, Seed, replicate, routing_draws
from ..sim.shop import Dispatcher, SimulatedShop
from ..sim.twin.compiler import compile_seconds
from ..sim.watching import ShopView, view
from .options import adjusted
from .replay import MOST_JOBS_TO_DISPATCH, checked, replay
from .reschedule import Planner, Reschedule

PolicyChoice = RuleChoice | Path | Reschedule | Plan | Schedule
Control = Policy | Reschedule | Plan | Schedule

_MOST_TASKS_FOR_DISTURBED_BASELINE = 1_000  # under disturbances, each fixed rule needs a run of the SimPy shop


class Run(NamedTuple):
    """A checked schedule of what really happened in one replication."""

    schedule: Schedule
    reschedules: tuple[Rescheduling, ...] = ()
    evaluations: int = 1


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
) -> Result:
    """Run the shop once, and return the checked schedule.

    `policy` is a rule (a name, or a function of `Waiting` whose lowest value wins), a rule for each stage, a `Policy`
    or the path of one, `reschedule`, `reschedule:RULE`, a `Reschedule`, or a `Plan` or `Schedule` to follow. Runs
    with the same `seed` and `replication` meet the same arrivals and disturbances. The `engine` is the SimPy shop,
    except for large order books. `watch` is called at the end of every instant at which something happens.
    """
    require_count("the seed", seed, 0)
    require_count("the replication", replication, 0)
    problem = adjusted(problem, objective=objective, routing=routing)
    control = as_control(policy, problem)
    began = time.perf_counter() - compile_seconds()
    drawn = replicate(problem, Seed(seed, replication))
    twin = CompiledEngine(NumberedProblem(drawn.estimated), drawn.seed)
    if _runs_compiled(engine, problem, control, watch is not None):
        run = Run(_run_compiled(twin, control))
    else:
        run = run_replication(drawn, control, watch, twin.numbered)
    seconds = time.perf_counter() - compile_seconds() - began
    judge = CompiledEngine(NumberedProblem(run.schedule.problem), drawn.seed) if _is_disturbed(problem) else twin
    return Result(
        schedule=run.schedule,
        method=control_name(control),
        seed=seed,
        lower_bound=lower_bound(judge.numbered, judge.tables),
        evaluations=run.evaluations,
        seconds=round(seconds, 4),
        baseline=_baseline(drawn, twin),
        policy=control if isinstance(control, Policy) else None,
        reschedules=run.reschedules,
        notes=problem.notes,
        replication=replication,
    )


def as_control(choice: PolicyChoice, problem: Problem) -> Control:
    """What runs the shop, from any of the ways to name it."""
    if isinstance(choice, str) and choice.lower().partition(":")[0] == "reschedule":
        return Reschedule(rule=choice.partition(":")[2] if ":" in choice else None)
    if isinstance(choice, Path) or (isinstance(choice, str) and choice.lower().endswith(".json")):
        loaded = Policy.load(choice)
        try:
            return as_policy(loaded, problem.shop)
        except InputError as error:
            raise InputError(f"{choice}: {error}") from None
    return choice if isinstance(choice, Reschedule | Plan | Schedule) else as_policy(choice, problem.shop)


def control_name(control: Control) -> str:
    if isinstance(control, Policy):
        return describe(control)
    return str(control) if isinstance(control, Reschedule) else "fixed plan"


def run_replication(
    drawn: Replication,
    control: Control,
    watch: Callable[[ShopView], None] | None = None,
    numbered: NumberedProblem | None = None,
) -> Run:
    """One run of the SimPy shop. `numbered` is that of the estimated problem, if the caller has it already."""
    numbered = numbered or NumberedProblem(drawn.estimated)
    shop, planner = SimulatedShop(numbered, drawn.actual), None
    for failures in drawn.failures():
        shop.machines[numbered.machine_index[failures.machine]].suffer(failures.cycles, failures.mean_repair)
    draws = routing_draws(len(numbered.tasks), drawn.seed).tolist()
    dispatcher: Dispatcher
    if isinstance(control, Policy):
        dispatcher = RuleDispatcher(shop, control, draws)
    elif isinstance(control, Reschedule):
        planner = Planner(control, drawn.seed)
        rule = control.rule or ("EDD" if any("tardiness" in term for term in numbered.problem.goal.weights) else "LWKR")
        policy = as_policy(rule, numbered.problem.shop)
        dispatcher = ReschedulingDispatcher(shop, policy, draws, planner, control._triggers())
    else:
        dispatcher = PlanDispatcher(shop, *number_plan(numbered, _plan(control, numbered)))
    events = dispatcher.events if isinstance(dispatcher, ReschedulingDispatcher) else []
    if watch:
        queues = dispatcher.queues if isinstance(dispatcher, RuleDispatcher) else []
        shop.observer = lambda: watch(view(shop, [len(queue) for queue in queues], events))
    rows = shop.run(dispatcher).operations
    schedule = checked(Schedule(_with_outages(drawn.actual or drawn.estimated, shop), rows))
    return Run(schedule, tuple(events), planner.evaluations if planner else 1)


def twin_can_run(problem: Problem, control: Control, watched: bool = False, must: bool = False) -> bool:
    """Whether the compiled engine gives just what the SimPy shop would. If it `must`, anything else is refused."""
    obstacles = {
        "breakdowns, inspections or varying times": _is_disturbed(problem) or problem.inspections,
        "rescheduling": isinstance(control, Reschedule),
        "a rule written in Python": isinstance(control, Policy) and not control._is_named,
        "a watched run": watched,
    }
    found = [name for name, present in obstacles.items() if present]
    if must and found:
        raise InputError(f"the compiled engine cannot do {found[0]}; use the engine simpy")
    return not found


def _runs_compiled(engine: str | None, problem: Problem, control: Control, watched: bool) -> bool:
    if engine is not None and engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    is_wanted = engine == "compiled" or (engine is None and len(problem.jobs) > MOST_JOBS_TO_DISPATCH)
    return is_wanted and twin_can_run(problem, control, watched, must=engine == "compiled")


def _run_compiled(twin: CompiledEngine, control: Control) -> Schedule:
    assert not isinstance(control, Reschedule)
    if isinstance(control, Policy):
        return replay(twin, control, dispatch=False)
    slots = twin.plan_slots(*number_plan(twin.numbered, _plan(control, twin.numbered)))
    return checked(run_plan(twin.numbered, sequencing_of(slots), slots["setup_start"].tolist()))


def _plan(control: Plan | Schedule, numbered: NumberedProblem) -> Plan:
    return control if isinstance(control, Plan) else plan_of(control, numbered)


def _is_disturbed(problem: Problem) -> bool:
    return bool(problem.variations or problem.breakdowns)


def _baseline(drawn: Replication, twin: CompiledEngine) -> Baseline | None:
    if not _is_disturbed(drawn.source):
        return baseline(twin, rank_fixed_rules(twin)[0])
    if len(twin.numbered.tasks) > _MOST_TASKS_FOR_DISTURBED_BASELINE:
        return None
    shop = drawn.source.shop
    runs = {
        name: run_replication(drawn, as_policy(name, shop), None, twin.numbered) for name in uniform_rules(drawn.source)
    }
    name, (schedule, _, _) = min(runs.items(), key=lambda item: item[1].schedule.objective)
    return Baseline(name, schedule.objective, schedule.metrics)


def _with_outages(problem: Problem, shop: SimulatedShop) -> Problem:
    """The problem with the breakdowns of this run in its calendars, so that the checker can judge the schedule."""
    outages = {
        machine.name: [(to_time(begin), to_time(end)) for begin, end in simulated.outages]
        for machine, simulated in zip(problem.shop.machines, shop.machines, strict=True)
    }
    return replace(problem, shop=problem.shop._with_outages(outages)) if any(outages.values()) else problem
