"""`Evaluator`: the shop as a fitness function, for genomes of the user's own."""

import logging
import math
import time
import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import fields, is_dataclass, replace
from statistics import fmean
from typing import Any

from ..model import InputError, Metrics, Objective, Policy, Problem, Ranking, Result
from ..model.errors import require_count, unknown
from ..model.notes import gathered_notes
from ..model.plain_numbers import with_plain_arguments
from ..optimize.scorer import Scorer
from ..optimize.search import available_cores
from ..sim.dispatch.compiled.priorities import encode_plain, encode_policies
from ..sim.engines import ENGINES
from ..sim.shop.running import UserProcess
from ..sim.stochastic.sampling import Seed
from ..sim.timing.tables import INFEASIBLE, Sequencing
from .control_checks import check_control
from .controls import Control, PolicyChoice, as_control
from .draws import Draw
from .options import adjusted
from .pickling import Unsendable, pack
from .simulate import compiled_can_run, listed_processes, simulate
from .worker_pool import on_processes

_BATCH = 256  # policies that are encoded together
_SECONDS_WORTH_PROCESSES = 3  # starting them takes about one

# The draws of the evaluator that this process unpickled last, since a pool sends one anew with every chunk of work.
_unpickled: dict[uuid.UUID, list[Draw]] = {}


class Evaluator:
    """Scores candidates on one problem, which it prepares once. It can be pickled, and threads can share it.

    A candidate is anything that `simulate` takes: a rule, a `Ranking`, a `Policy`, a `Plan` or a `Reschedule`. Every
    candidate meets the first `replications` replications of `compare` with this `seed`, and the user's `processes`.
    Without an `engine`, the compiled one runs all that it can, and the SimPy shop the rest: Python functions and
    processes, rescheduling and disturbances.
    """

    @with_plain_arguments
    def __init__(
        self,
        problem: Problem,
        *,
        objective: str | Objective | None = None,
        routing: str | None = None,
        replications: int = 1,
        seed: int = 0,
        workers: int | None = None,
        engine: str | None = None,
        processes: Iterable[UserProcess] = (),
    ) -> None:
        require_count("the number of replications", replications, 1, 10_000)
        require_count("the seed", seed, 0)
        if workers is not None:
            require_count("the number of workers", workers, 1, 1024)
        if engine is not None and engine not in ENGINES:
            raise unknown("engine", engine, ENGINES)
        self.problem = adjusted(problem, objective=objective, routing=routing)
        self._replications = replications
        self._seed = seed
        self._workers = workers
        self._engine = engine
        self._processes = listed_processes(processes)
        self._job_ids = frozenset(job.id for job in self.problem.jobs)
        self._has_warned = False
        self._identity = uuid.uuid4()
        self._draws = self._make_draws()
        self._stages = [stage.name for stage in self.problem.shop.stages]
        self._has_one_compiled_draw = self._is_compiled(as_control("FIFO", self.problem)) and len(self._draws) == 1

    def __repr__(self) -> str:
        return f"<Evaluator of {self.problem.goal} on {self.problem!r}>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_draws"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._draws = _unpickled.get(self._identity) or self._make_draws()
        _unpickled.clear()
        _unpickled[self._identity] = self._draws

    def score(self, candidate: PolicyChoice) -> float:
        """Return the objective, as a mean over the replications. It is infinite if the candidate is not feasible."""
        has_unknown_ids = isinstance(candidate, Ranking) and not self._job_ids.issuperset(candidate.ids)
        if self._has_one_compiled_draw and not has_unknown_ids:
            encoded = encode_plain(candidate, self._stages)
            if encoded:
                value: float = self._draws[0].score_policies(*encoded).item()
                return value if value < INFEASIBLE else math.inf
        control = self._control(candidate)
        if not self._is_compiled(control):
            return fmean(draw.simulated_score(control) for draw in self._draws)
        return self._compiled_scores([control], Scorer(self._draws, 1))[0]

    def score_all(self, candidates: Iterable[PolicyChoice]) -> list[float]:
        """Return the score of each candidate, worked out on `workers` cores: by default, all."""
        if isinstance(candidates, str | Mapping) or not isinstance(candidates, Iterable):
            raise InputError("score_all takes a list of candidates; for a single one, use score")
        controls = [self._control(candidate) for candidate in candidates]
        workers = self._workers or available_cores()
        compiled = {}
        simulated = {}
        for number, control in enumerate(controls):
            if self._is_compiled(control):
                compiled[number] = control
            else:
                simulated[number] = control
        scores = self._simulated_scores(simulated, workers)
        batches = _batches(compiled, min(_BATCH, math.ceil(len(controls) / workers)))
        with closing(Scorer(self._draws, workers)) as threads:
            # The threads share out the batches, or else the replications of the only one.
            scorer = threads if len(batches) == 1 else Scorer(self._draws, 1)

            def score_batch(batch: list[int]) -> list[float]:
                return self._compiled_scores([controls[number] for number in batch], scorer)

            for batch, values in zip(batches, threads.map(score_batch, batches), strict=True):
                scores.update(zip(batch, values, strict=True))
        return [scores[number] for number in range(len(controls))]

    def metrics(self, candidate: PolicyChoice) -> Metrics:
        """Return all figures, as means over the replications. A candidate that is not feasible raises `InputError`."""
        control = self._control(candidate)
        # Only the SimPy shop can say why a candidate is not feasible.
        is_compiled = self._is_compiled(control) and math.isfinite(self.score(control))
        metrics: Metrics = _mean([draw.metrics(control, is_compiled) for draw in self._draws])
        return metrics

    def result(self, candidate: PolicyChoice, replication: int = 0) -> Result:
        """Return the whole result of one replication, run in the SimPy shop and checked."""
        engine = "simpy" if self._engine == "simpy" else None
        return simulate(
            self.problem, candidate, seed=self._seed, replication=replication, engine=engine, processes=self._processes
        )

    def _control(self, candidate: PolicyChoice) -> Control:
        """Check the candidate, and return it as a policy, a plan or a `Reschedule`.

        A search makes the same slip thousands of times, so only the first note is logged.
        """
        control = as_control(candidate, self.problem)
        with gathered_notes(aloud=not self._has_warned) as notes:
            check_control(control, self.problem, has_processes=bool(self._processes))
        self._has_warned |= any(notes)
        return control

    def _make_draws(self) -> list[Draw]:
        """Prepare each replication, or just one if they would all be the same."""
        can_differ = self.problem.is_random or self.problem.routing == "random" or self._processes
        numbers = range(self._replications if can_differ else 1)
        return [Draw(self.problem, Seed(self._seed, number), self._processes) for number in numbers]

    def _is_compiled(self, control: Control) -> bool:
        return self._engine != "simpy" and compiled_can_run(
            self.problem, control, has_processes=bool(self._processes), must=self._engine == "compiled"
        )

    def _compiled_scores(self, controls: Sequence[Any], scorer: Scorer) -> list[float]:
        """Return the scores of several policies, or of one plan, from the compiled engine."""
        if isinstance(controls[0], Policy):
            values_by_draw = scorer.score_policies_by_engine(*encode_policies(controls, self.problem.shop))
        else:
            values_by_draw = []
            for draw in self._draws:
                batch_of_one = Sequencing(*(column[None] for column in draw.sequencing(controls[0])))
                values_by_draw.append(draw.score_plans(batch_of_one))
        values_by_control = zip(*(values.tolist() for values in values_by_draw), strict=True)
        return [sum(values) / len(values) if max(values) < INFEASIBLE else math.inf for values in values_by_control]

    def _simulated_scores(self, controls: dict[int, Control], workers: int) -> dict[int, float]:
        """Return the score of each numbered control from the SimPy shop.

        That holds the interpreter's lock, so more cores take more processes. They are started as soon as the time of
        one run shows that they would pay for the rest.
        """

        def pack_call(number: int) -> bytes:
            return pack(self.score, [controls[number]])

        scores: dict[int, float] = {}
        for number, control in controls.items():
            if number in scores:
                continue
            began = time.perf_counter()
            scores[number] = self.score(control)
            seconds = time.perf_counter() - began
            runs_left = len(controls) - len(scores)
            processes = min(workers, runs_left)
            if processes > 1 and seconds * runs_left > _SECONDS_WORTH_PROCESSES:
                unscored = [other for other in controls if other not in scores]
                try:
                    scores.update(on_processes(unscored, pack_call, processes))
                except Unsendable as error:
                    logging.getLogger("shopwright").warning(f"The candidates are scored on one core, as {error}.")
                    workers = 1
        return scores


