"""One run of a method: its problem, engine, budget, threads and record."""

import math
import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..model import Policy, Progress, Rule, SavingPoint
from ..model.errors import require_count, require_number
from ..sim.compiling.compiler import compile_seconds
from ..sim.dispatch.compiled.priorities import Policies
from ..sim.engines import CompiledEngine
from ..sim.timing.tables import Array, Sequencing
from .fixed_rules import FixedRules, rank_fixed_rules
from .scorer import Scorer


@dataclass(frozen=True)
class Budget:
    """A search ends at the first of these limits. Without a time limit, it repeats exactly."""

    time_limit: float | None = None
    generations: int | None = None
    evaluations: int | None = None

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            require_number("the time limit", self.time_limit, positive=True)
        if self.generations is not None:
            require_count("the number of generations", self.generations, 0)
        if self.evaluations is not None:
            require_count("the number of evaluations", self.evaluations)


class Found(NamedTuple):
    """What a method returns: a plan or a policy, and a lower bound if it has proven one."""

    best: Sequencing | Policy
    lower_bound: float = 0
    saving_points: Sequence[SavingPoint] = ()


class Search:
    """What a method works with. Use it in a `with` block, which ends its threads.

    With `other_draws` of a random problem, a policy's score is its mean over those and `engine`.
    """

    def __init__(
        self,
        engine: CompiledEngine,
        budget: Budget,
        *,
        seed: int = 0,
        workers: int | None = None,
        start: Sequencing | None = None,
        on_progress: Callable[[Progress, float], None] | None = None,
        other_draws: Sequence[CompiledEngine] = (),
    ) -> None:
        self.engine = engine
        self.numbered = engine.numbered
        self.problem = engine.numbered.problem
        self.budget = budget
        self.seed = seed
        self.start = start
        self.workers = available_cores() if workers is None else workers
        self.rng = np.random.default_rng(seed)
        self.lower_bound = -math.inf
        self.best = math.inf
        self.best_plan: Sequencing | None = None  # kept by the methods that search plans from it
        self.generation = 0
        self.evaluations = 0
        self.history: list[Progress] = []
        self.interrupted = False
        self._on_progress = on_progress
        self._began = time.perf_counter() - compile_seconds()
        self._scorer = Scorer([engine, *other_draws], self.workers)
        self.map = self._scorer.map

    def __enter__(self) -> "Search":
        return self

    def __exit__(self, *_: object) -> None:
        self._scorer.close()

    @cached_property
    def fixed_rules(self) -> list[FixedRules]:
        """Fixed dispatching rules, the best first."""
        return rank_fixed_rules(self.engine.compiled, self.map, self.budget.time_limit)

    @property
    def seconds(self) -> float:
        """The time spent so far, not counting compilation."""
        return time.perf_counter() - compile_seconds() - self._began

    @property
    def seconds_left(self) -> float:
        return (self.budget.time_limit or math.inf) - self.seconds

    @property
    def spent(self) -> float:
        """The share of the budget that is used up."""
        budget = self.budget
        used = (self.seconds, self.generation, self.evaluations)
        limits = (budget.time_limit, budget.generations, budget.evaluations)
        pairs = zip(used, limits, strict=True)
        shares = [amount / limit if limit else 1.0 for amount, limit in pairs if limit is not None]
        return min(1.0, max(shares, default=0.0))

    @property
    def is_over(self) -> bool:
        return self.interrupted or self.spent >= 1 or self.best <= self.lower_bound + 2e-6

    def record(self, value: float) -> None:
        """Note the best objective at the end of a generation."""
        point = Progress(self.generation, self.evaluations, round(self.seconds, 4), min(value, self.best))
        if value < self.best:
            self.best = value
            self.history.append(point)
        if self._on_progress:
            self._on_progress(point, self.spent)

    def score_plans(self, plans: Sequencing) -> Array:
        """The objective of each plan, given as one row each."""
        self.evaluations += len(plans.order)
        return self._scorer.score_plans(plans)

    def score_policies(self, policies: Policies, rules: Sequence[Rule]) -> Array:
        self.evaluations += len(policies.times)
        return self._scorer.score_policies(policies, rules)


def available_cores() -> int:
    """The cores that this process may run on, but no more than a container's quota of CPU time keeps busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(cores, cpu_quota())))


def cpu_quota(root: Path = Path("/")) -> float:
    """In cores, the least quota of this process's control group and of those above it, under cgroup v1 or v2."""
    groups = {Path()}
    quota = math.inf
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(name.lstrip("/"))
                groups |= {own, *own.parents}
    for mount, group in product(("", "cpu", "cpu,cpuacct"), groups):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError, ZeroDivisionError):  # no such file, or the word for no limit
                texts = [(root / "sys/fs/cgroup" / mount / group / name).read_text() for name in names]
                allowed, period = map(int, " ".join(texts).split())
                quota = min(quota, allowed / period) if allowed > 0 else quota
    return quota
