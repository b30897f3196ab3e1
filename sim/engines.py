"""The two engines behind one interface: each scores policies and plans for one problem, and gives their schedules."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..model import Phase, Policy, Rule, Schedule
from ..model.errors import unknown
from ..model.ticks import TICKS_PER_UNIT, to_time
from .follow_plan import PlanDispatcher
from .follow_rules import RuleDispatcher
from .numbering import NumberedProblem
from .plans import Array, Sequencing
from .sampling import Seed, routing_draws
from .shop import SimulatedShop
from .twin.dispatching import PolicyRunner
from .twin.placing import run_plans
from .twin.priorities import Policies, encode_policies
from .twin.tables import Tables, build_tables, new_floor


class CompiledEngine:
    """The twin. Threads may share it; each call borrows scratch arrays that no other is using."""

    def __init__(self, numbered: NumberedProblem, seed: Seed) -> None:
        self.numbered, self.seed = numbered, seed
        self._draws = routing_draws(len(numbered.tasks), seed)
        self._no_waits = np.zeros(len(numbered.tasks), np.int64)

    @property
    def twin(self) -> "CompiledEngine":
        """The compiled engine for the same problem, for work that is not the scoring of a genome."""
        return self

    @cached_property
    def tables(self) -> Tables:
        return build_tables(self.numbered)

    @cached_property
    def _runner(self) -> PolicyRunner:
        return PolicyRunner(self.numbered, self.tables, self._draws)

    def score_policies(self, policies: Policies, rules: Sequence[Rule]) -> Array:
        """The objective of each policy, in time units. The policies name positions in `rules`."""
        return _in_units(self._runner.run(policies, rules)[0])

    def score_plans(self, plans: Sequencing) -> Array:
        """The objective of each plan, given as one row each, in time units."""
        values = np.zeros(len(plans.order))
        run_plans(self.tables, new_floor(self.tables), plans, self._no_waits, values)
        return _in_units(values)

    def policy_slots(self, policy: Policy) -> Array:
        """By task, the slot that the policy gives it."""
        return self._runner.run(*encode_policies([policy], self.numbered.problem.shop), keep=True)[1]

    def plan_slots(self, plan: Sequencing, not_before: Sequence[int] | None = None) -> Array:
        """By task, the slot that the plan gives it."""
        floor, waits = new_floor(self.tables), self._no_waits if not_before is None else np.array(not_before, np.int64)
        run_plans(self.tables, floor, Sequencing.of(*([column] for column in plan)), waits, np.zeros(1))
        return floor.slots

    def run_policy(self, policy: Policy) -> Schedule:
        """The schedule that the SimPy shop makes under the policy."""
        shop = SimulatedShop(self.numbered)
        return shop.run(RuleDispatcher(shop, policy, self._draws))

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
    """Scores everything by running it in the SimPy shop. Only choices that a plan leaves open are the twin's."""

    @cached_property
    def twin(self) -> CompiledEngine:
        return CompiledEngine(self.numbered, self.seed)

    def score_policies(self, policies: Policies, rules: Sequence[Rule]) -> Array:
        rows = zip(*policies, strict=True)
        return np.array([self.run_policy(self.policy(times, positions, rules)).objective for times, positions in rows])

    def score_plans(self, plans: Sequencing) -> Array:
        rows = (Sequencing(*row) for row in zip(*plans, strict=True))
        return np.array([run_plan(self.numbered, sequencing_of(self.plan_slots(row))).objective for row in rows])


ENGINES = {"compiled": CompiledEngine, "simpy": SimpyEngine}


def make_engine(name: str, numbered: NumberedProblem, seed: Seed) -> CompiledEngine:
    if name not in ENGINES:
        raise unknown("engine", name, ENGINES)
    return ENGINES[name](numbered, seed)


def sequencing_of(slots: Array) -> Sequencing:
    """The plan that leads to these slots, with nothing left open."""
    return Sequencing.of(np.argsort(slots["start"], kind="stable"), slots["machine"], slots["cart"])


def run_plan(numbered: NumberedProblem, plan: Sequencing, not_before: Sequence[int] | None = None) -> Schedule:
    """Run a plan that leaves nothing open in the SimPy shop."""
    shop = SimulatedShop(numbered)
    return shop.run(PlanDispatcher(shop, plan, not_before))


def _in_units(values: Array) -> Array:
    return (values / TICKS_PER_UNIT).round(6)