def _batches(controls: dict[int, Control], size: int) -> list[list[int]]:
    """Sort the numbers of the controls into batches of up to `size`, each of which takes one compiled call."""
    shared: list[list[int]] = []
    alone = []
    for number, control in controls.items():
        if not _can_share_a_batch(control):
            alone.append([number])
        elif shared and len(shared[-1]) < size:
            shared[-1].append(number)
        else:
            shared.append([number])
    return shared + alone


def _can_share_a_batch(control: Control) -> bool:
    """Only policies can. One with a ranking is quickest alone, as the engine then keeps its queues in that order."""
    return isinstance(control, Policy) and not any(
        isinstance(rule, Ranking) for _, rules in control.phases for rule in rules.values()
    )


def _mean(values: Sequence[Any]) -> Any:
    """Return the mean of numbers, or field by field that of dataclasses or mappings of them.

    A figure that some runs lack is the mean of the others.
    """
    known = [value for value in values if value is not None]
    if not known:
        return None
    first = known[0]
    if len(known) == 1:
        return first
    if is_dataclass(first) and not isinstance(first, type):
        means = {field.name: _mean([getattr(value, field.name) for value in known]) for field in fields(first)}
        return replace(first, **means)
    if isinstance(first, Mapping):
        return {key: _mean([value.get(key) for value in known]) for key in first}
    return fmean(known)
