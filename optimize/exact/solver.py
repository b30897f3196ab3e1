"""A problem as one CP-SAT model, in place of the integer programs of the papers on time lags and machine speeds."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from ...model.objective import MOVED, SETUP_TIME
from ...model.ticks import TICKS_PER_UNIT
from ...sim.instance.numbering import NumberedProblem
from ...sim.timing.setups import CONSTANT, NONE
from ...sim.timing.tables import Array, Sequencing
from ..remaining_work import LATENESS_TERMS, RemainingWork
from .durations import add_durations
from .jobs import add_jobs
from .machines import add_machines
from .objective import add_objective
from .pools import add_pools
from .proof_limits import why_no_proof
from .timeline import Timeline
from .variables import Unsupported, Variables

_MOST_PAIRS = 300_000  # of operations that could follow each other on a machine with family setups
_MOST_OPTIONS = 100_000
_MOST_UNITS = 2**62  # in the ranges of all variables together
_FINE_HORIZON = 10**6  # in units; beyond it, CP-SAT's usual search can creep through the times one unit at a time
_TIMES_PER_TASK = 12  # at most: its moments, the lengths between them, and its job's lateness


def require_modelled(numbered: NumberedProblem) -> None:
    """Raise `Unsupported` for an objective that the model lacks, or for a problem that would make it too large."""
    for name in numbered.problem.goal.weights:
        if name not in LATENESS_TERMS and name not in (SETUP_TIME, MOVED):
            raise Unsupported(f"the method exact does not model the objective {name}; use memetic")
    visitors = Counter(machine for task in numbered.tasks for machine in task.durations)
    pairs = sum(count**2 for machine, count in visitors.items() if numbered.specs[machine].setup_kind != CONSTANT)
    _require_at_most(
        _MOST_PAIRS, pairs, "pairs of operations that could follow each other on machines with family setups"
    )
    _require_at_most(_MOST_OPTIONS, visitors.total(), "choices of a machine for an operation")


def _require_at_most(most: int, count: int, what: str) -> None:
    if count > most:
        raise Unsupported(f"the method exact models up to {most:,} {what}, and here are {count:,}; use memetic")


class ExactModel:
    """The CP-SAT model of the remaining work, and its solver. Buffers and a limit on the work in progress are left out.

    Building it raises `OutOfTime` once `is_over` holds. `best` is the objective of a known schedule. A model that
    `explains` has no objective, and can name a conflict.

    Unless there is a `no_proof_reason`, the model holds an optimal schedule if there is any, so that its bounds and its
    infeasibility are those of the problem.
    """

    def __init__(
        self, work: RemainingWork, is_over: Callable[[], bool], best: float = math.inf, explains: bool = False
    ) -> None:
        require_modelled(work.numbered)
        timeline = Timeline(work, best)
        if timeline.horizon * _TIMES_PER_TASK * len(work.numbered.tasks) > _MOST_UNITS:
            raise _too_fine(timeline)
        self.no_proof_reason = why_no_proof(work)
        if self.no_proof_reason is None and not timeline.reaches_optimum:
            self.no_proof_reason = "the shifts reach further than it can hold"

        variables = Variables(work, timeline, is_over, explains)
        add_jobs(variables)
        setups = add_machines(variables)
        add_durations(variables, setups)
        add_pools(variables)
        self._variables = variables
        self._model: Any = variables.model
        self._objective = None if explains else add_objective(variables)
        self._minimized: Any = None  # the objective, and later what `tidy` puts in its place
        if self._objective:
            self._minimize(self._objective.expression)
        fault = self._model.validate()
        if "overflow" in fault or "fit" in fault:
            raise _too_fine(timeline)

        self.lower_bound = 0.0
        self.most_work = math.inf  # of each run of the solver, in its deterministic seconds
        self._best = best
        self._solver: Any = cp_model.CpSolver()
        self._status: Any = cp_model.UNKNOWN
        self._solution: list[int] = []
        self._new_plans = deque[Sequencing](maxlen=1)  # the solver's thread puts each in the place of the last
        self._is_stopped = False
        self._is_proving = False

    @property
    def can_prove(self) -> bool:
        return self.no_proof_reason is None

    @property
    def is_infeasible(self) -> bool:
        return bool(self.can_prove and self._status == cp_model.INFEASIBLE)

    @property
    def is_solved(self) -> bool:
        return bool(self._status == cp_model.OPTIMAL)

    @property
    def has_improved(self) -> bool:
        """Whether the last solution is better than the schedule that was known."""
        if self._objective is None or not self._solution:
            return False
        return self._objective.value(self._minimized_value()) < self._best - 1e-6

    def start_from(self, slots: Array, seconds: float) -> None:
        """Hint at this schedule. CP-SAT takes a hint at once only if it is whole, so a first run fills in the rest."""
        units = self._variables.units
        for placement, slot in zip(self._variables.placements, slots, strict=True):
            hints = [(placement.start, units(slot["start"]))]
            if slot["setup_end"] > slot["setup_start"] and not placement.task.constraints.begun_setup:
                hints.append((placement.setup_start, units(slot["setup_start"])))
            hints += [(chosen, machine == slot["machine"]) for machine, chosen in placement.machines.items()]
            hints += [(chosen, cart == slot["cart"]) for cart, chosen in placement.carts.items()]
            for variable, value in hints:
                self._model.add_hint(variable, int(value))
        self._run(seconds, fix_variables_to_their_hinted_value=True, symmetry_level=0, cp_model_probing_level=0)
        self._new_plans.clear()

    def solve(self, seconds: float, workers: int = 1, seed: int = 0) -> None:
        """Search for the optimum, and note the `lower_bound` that is proven."""
        self._is_proving = True
        self._status = self._run(seconds, num_workers=workers, random_seed=seed % 2**31)
        self._is_proving = False
        if self._objective and self.can_prove and self._status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            is_constant = not len(self._model.proto.objective.vars)
            bound = 0 if is_constant else self._solver.response_proto.inner_objective_lower_bound
            self.lower_bound = self._objective.value(bound)

    def tidy(self, seconds: float, workers: int) -> None:
        """Among the solutions that are as good as the last, seek the least setup time, and then the earliest times."""
        if self._objective is None or not self._solution:
            return
        placements = self._variables.placements
        setup_time = sum(placement.setup_time for placement in placements)
        sum_of_times = sum(placement.end + placement.setup_start for placement in placements)
        for expression in (setup_time, sum_of_times):
            if not isinstance(expression, int):
                self._model.add(self._minimized <= self._minimized_value())
                self._minimize(expression)
                self._run(seconds / 2, num_workers=workers)

    def bound_given(self, best: float) -> float:
        """Return the lower bound to report beside the best objective.

        The model's objective leaves out the ticks by which work ends just after a break. A schedule that is no further
        than those above the model's optimum counts as optimal.
        """
        problem = self._variables.work.problem
        ticks = sum(problem.goal.weights.values()) * sum(max(1, job.weight) for job in problem.jobs)
        if self.is_solved and math.isclose(best, self.lower_bound, rel_tol=1e-12, abs_tol=ticks / TICKS_PER_UNIT):
            return best if self.can_prove else 0
        return min(best, math.floor(self.lower_bound * TICKS_PER_UNIT) / TICKS_PER_UNIT)

    def conflict(self, seconds: float) -> list[str] | None:
        """Return constraints of a model that explains which cannot all hold; None if none are found in the time.

        The solver's infeasible core is shrunk by a deletion filter: while time remains, each constraint is left out in
        turn, and stays out if the others are still in conflict.
        """
        deadline = time.perf_counter() + seconds
        constraints = list(self._variables.assumptions)
        if not self._is_infeasible_with(constraints, seconds):
            return None
        needed: list[str] = []
        untested = self._core(constraints)
        while untested:
            seconds_left = deadline - time.perf_counter()
            if seconds_left <= 0:
                break
            left_out = untested.pop(0)
            if self._is_infeasible_with([*needed, *untested], seconds_left / 2):
                untested = self._core(untested)
            else:
                needed.append(left_out)
        return needed + untested

    def stop(self) -> None:
        """End the solver's run, from another thread, and begin no other."""
        self._is_stopped = True
        self._solver.stop_search()

    def stop_proving(self) -> None:
        """End `solve`, but not `tidy`."""
        solver = self._solver
        if self._is_proving:
            solver.stop_search()

    def take_new_plan(self) -> Sequencing | None:
        """Return the best plan that the solver has found since the last call, held to the solver's times."""
        try:
            return self._new_plans.pop()
        except IndexError:
            return None

    def _minimize(self, expression: Any) -> None:
        self._minimized = expression
        self._model.minimize(expression)

    def _minimized_value(self) -> int:
        """Return the value that the last solution gives to what is minimized."""
        objective = self._model.proto.objective
        summands = zip(objective.vars, objective.coeffs, strict=True)
        return int(sum(coefficient * self._solution[variable] for variable, coefficient in summands))

    def _is_infeasible_with(self, constraints: Sequence[str], seconds: float) -> bool:
        self._model.clear_assumptions()
        self._model.add_assumptions([self._variables.assumptions[description] for description in constraints])
        return bool(self._run(seconds) == cp_model.INFEASIBLE)

    def _core(self, constraints: Sequence[str]) -> list[str]:
        """Return those of the constraints that the last proof of infeasibility has used."""
        used = set(self._solver.sufficient_assumptions_for_infeasibility())
        return [description for description in constraints if self._variables.assumptions[description].index in used]

    def _run(self, seconds: float, **settings: Any) -> Any:
        """Run the solver once, and return its status. A solution becomes the hint for the next run."""
        parameters: dict[str, Any] = {
            "num_workers": 1,
            "catch_sigint_signal": False,
            "absolute_gap_limit": 0,
            "max_deterministic_time": self.most_work,
            "max_time_in_seconds": max(seconds, 0.0),
        }
        if self._variables.timeline.horizon > _FINE_HORIZON:
            parameters |= {"use_strong_propagation_in_disjunctive": True, "cp_model_probing_level": 0}
        self._solver = cp_model.CpSolver()
        for name, value in (parameters | settings).items():
            setattr(self._solver.parameters, name, value)
        if self._is_stopped:
            return cp_model.UNKNOWN
        status = self._solver.solve(self._model, _PlanCollector(self._variables, self._new_plans))
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            self._solution = list(self._solver.response_proto.solution)
            self._model.clear_hints()
            self._model.proto.solution_hint.vars.extend(range(len(self._solution)))
            self._model.proto.solution_hint.values.extend(self._solution)
        return status


class _PlanCollector(cp_model.CpSolverSolutionCallback):
    """Appends each solution to `plans`, as a plan that is held to the solution's times."""

    def __init__(self, variables: Variables, plans: deque[Sequencing]) -> None:
        super().__init__()
        self._variables = variables
        self._plans = plans

    def on_solution_callback(self) -> None:
        placements = self._variables.placements
        holds = np.array(
            [(self._ticks(placement.setup_start), self._ticks(placement.start)) for placement in placements], np.int64
        )
        order = np.argsort(holds[:, 1], kind="stable")
        machines = [self._chosen(placement.machines) for placement in placements]
        carts = [self._chosen(placement.carts) for placement in placements]
        self._plans.append(Sequencing.of(order, machines, carts, holds))

    def _ticks(self, variable: Any) -> int:
        return self._variables.timeline.ticks(self.value(variable))

    def _chosen(self, literals: dict[int, Any]) -> int:
        return next((number for number, literal in literals.items() if self.value(literal)), NONE)


def _too_fine(timeline: Timeline) -> Unsupported:
    return Unsupported(
        f"the method exact cannot count this finely: the schedule may last {timeline.horizon:.1e} times the greatest "
        "common divisor of its times; give rounder times and speeds, or use memetic"
    )
