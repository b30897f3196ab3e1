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
        self.engines, self.workers = engines, workers

    @cached_property
    def _threads(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self.workers)

    def close(self) -> None:
        if threads := vars(self).pop("_threads", None):
            threads.shutdown(cancel_futures=True)

    def map(self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """The results in order, from all workers. This gains time only where `function` runs compiled code."""
        if self.workers == 1 or len(items) < 2:
            return [function(item) for item in items]
        if len(items) > self.workers:
            return list(self._threads.map(function, items))
        others = [self._threads.submit(function, item) for item in items[1:]]
        return [function(items[0]), *(future.result() for future in others)]

    def score_plans(self, plans: Sequencing) -> Array:
        return _mean(self._by_engine(plans, lambda engine, part: engine.score_plans(part)))

    def score_policies(self, policies: Policies, rules: Sequence[Rule]) -> Array:
        return _mean(self.score_policies_by_engine(policies, rules))

    def score_policies_by_engine(self, policies: Policies, rules: Sequence[Rule]) -> list[Array]:
        return self._by_engine(policies, lambda engine, part: engine.score_policies(part, rules))

    def _by_engine(self, batch: Sequencing | Policies, score: Callable[[CompiledEngine, Any], Array]) -> list[Array]:
        count, engines = len(batch[0]), self.engines
        if self.workers == 1:
            return [score(engine, batch) for engine in engines]
        parts = min(self.workers, count, count * len(engines[0].numbered.tasks) // _TASKS_WORTH_A_THREAD)
        if parts <= 1:
            return self.map(lambda engine: score(engine, batch), engines)
        cuts = [count * part // parts for part in range(parts + 1)]
        pieces = [type(batch)(*(column[a:b] for column in batch)) for a, b in pairwise(cuts)]
        values = self.map(lambda pair: score(*pair), [(engine, piece) for engine in engines for piece in pieces])
        return [np.concatenate(values[first : first + parts]) for first in range(0, len(values), parts)]


def _mean(values: list[Array]) -> Array:
    return values[0] if len(values) == 1 else np.mean(values, axis=0)
