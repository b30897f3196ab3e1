"""A problem as one CP-SAT model, in place of the integer programs of the papers on time lags and machine speeds."""

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from ...model.objective import MOVED, SETUP_TIME
from ...model.ticks import TICKS_PER_UNIT
from ...sim.instance.numbering import NumberedProblem
from ...sim.timing.setups import CONSTANT, NONE
from ...sim.timing.tables import Array, Sequencing
from ..remaining_work import MEASURES, RemainingWork
from .durations import add_durations
from .jobs import add_jobs
from .machines import add_machines
from .objective import cost_of
from .pools import add_pools
from .proof_limits import doubt
from .timeline import Timeline
from .variables import Unsupported, Variables

_MOST_PAIRS = 300_000  # of operations that could follow each other on a machine with family setups
_MOST_OPTIONS = 100_000
_MOST_UNITS = 2**62  # in the ranges of all variables together
_FINE_HORIZON = 10**6  # in units; beyond it, CP-SAT's usual search can creep through the times one unit at a time
_TIMES_PER_TASK = 12  # at most: its moments, the lengths between them, and its job's lateness


def require_modelled(numbered: NumberedProblem) -> None:
    for name in numbered.problem.goal.weights.keys() - {*MEASURES, SETUP_TIME, MOVED}:
        raise Unsupported(f"the method exact does not model the objective {name}; use memetic")
    visitors = Counter(machine for task in numbered.tasks for machine in task.durations)
    pairs = sum(count**2 for machine, count in visitors.items() if numbered.specs[machine].setup_kind != CONSTANT)
    for what, count, most in (
        ("pairs of operations that could follow each other on machines with family setups", pairs, _MOST_PAIRS),
        ("choices of a machine for an operation", visitors.total(), _MOST_OPTIONS),
    ):
        if count > most:
            raise Unsupported(f"the method exact models up to {most:,} {what}, and here are {count:,}; use memetic")


