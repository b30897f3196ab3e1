"""The two engines behind one interface: each scores policies and plans for one problem, and gives their schedules."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..model import Phase, Plan, Policy, Rule, Schedule, check
from ..model.errors import DeadEnd, unknown
from ..model.ticks import TICKS_PER_UNIT, to_ticks, to_time
from .dispatch.compiled.plant_loop import PlantPolicyRunner
from .dispatch.compiled.priorities import Policies, encode_policies
from .dispatch.compiled.shop_loop import PolicyRunner
from .instance.numbering import NumberedProblem
from .instance.plan_tables import build_plan_tables
from .instance.plans import number_plan, tasks_by_name, timetable
from .instance.plant import NumberedPlant
from .instance.plant_tables import PlantTables, build_plant_tables
from .instance.schedule_plans import plan_of
from .instance.tables import build_tables
from .shop.running import run_shop
from .stochastic.sampling import Replication, Seed, routing_draws
from .timing.plans import time_plans
from .timing.tables import INFEASIBLE, Array, PartialSchedule, Sequencing, Tables, empty_schedule
from .timing.timelines import PlanTables, Timelines, empty_timelines

__all__ = ["ENGINES", "CompiledEngine", "SimpyEngine", "make_engine"]


class CompiledEngine:
    """The compiled engine. Threads may share it; each call borrows scratch arrays that no other is using.

    A shop with none of the plant's features runs on kernels of its own, and so does not pay for them. What is not
    feasible scores INFEASIBLE or more, and the nearer to feasible, the less.
    """

    def __init__(self, numbered: NumberedProblem, seed: Seed) -> None:
        self.numbered = numbered
        self.seed = seed
        self.is_plant = bool(numbered.features)
        self._spare_timelines: list[Timelines] = []

    @property
    def compiled(self) -> "CompiledEngine":
        """The compiled engine for the same problem, for work that is not the scoring of a genome."""
        return self

    @cached_property
    def tables(self) -> Tables:
        return build_tables(self.numbered)

    @cached_property
    def plant(self) -> NumberedPlant:
        return NumberedPlant(self.numbered)

    @cached_property
    def plant_tables(self) -> PlantTables:
        return build_plant_tables(self.plant, self.tables)

    @cached_property
    def plan_tables(self) -> PlanTables:
        return build_plan_tables(self.plant, self.tables, self.plant_tables)

    @cached_property
    def _runner(self) -> PolicyRunner | PlantPolicyRunner:
        draws = routing_draws(len(self.numbered.tasks), self.seed)
        if self.is_plant:
            return PlantPolicyRunner(self.plant, self.tables, self.plant_tables, draws)
        return PolicyRunner(self.numbered, self.tables, draws)

    def score_policies(self, policies: Policies, rules: Sequence[Rule]) -> Array:
        """Return the objective of each policy, in time units. The policies name positions in `rules`."""
        values, _ = self._runner.run(policies, rules)
        return _in_units(values)

    def score_plans(self, plans: Sequencing) -> Array:
        """Return the objective of each plan, in time units. The plans are given as one row each."""
        values, _ = self._place(plans)
        return values

    def policy_slots(self, policy: Policy) -> Array:
        """Return the slot that the policy gives each task. A task that a dead end keeps waiting has times of NEVER."""
        _, slots = self.score_with_slots(policy)
        return slots

    def score_with_slots(self, policy: Policy) -> tuple[float, Array]:
        """Return the policy's objective, and the slot that it gives each task."""
        policies, rules = encode_policies([policy], self.numbered.problem.shop)
        values, slots = self._runner.run(policies, rules, keep=True)
        return float(_in_units(values)[0]), slots

    def plan_slots(self, plan: Sequencing) -> Array:
        """Return the slot that the plan gives each task, whether the plan is feasible or not."""
        _, schedule = self._place(_batch_of_one(plan))
        return schedule.slots

    def score(self, candidate: Policy | Sequencing) -> float:
        """Return the objective of one policy or plan, in time units."""
        if isinstance(candidate, Policy):
            policies, rules = encode_policies([candidate], self.numbered.problem.shop)
            return float(self.score_policies(policies, rules)[0])
        return float(self.score_plans(_batch_of_one(candidate))[0])

    def sequencing(self, plan: Plan | Schedule, *, partial: bool = False) -> Sequencing:
        """Return a plan, or the plan that a schedule follows, in numbers. `partial` is as in `number_plan`.

        In a plant, the tasks are held to a schedule's own times if that scores better than starting them early.
        """
        numbered = self.numbered
        steps = plan if isinstance(plan, Plan) else plan_of(plan, numbered)
        eager = number_plan(numbered, steps, partial=partial)
        if isinstance(plan, Plan) or not self.is_plant:
            return eager
        tasks = tasks_by_name(numbered)
        held = eager._replace(holds=eager.holds.copy())
        for row in plan.operations:
            if row[:2] in tasks:
                held.holds[tasks[row[:2]].index] = to_ticks(row.setup_start), to_ticks(row.start)
        return held if self.score(held) < self.score(eager) else eager

    def run_policy(self, policy: Policy) -> Schedule:
        """Return the schedule that the SimPy shop makes under the policy."""
        return run_shop(self.numbered, self._undisturbed, policy)

    def run_slots(self, slots: Array) -> Schedule:
        """Return the schedule that the SimPy shop makes if each task waits for its slot."""
        return run_shop(self.numbered, self._undisturbed, timetable(self.numbered, slots))

    def run_plan(self, plan: Sequencing) -> Schedule:
        """Return the schedule that the SimPy shop makes under the plan. The compiled engine decides what is open."""
        slots = self.plan_slots(plan)
        if self.is_plant:
            return self.run_slots(slots)
        return run_shop(self.numbered, self._undisturbed, timetable(self.numbered, slots, plan.holds))

    @property
    def _undisturbed(self) -> Replication:
        return Replication(self.numbered.problem, None, self.numbered.problem, self.seed)

    def _place(self, plans: Sequencing) -> tuple[Array, PartialSchedule]:
        """Return the objective of each plan, and the schedule of the last one."""
        values = np.zeros(len(plans.order))
        schedule = empty_schedule(self.tables)
        if not self.is_plant:
            time_plans(self.tables, None, schedule, plans, values)
            return _in_units(values), schedule
        try:
            timelines = self._spare_timelines.pop()
        except IndexError:
            timelines = empty_timelines(self.plan_tables)
        time_plans(self.tables, timelines, schedule, plans, values)
        self._spare_timelines.append(timelines)
        return _in_units(values), schedule

    def schedule(self, slots: Array) -> Schedule:
        """Return the schedule with these slots, without running the SimPy shop."""
        return self.numbered.schedule(slots[["machine", "setup_start", "setup_end", "start", "end"]].tolist())

    def policy(self, times: Array, positions: Array, rules: Sequence[Rule]) -> Policy:
        """Return one row of `Policies` as a policy, without the switching points that change nothing."""
        stages = [stage.name for stage in self.numbered.problem.shop.stages]
        phases: list[Phase] = []
        codes_by_time = dict(zip(times.tolist(), positions.tolist(), strict=True))  # of equal times, the last counts
        for time, codes in codes_by_time.items():
            names = {stage: rules[code] for stage, code in zip(stages, codes, strict=True)}
            if not phases or phases[-1].rules != names:
                phases.append(Phase(to_time(time), names))
        return Policy(phases)


