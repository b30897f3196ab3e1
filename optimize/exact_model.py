"""A problem as one CP-SAT model, in place of the integer programs of the papers on time lags and machine speeds.

Each task holds a machine, and a cart if it needs one, from its `begin` to its `end`, and

    begin ≥ the earliest setup that its job and its stage's timing allow
    start ≥ begin + setup,   start ≥ the previous end + lag,   end = start + duration

Where the setup depends on the job before, a circuit through each machine's tasks says which that is. A minor setup
on a stage with carts also needs the two to follow each other on the circuit of one cart.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from ..model import InputError, Objective
from ..model.objective import EXCESS_TARDINESS, SETUP_TIME
from ..model.ticks import TICKS_PER_UNIT, to_ticks
from ..sim.numbering import NumberedProblem
from ..sim.plans import Array, Sequencing
from ..sim.tasks import Task
from ..sim.timing import BY_FAMILY, CONSTANT, NONE, MachineStatus, cart_is_ready, earliest_setup, setup_length
from ..sim.twin.tables import Tables
from .bounds import time_step

_LATEST = ("makespan", "max-flow-time")
_LATE = (EXCESS_TARDINESS, "total-tardiness", "mean-tardiness", "weighted-tardiness")
_TERMS = (*_LATEST, *_LATE, "mean-flow-time", SETUP_TIME)


class OutOfTime(Exception):
    """The budget ended before the model was complete."""


class _Variables(NamedTuple):
    begin: Any
    start: Any
    end: Any
    held: Any
    setup: Any
    machines: dict[int, Any]  # a literal for each
    carts: dict[int, Any]


def require_terms(objective: Objective) -> None:
    for name in objective.weights:
        if name not in _TERMS:
            raise InputError(f"the method exact does not model the objective {name}; use memetic")


class ExactModel:
    """Times are counted in the largest step that divides them all. `slots` is a schedule to start from."""

    def __init__(self, numbered: NumberedProblem, tables: Tables, slots: Array, is_over: Callable[[], bool]) -> None:
        self._numbered, self._slots, self._is_over = numbered, slots, is_over
        self._model: Any = cp_model.CpModel()
        self._solver: Any = cp_model.CpSolver()
        self._status: Any = cp_model.UNKNOWN
        self._new_plans: list[Sequencing] = []
        self._statuses, self._carts = numbered.start()
        dues = [int(due) for due in numbered.dues if math.isfinite(due)]
        self._step = math.gcd(time_step(numbered, tables), to_ticks(numbered.problem.goal.permitted_tardiness), *dues)
        self._horizon = self._latest_end() // self._step
        self._tasks = [self._task(task) for task in self._in_time(numbered.tasks)]
        for task in self._in_time(numbered.tasks):
            self._follow_job(task)
        on_cart = self._share_carts()
        for machine in range(len(numbered.machines)):
            self._share_machine(machine, on_cart)
        terms = [weight * self._term(name) for name, weight in numbered.problem.goal.weights.items()]
        self._model.minimize(cp_model.LinearExpr.sum(terms))
        self._spent_on_setups = -float(
            (tables.terms["allowance"] * tables.terms["weight"])[tables.terms["cost"] < 0].sum()
        )

    def solve(self, seconds: float, workers: int, seed: int) -> None:
        parameters, model = self._solver.parameters, self

        class Collector(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self) -> None:
                model._new_plans.append(model._plan(self.value))

        parameters.max_time_in_seconds, parameters.num_workers = max(seconds, 0.0), workers
        parameters.random_seed, parameters.catch_sigint_signal, parameters.absolute_gap_limit = seed % 2**31, False, 0
        self._status = self._solver.solve(self._model, Collector())

    def stop(self) -> None:
        self._solver.stop_search()

    def take_new_plan(self) -> Sequencing | None:
        """The best plan that the solver has found since the last call."""
        plans = [self._new_plans.pop(0) for _ in range(len(self._new_plans))]
        return plans[-1] if plans else None

    def lower_bound(self, best: float) -> float:
        """What the finished solver has proven, given the best objective that its plans had."""
        if self._status == cp_model.OPTIMAL:
            return best
        if self._status == cp_model.UNKNOWN:
            return 0
        if self._status != cp_model.FEASIBLE:
            raise RuntimeError(f"CP-SAT calls the model {self._status}, which is a bug; please report it.")
        ticks: float = self._solver.best_objective_bound * self._step + self._spent_on_setups
        return math.floor(ticks) / TICKS_PER_UNIT

    def _latest_end(self) -> int:
        numbered = self._numbered
        if list(numbered.problem.goal.weights) == ["makespan"]:
            return max(int(self._slots["end"].max()), *numbered.previous_ends)
        free = [status.free for status in self._statuses] + [cart.free for cart in self._carts]
        longest = (
            max(d + numbered.specs[m].major for m, d in task.durations.items()) + task.lag for task in numbered.tasks
        )
        return max(*free, *numbered.previous_ends) + sum(longest)

    def _in_time(self, items: Sequence[Any]) -> Iterator[Any]:
        for item in items:
            if self._is_over():
                raise OutOfTime
            yield item

    def _number(self, hint: int, most: int | None = None) -> Any:
        variable = self._model.new_int_var(0, self._horizon if most is None else most, "")
        self._model.add_hint(variable, int(hint) // self._step)
        return variable

    def _literal(self, hint: bool) -> Any:
        literal = self._model.new_bool_var("")
        self._model.add_hint(literal, bool(hint))
        return literal

    def _task(self, task: Task) -> _Variables:
        model, slot, specs, step = self._model, self._slots[task.index], self._numbered.specs, self._step
        begin, start, end = (self._number(slot[name]) for name in ("setup_start", "start", "end"))
        held = self._number(slot["end"] - slot["setup_start"])
        setup = self._number(slot["setup"], max(specs[machine].major for machine in task.durations) // step)
        machines = {machine: self._literal(machine == slot["machine"]) for machine in task.durations}
        model.add_exactly_one(machines.values())
        model.add(held == end - begin)
        model.add(start >= begin + setup)
        model.add(end == start + sum(ticks // step * machines[machine] for machine, ticks in task.durations.items()))
        model.add(setup >= sum(specs[machine].minor // step * chosen for machine, chosen in machines.items()))
        model.add(held >= sum((d + specs[m].minor) // step * machines[m] for m, d in task.durations.items()))
        carts: dict[int, Any] = {}
        for spec in {specs[machine].stage: specs[machine] for machine in machines if specs[machine].carts}.values():
            first = spec.first_cart + task.family * spec.carts
            own = {cart: self._literal(cart == slot["cart"]) for cart in range(first, first + spec.carts)}
            model.add(sum(own.values()) == sum(chosen for m, chosen in machines.items() if specs[m] is spec))
            carts |= own
        return _Variables(begin, start, end, held, setup, machines, carts)

    def _follow_job(self, task: Task) -> None:
        numbered, model, own, step = self._numbered, self._model, self._tasks[task.index], self._step
        previous_end = numbered.previous_ends[task.job] // step if task.is_first else self._tasks[task.index - 1].end
        model.add(own.start >= previous_end + task.lag // step)
        timings = {numbered.specs[machine].timing for machine in own.machines}
        for timing in timings:
            earliest = earliest_setup(timing, numbered.releases[task.job] // step, previous_end, task.lag // step)
            if len(timings) == 1:
                model.add(own.begin >= earliest)
                continue
            for machine, chosen in own.machines.items():
                if numbered.specs[machine].timing == timing:
                    model.add(own.begin >= earliest).only_enforce_if(chosen)

    def _one_at_a_time(self, users: dict[int, Any], free: int) -> None:
        intervals = []
        for task, chosen in users.items():
            own = self._tasks[task]
            intervals.append(self._model.new_optional_interval_var(own.begin, own.held, own.end, chosen, ""))
            if free:
                self._model.add(own.begin >= free // self._step).only_enforce_if(chosen)
        self._model.add_no_overlap(intervals)

    def _circuit(self, users: dict[int, Any], hinted: Array) -> dict[tuple[int, int], Any]:
        """A literal for each (task or NONE, task) that holds if the second comes right after the first."""
        line = sorted(np.flatnonzero(hinted).tolist(), key=lambda task: self._slots["start"][task])
        steps, nodes = set(pairwise([NONE, *line, NONE])), {task: node for node, task in enumerate([NONE, *users])}
        arcs = {}
        for one in self._in_time(list(nodes)):
            for other in nodes:
                if one != other or one == NONE:
                    arcs[one, other] = self._literal((one, other) in steps)
                if NONE not in (one, other) and one != other:
                    self._model.add(self._tasks[other].begin >= self._tasks[one].end).only_enforce_if(arcs[one, other])
        for chosen in users.values():
            self._model.add_implication(chosen, ~arcs[NONE, NONE])
        skips = [(nodes[task], nodes[task], ~chosen) for task, chosen in users.items()]
        self._model.add_circuit([(nodes[one], nodes[other], arc) for (one, other), arc in arcs.items()] + skips)
        return {pair: arc for pair, arc in arcs.items() if pair[1] != NONE}

    def _share_carts(self) -> dict[int, dict[tuple[int, int], Any]]:
        """Let one task at a time hold each cart. Return the circuits of those whose moves cause major setups."""
        users: dict[int, dict[int, Any]] = defaultdict(dict)
        for task, own in enumerate(self._tasks):
            for cart, chosen in own.carts.items():
                users[cart][task] = chosen
        families = len(self._numbered.families)
        pools = {
            range(s.first_cart, s.first_cart + s.carts * families)
            for s in self._numbered.specs
            if s.setup_kind == BY_FAMILY
        }
        for cart, tasks in users.items():
            self._one_at_a_time(tasks, self._carts[cart].free)
        mounted = [cart for cart in users if any(cart in pool for pool in pools)]
        return {cart: self._circuit(users[cart], self._slots["cart"] == cart) for cart in mounted}

    def _share_machine(self, machine: int, on_cart: dict[int, dict[tuple[int, int], Any]]) -> None:
        numbered, spec, first = self._numbered, self._numbered.specs[machine], self._statuses[machine]
        users = {task: own.machines[machine] for task, own in enumerate(self._tasks) if machine in own.machines}
        self._one_at_a_time(users, first.free)
        if spec.setup_kind == CONSTANT or not users:
            return
        for (before, task), arc in self._circuit(users, self._slots["machine"] == machine).items():
            status = first if before == NONE else MachineStatus(0, numbered.tasks[before].family, NONE)
            family, setup = numbered.tasks[task].family, self._tasks[task].setup
            least, moved = (setup_length(spec, status, family, ready, numbered.matrices) for ready in (True, False))
            if least > spec.minor:
                self._model.add(setup >= least // self._step).only_enforce_if(arc)
            if spec.carts and moved > least:
                pool = range(spec.first_cart + family * spec.carts, spec.first_cart + (family + 1) * spec.carts)
                ready = [cart for cart in pool if before != NONE or cart_is_ready(machine, first, cart, self._carts)]
                taken_away = [~on_cart[cart][before, task] for cart in ready]
                self._model.add(setup >= moved // self._step).only_enforce_if([arc, *taken_away])

    def _term(self, name: str) -> Any:
        numbered, step, jobs = self._numbered, self._step, self._numbered.problem.jobs
        if name == SETUP_TIME:
            return sum(own.setup for own in self._tasks)
        ends: list[Any] = [end // step for end in numbered.previous_ends]
        hints = list(numbered.previous_ends)
        for task in numbered.tasks:
            ends[task.job], hints[task.job] = self._tasks[task.index].end, int(self._slots["end"][task.index])
        if name == "mean-flow-time":
            return (sum(ends) - sum(numbered.releases) // step) * (1 / len(jobs))
        if name in _LATEST:
            marks = numbered.releases if name == "max-flow-time" else [0] * len(jobs)
            latest = self._number(max(hint - mark for hint, mark in zip(hints, marks, strict=True)))
            for end, mark in zip(ends, marks, strict=True):
                self._model.add(latest >= end - mark // step)
            return latest
        dues = {job: int(due) for job, due in enumerate(numbered.dues) if math.isfinite(due)}
        most = self._horizon - min([0, *dues.values()]) // step
        late = {job: self._excess(ends[job] - due // step, hints[job] - due, most) for job, due in dues.items()}
        if name == "weighted-tardiness":
            return sum(jobs[job].weight * tardiness for job, tardiness in late.items())
        if name == EXCESS_TARDINESS:
            allowed = to_ticks(numbered.problem.goal.permitted_tardiness)
            hint = sum(max(0, hints[job] - due) for job, due in dues.items()) - allowed
            return self._excess(sum(late.values()) - allowed // step, hint, most * len(jobs))
        return sum(late.values()) * (1 / len(jobs) if name == "mean-tardiness" else 1)

    def _excess(self, expression: Any, hint: int, most: int) -> Any:
        excess = self._number(max(0, hint), most)
        self._model.add(excess >= expression)
        return excess

    def _plan(self, value: Callable[[Any], int]) -> Sequencing:
        def chosen(literals: dict[int, Any]) -> int:
            return next((key for key, literal in literals.items() if value(literal)), NONE)

        order = np.argsort([value(own.start) for own in self._tasks], kind="stable")
        return Sequencing.of(order, [chosen(t.machines) for t in self._tasks], [chosen(t.carts) for t in self._tasks])