class ExactModel:
    """`best` is the objective of a known schedule. A model that `explains` has no objective, and can name a conflict.

    Buffers and a limit on the work in progress are not modelled. `can_prove` says whether the model holds an optimal
    schedule if there is any, so that its bounds and its infeasibility are those of the problem.
    """

    def __init__(
        self, work: RemainingWork, is_over: Callable[[], bool], best: float = math.inf, explains: bool = False
    ) -> None:
        require_modelled(work.numbered)
        timeline = Timeline(work, best)
        if timeline.horizon * _TIMES_PER_TASK * len(work.numbered.tasks) > _MOST_UNITS:
            raise _too_fine(timeline)
        self.doubt = doubt(work) or (None if timeline.is_whole else "the shifts reach further than it can hold")
        self.can_prove = self.doubt is None
        self._variables = variables = Variables(work, timeline, is_over, explains)
        self._model: Any = variables.model
        self._solver: Any = cp_model.CpSolver()
        self._status: Any = cp_model.UNKNOWN
        self._solution: list[int] = []
        self._new_plans: list[Sequencing] = []
        self._best, self._is_stopped, self._is_proving = best, False, False
        add_jobs(variables)
        add_durations(variables, add_machines(variables))
        add_pools(variables)
        self._cost = None if explains else cost_of(variables)
        self._minimized = self._cost and self._cost.expression
        if self._cost:
            self._model.minimize(self._minimized)
        if "overflow" in (fault := self._model.validate()) or "fit" in fault:
            raise _too_fine(timeline)
        self.lower_bound = 0.0
        self.most_work = math.inf  # of each run of the solver, in its deterministic seconds

    @property
    def is_infeasible(self) -> bool:
        return bool(self.can_prove and self._status == cp_model.INFEASIBLE)

    @property
    def is_solved(self) -> bool:
        return bool(self._status == cp_model.OPTIMAL)

    @property
    def has_improved(self) -> bool:
        """Whether the last solution is better than the schedule that was known."""
        return bool(self._cost and self._solution and self._cost.value(self._reached()) < self._best - 1e-6)

    def start_from(self, slots: Array, seconds: float) -> None:
        """Hint at this schedule. CP-SAT takes a hint at once only if it is whole, so a first run fills in the rest."""
        units = self._variables.units
        for own, slot in zip(self._variables.placements, slots, strict=True):
            hints = [(own.start, units(slot["start"]))]
            if slot["setup_end"] > slot["setup_start"] and not own.task.constraints.begun_setup:
                hints += [(own.begin, units(slot["setup_start"]))]
            hints += [(chosen, machine == slot["machine"]) for machine, chosen in own.machines.items()]
            hints += [(chosen, cart == slot["cart"]) for cart, chosen in own.carts.items()]
            for variable, value in hints:
                self._model.add_hint(variable, int(value))
        self._run(seconds, fix_variables_to_their_hinted_value=True, symmetry_level=0, cp_model_probing_level=0)
        self._new_plans.clear()

    def solve(self, seconds: float, workers: int = 1, seed: int = 0) -> None:
        self._is_proving = True
        self._status = self._run(seconds, num_workers=workers, random_seed=seed % 2**31)
        self._is_proving = False
        if self._cost and self.can_prove and self._status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            is_constant = not len(self._model.proto.objective.vars)
            self.lower_bound = self._cost.value(
                0 if is_constant else self._solver.response_proto.inner_objective_lower_bound
            )

    def tidy(self, seconds: float, workers: int) -> None:
        """Among the solutions that are as good as the last, seek the least setup time, and then the earliest ends."""
        placements = self._variables.placements
        for aim in (sum(own.setup for own in placements), sum(own.end + own.begin for own in placements)):
            if self._solution and self._minimized is not None and not isinstance(aim, int):
                self._model.add(self._minimized <= self._reached())
                self._minimized = aim
                self._model.minimize(aim)
                self._run(seconds / 2, num_workers=workers)

    def bound_beside(self, best: float) -> float:
        """The lower bound, given the best objective. It leaves out the ticks by which work ends just after a break."""
        problem = self._variables.work.problem
        ticks = sum(problem.goal.weights.values()) * sum(max(1, job.weight) for job in problem.jobs)
        if self.is_solved and math.isclose(best, self.lower_bound, rel_tol=1e-12, abs_tol=ticks / TICKS_PER_UNIT):
            return best if self.can_prove else 0
        return min(best, math.floor(self.lower_bound * TICKS_PER_UNIT) / TICKS_PER_UNIT)

    def conflict(self, seconds: float) -> list[str] | None:
        """Of a model that explains: constraints that cannot all hold; None if none are found in the time.

        Each is left out in turn while time remains, and stays out if the others are still in conflict.
        """
        deadline, guards = time.perf_counter() + seconds, self._variables.guards
        if self._try(list(guards), seconds) != cp_model.INFEASIBLE:
            return None
        needed, doubtful = list[str](), self._core(list(guards))
        while doubtful and (left := deadline - time.perf_counter()) > 0:
            suspect, *doubtful = doubtful
            if self._try([*needed, *doubtful], left / 2) == cp_model.INFEASIBLE:
                doubtful = self._core(doubtful)
            else:
                needed.append(suspect)
        return needed + doubtful

    def stop(self) -> None:
        self._is_stopped = True
        self._solver.stop_search()

    def stop_proving(self) -> None:
        """End `solve`, but not `tidy`."""
        solver = self._solver
        if self._is_proving:
            solver.stop_search()

    def take_new_plan(self) -> Sequencing | None:
        """The best plan that the solver has found since the last call, held to the solver's times."""
        plans = [self._new_plans.pop(0) for _ in range(len(self._new_plans))]
        return plans[-1] if plans else None

    def _reached(self) -> int:
        objective = self._model.proto.objective
        return int(sum(c * self._solution[v] for v, c in zip(objective.vars, objective.coeffs, strict=True)))

    def _try(self, names: Sequence[str], seconds: float) -> Any:
        self._model.clear_assumptions()
        self._model.add_assumptions([self._variables.guards[name] for name in names])
        return self._run(seconds)

    def _core(self, names: Sequence[str]) -> list[str]:
        used = set(self._solver.sufficient_assumptions_for_infeasibility())
        return [name for name in names if self._variables.guards[name].index in used]

    def _run(self, seconds: float, **settings: Any) -> Any:
        owner = self

        class Collector(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self) -> None:
                owner._new_plans.append(owner._plan(self.value))

        self._solver = cp_model.CpSolver()
        usual: dict[str, float] = {"num_workers": 1, "catch_sigint_signal": False, "absolute_gap_limit": 0}
        usual["max_deterministic_time"] = self.most_work
        if self._variables.timeline.horizon > _FINE_HORIZON:
            usual |= {"use_strong_propagation_in_disjunctive": True, "cp_model_probing_level": 0}
        for name, value in (usual | settings | {"max_time_in_seconds": max(seconds, 0.0)}).items():
            setattr(self._solver.parameters, name, value)
        status = cp_model.UNKNOWN if self._is_stopped else self._solver.solve(self._model, Collector())
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            self._solution = list(self._solver.response_proto.solution)
            self._model.clear_hints()
            self._model.proto.solution_hint.vars.extend(range(len(self._solution)))
            self._model.proto.solution_hint.values.extend(self._solution)
        return status

    def _plan(self, value: Callable[[Any], int]) -> Sequencing:
        def chosen(literals: dict[int, Any]) -> int:
            return next((key for key, literal in literals.items() if value(literal)), NONE)

        placements, ticks = self._variables.placements, self._variables.timeline.ticks
        holds = np.array([(ticks(value(own.begin)), ticks(value(own.start))) for own in placements], np.int64)
        machines, carts = [chosen(own.machines) for own in placements], [chosen(own.carts) for own in placements]
        return Sequencing.of(np.argsort(holds[:, 1], kind="stable"), machines, carts, holds)


def _too_fine(timeline: Timeline) -> Unsupported:
    return Unsupported(
        f"the method exact cannot count this finely: the schedule may last {timeline.horizon:.1e} times the greatest "
        "common divisor of its times; give rounder times and speeds, or use memetic"
    )
