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
from .instance.plans import number_plan, plan_of, sequencing_of, tasks_by_name, timetable
from .instance.plant import NumberedPlant
from .instance.plant_tables import PlantTables, build_plant_tables
from .instance.tables import build_tables
from .shop.running import run_shop
from .stochastic.sampling import Replication, Seed, routing_draws
from .timing.plans import time_plans
from .timing.tables import INFEASIBLE, Array, PartialSchedule, Sequencing, Tables, empty_schedule
from .timing.timelines import PlanTables, Timelines, empty_timelines

__all__ = ["ENGINES", "CompiledEngine", "SimpyEngine", "make_engine", "sequencing_of"]


class CompiledEngine:
    """The compiled engine. Threads may share it; each call borrows scratch arrays that no other is using.

    A shop with none of the plant's features runs on kernels of its own, and so does not pay for them. What is not
    feasible scores INFEASIBLE or more, and the nearer to feasible, the less.
    """

    def __init__(self, numbered: NumberedProblem, seed: Seed) -> None:
        self.numbered, self.seed = numbered, seed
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
        """The objective of each policy, in time units. The policies name positions in `rules`."""
        return _in_units(self._runner.run(policies, rules)[0])

    def score_plans(self, plans: Sequencing) -> Array:
        """The objective of each plan, given as one row each."""
        return self._place(plans)[0]

    def policy_slots(self, policy: Policy) -> Array:
        """By task, the slot that the policy gives it. One that a dead end keeps from running has times of NEVER."""
        return self.score_with_slots(policy)[1]

    def score_with_slots(self, policy: Policy) -> tuple[float, Array]:
        values, slots = self._runner.run(*encode_policies([policy], self.numbered.problem.shop), keep=True)
        return float(_in_units(values)[0]), slots

    def plan_slots(self, plan: Sequencing) -> Array:
        """By task, the slot that the plan gives it, feasible or not."""
        return self._place(Sequencing(*(column[None] for column in plan)))[1].slots

    def score(self, candidate: Policy | Sequencing) -> float:
        if isinstance(candidate, Policy):
            return float(self.score_policies(*encode_policies([candidate], self.numbered.problem.shop))[0])
        return float(self.score_plans(Sequencing(*(column[None] for column in candidate)))[0])

    def sequencing(self, plan: Plan | Schedule, *, partial: bool = False) -> Sequencing:
        """As in `number_plan`. In a plant, a schedule's own times hold where going ahead of them would do harm."""
        numbered = self.numbered
        eager = number_plan(numbered, plan if isinstance(plan, Plan) else plan_of(plan, numbered), partial=partial)
        if isinstance(plan, Plan) or not self.is_plant:
            return eager
        tasks, held = tasks_by_name(numbered), eager._replace(holds=eager.holds.copy())
        for row in plan.operations:
            if row[:2] in tasks:
                held.holds[tasks[row[:2]].index] = to_ticks(row.setup_start), to_ticks(row.start)
        return held if self.score(held) < self.score(eager) else eager

    def run_policy(self, policy: Policy) -> Schedule:
        """The schedule that the SimPy shop makes under the policy."""
        return run_shop(self.numbered, self._undisturbed, policy)

    def run_slots(self, slots: Array) -> Schedule:
        """The schedule that the SimPy shop makes if each task waits for its slot."""
        return run_shop(self.numbered, self._undisturbed, timetable(self.numbered, slots))

    def run_plan(self, plan: Sequencing) -> Schedule:
        """The schedule that the SimPy shop makes under the plan. What that leaves open, the compiled engine decides."""
        if self.is_plant:
            return self.run_slots(self.plan_slots(plan))
        return run_shop(self.numbered, self._undisturbed, timetable(self.numbered, self.plan_slots(plan), plan.holds))

    @property
    def _undisturbed(self) -> Replication:
        return Replication(self.numbered.problem, None, self.numbered.problem, self.seed)

    def _place(self, plans: Sequencing) -> tuple[Array, PartialSchedule]:
        values, schedule = np.zeros(len(plans.order)), empty_schedule(self.tables)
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

    def _simulated_scores(self, plans: Sequencing) -> Array:
        return np.array([self._simulated_score(Sequencing(*row)) for row in zip(*plans, strict=True)])

    def _simulated_score(self, candidate: Policy | Sequencing) -> float:
        try:
            schedule = self.run_policy(candidate) if isinstance(candidate, Policy) else self.run_plan(candidate)
        except DeadEnd:
            return 2 * INFEASIBLE
        return 2 * INFEASIBLE if self.is_plant and check(schedule, tolerance=0) else schedule.objective

    def schedule(self, slots: Array) -> Schedule:
        return self.numbered.schedule(slots[["machine", "setup_start", "setup_end", "start", "end"]].tolist())

    def policy(self, times: Array, positions: Array, rules: Sequence[Rule]) -> Policy:
        """One row of `Policies` as a policy, without the switching points that change nothing."""
        stages = [stage.name for stage in self.numbered.problem.shop.stages]
        phases: list[Phase] = []
        for time, codes in dict(zip(times.tolist(), positions.tolist(), strict=True)).items():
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
        return self._simulated_scores(plans)


ENGINES = {"compiled": CompiledEngine, "simpy": SimpyEngine}


def make_engine(name: str, numbered: NumberedProblem, seed: Seed) -> CompiledEngine:
    if name not in ENGINES:
        raise unknown("engine", name, ENGINES)
    return ENGINES[name](numbered, seed)


def _in_units(values: Array) -> Array:
    return (values / TICKS_PER_UNIT).round(6)
