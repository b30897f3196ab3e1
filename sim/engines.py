"""The two engines behind one interface: each scores policies and plans for one problem, and gives their schedules."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from ..model import Phase, Policy, Schedule
from ..model.errors import unknown
from ..model.ticks import TICKS_PER_UNIT, to_ticks, to_time
from ..rules.dispatching import RULE_NAMES
from .follow_plan import PlanDispatcher
from .follow_rules import RuleDispatcher
from .numbering import NumberedProblem
from .plans import Array, Sequencing
from .sampling import Seed, routing_draws
from .shop import SimulatedShop
from .twin.dispatching import Agenda, Policies, new_agenda, run_policies
from .twin.placing import run_plans
from .twin.queues import Rankings, rank_tasks
from .twin.tables import Floor, Tables, build_tables, new_floor


class CompiledEngine:
    """The twin. Threads may share it; each call borrows scratch arrays that no other is using."""

    def __init__(self, numbered: NumberedProblem, seed: Seed) -> None:
        self.numbered, self.seed = numbered, seed
        self._draws = routing_draws(len(numbered.tasks), seed)
        self._rankings: dict[frozenset[str], tuple[Rankings, list[tuple[Floor, Agenda]]]] = {}
        self._no_waits = np.zeros(len(numbered.tasks), np.int64)

    @property
    def twin(self) -> "CompiledEngine":
        """The compiled engine for the same problem, for work that is not the scoring of a genome."""
        return self

    @cached_property
    def tables(self) -> Tables:
        return build_tables(self.numbered)

    def score_policies(self, policies: Policies, rule_names: Collection[str]) -> Array:
        """The objective of each policy, in time units. `rule_names` are the rules that occur in them."""
        return self._run_policies(policies, rule_names)[0]

    def score_plans(self, plans: Sequencing) -> Array:
        """The objective of each plan, given as one row each, in time units."""
        values = np.zeros(len(plans.order))
        run_plans(self.tables, new_floor(self.tables), plans, self._no_waits, values)
        return _in_units(values)

    def policy_slots(self, policy: Policy) -> Array:
        """By task, the slot that the policy gives it."""
        stages = [stage.name for stage in self.numbered.problem.shop.stages]
        names = [[str(phase.rules[stage]) for stage in stages] for phase in policy.phases]
        rules = np.array([[[RULE_NAMES.index(name) for name in phase] for phase in names]], np.uint8)
        times = np.array([[to_ticks(phase.time) for phase in policy.phases]], np.int64)
        return self._run_policies(Policies(times, rules), {name for phase in names for name in phase}, True)[1]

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

    def policy(self, times: Array, rules: Array) -> Policy:
        """One row of `Policies` as a policy, without the switching points that change nothing."""
        stages = [stage.name for stage in self.numbered.problem.shop.stages]
        phases: list[Phase] = []
        for time, codes in dict(zip(times.tolist(), rules.tolist(), strict=True)).items():
            names = {stage: RULE_NAMES[code] for stage, code in zip(stages, codes, strict=True)}
            if not phases or phases[-1].rules != names:
                phases.append(Phase(to_time(time), names))
        return Policy(phases)

    def _run_policies(self, policies: Policies, names: Collection[str], keep: bool = False) -> tuple[Array, Array]:
        key = frozenset(names)
        if key not in self._rankings:
            self._rankings[key] = rank_tasks(self.tables, key), []
        rankings, spare = self._rankings[key]
        try:
            floor, agenda = spare.pop()
        except IndexError:
            floor, agenda = new_floor(self.tables), new_agenda(self.numbered, self.tables, rankings, self._draws)
        values = np.zeros(len(policies.times))
        run_policies(self.tables, floor, rankings, agenda, policies, values)
        slots = floor.slots.copy() if keep else None
        spare.append((floor, agenda))
        return _in_units(values), slots


class SimpyEngine(CompiledEngine):
    """Scores everything by running it in the SimPy shop. Only choices that a plan leaves open are the twin's."""

    @cached_property
    def twin(self) -> CompiledEngine:
        return CompiledEngine(self.numbered, self.seed)

    def score_policies(self, policies: Policies, rule_names: Collection[str]) -> Array:
        return np.array([self.run_policy(self.policy(*row)).objective for row in zip(*policies, strict=True)])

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
