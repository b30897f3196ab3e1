"""What `solve` and `trade_off` share: the problem that a search gets, and the way back to the one that was stated."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..model import Baseline, InputError, Plan, Policy, Problem, Schedule
from ..model.errors import require_count
from ..optimize.fixed_rules import FixedRules
from ..optimize.methods import Method
from ..optimize.search import Search
from ..optimize.slack_constraints import without_slack_constraints
from ..rules.policies import describe
from ..sim.engines import CompiledEngine, make_engine
from ..sim.instance.numbering import NumberedProblem
from ..sim.stochastic.sampling import Seed
from ..sim.timing.tables import INFEASIBLE, Sequencing
from .frozen_work import as_pins, frozen_again, needs_pins
from .replay import checked, replay


def require_valid_options(name: str, method: Method, seed: int, workers: int | None, start: object) -> None:
    require_count("the seed", seed, 0)
    if workers is not None:
        require_count("the number of workers", workers, 1, 1024)
    if start is not None and not method.warm_starts:
        raise InputError(f"the method {name} cannot start from a schedule; memetic and exact can")


class Planning:
    """A problem made ready for a search: its `engine`, and the `start` as a plan.

    The engine's problem has no constraints that cannot bind. If the start uses gaps between frozen operations, it has
    those as pins. Schedules come back as schedules of the stated problem.
    """

    def __init__(
        self, problem: Problem, engine: str, seed: Seed, start: Schedule | Plan | None, for_any_objective: bool = False
    ) -> None:
        self._stated = problem
        self._has_pins = isinstance(start, Schedule) and needs_pins(problem, start)
        searched = as_pins(problem) if self._has_pins else problem
        searched = without_slack_constraints(searched, for_any_objective=for_any_objective)
        self._is_as_stated = searched is problem
        self.engine = make_engine(engine, NumberedProblem(searched), seed)
        self.start = None if start is None else self.engine.compiled.sequencing(start, partial=True)

    def replay(self, engine: CompiledEngine, best: Sequencing | Policy) -> Schedule:
        """Return the checked schedule that the SimPy shop makes. The `engine` may have another objective."""
        schedule = replay(engine, best)
        return schedule if self._is_as_stated else checked(self._as_stated(schedule))

    def baseline(self, engine: CompiledEngine, best: FixedRules) -> Baseline | None:
        if best.value >= INFEASIBLE:
            return None
        schedule = engine.compiled.schedule(best.slots(engine.compiled))
        schedule = schedule if self._is_as_stated else self._as_stated(schedule)
        return Baseline(describe(best.policy), schedule.objective, schedule.metrics)

    def _as_stated(self, schedule: Schedule) -> Schedule:
        problem = self._stated._unchecked(objective=schedule.problem.objective)
        return frozen_again(problem, schedule.operations) if self._has_pins else Schedule(problem, schedule.operations)


@contextmanager
def stop_on_ctrl_c(search: Search) -> Iterator[None]:
    """The first Ctrl-C ends the search at its next generation; a second one is not held back."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(*_: object) -> None:
        if search.interrupted:
            raise KeyboardInterrupt
        search.interrupted = True

    previous = signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
