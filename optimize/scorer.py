"""Scores batches of policies and plans on all cores: for the built-in searches, and for a user's `Evaluator`."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from ..model import Rule
from ..sim.dispatch.compiled.priorities import Policies
from ..sim.engines import CompiledEngine
from ..sim.timing.tables import Array, Sequencing

T = TypeVar("T")
R = TypeVar("R")

_TASKS_WORTH_A_THREAD = 5_000  # below this many placed tasks, handing over costs more than it saves


class Scorer:
    """A score is the mean over `engines`, one for each draw of the problem. `close` ends the threads."""

    def __init__(self, engines: Sequence[CompiledEngine], workers: int) -> None:
        self.engines = engines
        self.workers = workers

    @cached_property
    def _threads(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self.workers)

    def close(self) -> None:
        threads = vars(self).pop("_threads", None)
        if threads:
            threads.shutdown(cancel_futures=True)

    def map(self, function: Callable[[T], R], arguments: Sequence[T]) -> list[R]:
        """Return the results in order, from all workers. This gains time only where `function` runs compiled code."""
        if self.workers == 1 or len(arguments) < 2:
            return [function(argument) for argument in arguments]
        if len(arguments) > self.workers:
            return list(self._threads.map(function, arguments))
        # This thread would only wait, so it takes the first itself.
        futures = [self._threads.submit(function, argument) for argument in arguments[1:]]
        return [function(arguments[0]), *(future.result() for future in futures)]

    def score_plans(self, plans: Sequencing) -> Array:
        return _mean(self._by_engine(plans, lambda engine, part: engine.score_plans(part)))

    def score_policies(self, policies: Policies, rules: Sequence[Rule]) -> Array:
        return _mean(self.score_policies_by_engine(policies, rules))

    def score_policies_by_engine(self, policies: Policies, rules: Sequence[Rule]) -> list[Array]:
        return self._by_engine(policies, lambda engine, part: engine.score_policies(part, rules))

    def _by_engine(self, batch: Sequencing | Policies, score: Callable[[CompiledEngine, Any], Array]) -> list[Array]:
        """Return each engine's scores of the batch. A large batch is cut into a part for each worker."""
        engines = self.engines
        count = len(batch[0])
        if self.workers == 1:
            return [score(engine, batch) for engine in engines]
        placed_tasks = count * len(engines[0].numbered.tasks)
        part_count = min(self.workers, count, placed_tasks // _TASKS_WORTH_A_THREAD)
        if part_count <= 1:
            return self.map(lambda engine: score(engine, batch), engines)
        cuts = [count * number // part_count for number in range(part_count + 1)]
        parts = [type(batch)(*(column[first:end] for column in batch)) for first, end in pairwise(cuts)]
        values = self.map(lambda pair: score(*pair), [(engine, part) for engine in engines for part in parts])
        return [np.concatenate(values[first : first + part_count]) for first in range(0, len(values), part_count)]


def _mean(values: list[Array]) -> Array:
    return values[0] if len(values) == 1 else np.mean(values, axis=0)