class SimpyEngine(CompiledEngine):
    """Scores everything by running it in the SimPy shop. What a plan leaves open, the compiled engine chooses."""

    @cached_property
    def compiled(self) -> CompiledEngine:
        return CompiledEngine(self.numbered, self.seed)

    def score_policies(self, policies: Policies, rules: Sequence[Rule]) -> Array:
        rows = zip(*policies, strict=True)
        return np.array([self._simulated_score(self.policy(times, positions, rules)) for times, positions in rows])

    def score_plans(self, plans: Sequencing) -> Array:
        return np.array([self._simulated_score(Sequencing(*row)) for row in zip(*plans, strict=True)])

    def _simulated_score(self, candidate: Policy | Sequencing) -> float:
        """Return the objective of a run in the SimPy shop, or more than INFEASIBLE if the run is not feasible."""
        try:
            schedule = self.run_policy(candidate) if isinstance(candidate, Policy) else self.run_plan(candidate)
        except DeadEnd:
            return 2 * INFEASIBLE
        if self.is_plant and check(schedule, tolerance=0):
            return 2 * INFEASIBLE
        return schedule.objective


ENGINES = {"compiled": CompiledEngine, "simpy": SimpyEngine}


def make_engine(name: str, numbered: NumberedProblem, seed: Seed) -> CompiledEngine:
    if name not in ENGINES:
        raise unknown("engine", name, ENGINES)
    return ENGINES[name](numbered, seed)


def _batch_of_one(plan: Sequencing) -> Sequencing:
    return Sequencing(*(column[None] for column in plan))


def _in_units(values: Array) -> Array:
    return (values / TICKS_PER_UNIT).round(6)
