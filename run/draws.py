"""One replication of a problem, prepared so that many candidates can be tried on it."""

import math
from collections.abc import Sequence

import numpy as np

from ..model import Metrics, Plan, Policy, Problem, Rule, Schedule
from ..model.errors import DeadEnd
from ..model.notes import unheard_notes
from ..sim.dispatch.compiled.priorities import Policies
from ..sim.engines import CompiledEngine
from ..sim.instance.numbering import NumberedProblem
from ..sim.shop.running import UserProcess
from ..sim.stochastic.sampling import Seed, replicate
from ..sim.timing.tables import Array
from .controls import Control
from .replication import run_replication

FIRST_TRAINING_REPLICATION = 1_000_000_000  # beyond any that a comparison reaches


class Draw(CompiledEngine):
    """A compiled engine for one replication, which knows the arrivals and their estimated times.

    Its `simulated` methods run the SimPy shop, and so add the disturbances and the user's processes.
    """

    def __init__(self, problem: Problem, seed: Seed, processes: Sequence[UserProcess] = ()) -> None:
        self._replication = replicate(problem, seed)
        self._processes = processes
        super().__init__(NumberedProblem(self._replication.estimated), seed)

    def simulated(self, control: Control) -> Schedule:
        """Return the checked schedule of a run in the SimPy shop."""
        with unheard_notes():  # a search would repeat them thousands of times
            return run_replication(self._replication, control, None, self.numbered, self._processes).schedule

    def simulated_score(self, control: Control) -> float:
        """Return the objective of a run in the SimPy shop, which is infinite at a dead end."""
        try:
            return self.simulated(control).objective
        except DeadEnd:
            return math.inf

    def metrics(self, control: Control, in_compiled: bool) -> Metrics:
        """Return all figures of one run."""
        if in_compiled and isinstance(control, Policy):
            return self.schedule(self.policy_slots(control)).metrics
        if in_compiled and isinstance(control, Plan | Schedule):
            return self.schedule(self.plan_slots(self.sequencing(control))).metrics
        return self.simulated(control).metrics


class SimulatedDraw(Draw):
    """A draw that scores policies in the SimPy shop, with all disturbances."""

    def score_policies(self, policies: Policies, rules: Sequence[Rule]) -> Array:
        scores = []
        for times, rule_positions in zip(policies.times, policies.rules, strict=True):
            scores.append(self.simulated_score(self.policy(times, rule_positions, rules)))
        return np.array(scores)
