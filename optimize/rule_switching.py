"""The rule-switching GA, after Rolf, Reggelin, Nahhas, Müller and Lang (Winter Simulation Conference, 2020).

The genome is a flat row of sets, each a time and a rule per stage, in order of time; the first set's time is 0.
"""

from array import array
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from ..model import InputError, Policy, SavingPoint
from ..model.errors import require_chance, require_count, require_number
from ..model.ticks import NEVER, TICKS_PER_UNIT, to_ticks
from ..rules.dispatching import SETUP_FIRST
from ..rules.policies import as_policy
from ..sim.dispatch.compiled.priorities import Policies
from ..sim.timing.tables import Array
from .genetic_algorithm import Evolution, Individual
from .search import Found, Search

JOB_RULES = ("EDD", "MST", "CR", "SPT")
FAMILY_RULES = (*JOB_RULES, *(SETUP_FIRST + name for name in JOB_RULES))

_AUTO_FIRST_POINTS, _AUTO_MOST_POINTS, _AUTO_PATIENCE = 5, 160, 15

Genes = bytes  # of 64-bit numbers: cheap to copy, compare and join, and safe to share between individuals


@dataclass(frozen=True)
class RuleSwitchingSettings:
    """The paper's settings. `mutation` is the chance per gene. `saving_points` are generations whose best is kept."""

    switching_points: int | str = 50
    switching_period: float | None = None
    saving_points: Sequence[int] = ()
    population: int = 100
    crossover: float = 0.8
    mutation: float = 0.01

    def __post_init__(self) -> None:
        if isinstance(self.switching_points, str):
            if self.switching_points != "auto":
                raise InputError(f"the switching points must be a number or 'auto', not {self.switching_points!r}")
        else:
            require_count("the number of switching points", self.switching_points, 0, 10_000)
        if self.switching_period is not None:
            require_number("the switching period", self.switching_period, positive=True)
        if not isinstance(self.saving_points, Collection):
            raise InputError(f"the saving points must be a list of generations, not {self.saving_points!r}")
        for generation in self.saving_points:
            require_count("a saving point", generation, 0)
        require_count("the population", self.population, 2, 100_000)
        require_chance("the crossover rate", self.crossover)
        require_chance("the mutation rate", self.mutation)


def rule_switching(search: Search, settings: RuleSwitchingSettings) -> Found:
    evolution = _RuleSwitching(search, settings)
    return Found(evolution.policy(evolution.run().genes), saving_points=evolution.saved)


class _RuleSwitching(Evolution[Genes]):
    def __init__(self, search: Search, settings: RuleSwitchingSettings) -> None:
        super().__init__(search)
        self.settings = settings
        self.saved: list[SavingPoint] = []
        choices = [FAMILY_RULES if stage.sequence_dependent else JOB_RULES for stage in search.problem.shop.stages]
        # Repeating the shorter list lets one draw serve every stage.
        self._codes = np.array([[FAMILY_RULES.index(name) for name in (names * 2)[:8]] for names in choices])
        self._width = 1 + len(choices)
        self._points = settings.switching_points if isinstance(settings.switching_points, int) else _AUTO_FIRST_POINTS
        self._begin = search.numbered.now
        self._period = to_ticks(settings.switching_period) if settings.switching_period else self._estimated_period()
        self._grain = TICKS_PER_UNIT if self._period >= 1000 * TICKS_PER_UNIT else 1  # whole times read better
        self._last_gain = 0

    def first(self) -> list[Genes]:
        """Random genomes, and among them the best of the fixed rules that the genome can express."""
        sets = self._random_sets(self.settings.population, 1 + self._points)
        for fixed in self.search.fixed_rules:
            rules = fixed.policy.phases[0].rules.values()
            codes = [FAMILY_RULES.index(rule) if rule in FAMILY_RULES else -1 for rule in rules]
            if all(code in allowed for code, allowed in zip(codes, self._codes, strict=True)):
                sets[0, :, 1:] = codes
                break
        return self._genes(sets)

    def breed(self, population: list[Individual[Genes]]) -> list[Genes]:
        count = self.settings.population
        parents = [individual.genes for individual in self.tools.selTournament(population, count, 2)]
        children = [array("q", genes) for genes in parents]
        for one, other in zip(children[::2], children[1::2], strict=False):
            if self.random.random() < self.settings.crossover:
                self.tools.cxTwoPoint(one, other)
        sets = self._sets(children).copy()
        self._mutate(sets)
        known = set(parents)
        return [genes for genes in dict.fromkeys(self._genes(sets)) if genes not in known]

    def evaluate(self, genes: Sequence[Genes]) -> list[float]:
        sets = self._sets(genes)
        policies = Policies(sets[:, :, 0].copy(), sets[:, :, 1:].astype(np.uint32))
        return list(self.search.score_policies(policies, FAMILY_RULES).tolist())

    def replace(self, parents: list[Individual[Genes]], children: list[Individual[Genes]]) -> list[Individual[Genes]]:
        """The best of both, one for each value. A child ousts an equal parent, so unused genes keep drifting."""
        distinct = {individual.value: individual for individual in parents + children}
        survivors = sorted(distinct.values(), key=attrgetter("value"))[: self.settings.population]
        if survivors[0].value < self.search.best:
            self._last_gain = self.search.generation
        stalled = self.search.generation - self._last_gain >= _AUTO_PATIENCE
        if stalled and self.settings.switching_points == "auto" and self._points < _AUTO_MOST_POINTS:
            return self._with_more_points(survivors)
        return survivors

    def after_generation(self, best: Individual[Genes]) -> bool:
        if self.search.generation in self.settings.saving_points:
            compiled, policy = self.search.engine.compiled, self.policy(best.genes)
            metrics = compiled.schedule(compiled.policy_slots(policy)).metrics
            self.saved.append(SavingPoint(self.search.generation, best.value, metrics, policy))
        return True

    def policy(self, genes: Genes) -> Policy:
        sets = np.frombuffer(genes, np.int64).reshape(-1, self._width)
        return self.search.engine.policy(sets[:, 0], sets[:, 1:], FAMILY_RULES)

    def _mutate(self, sets: Array) -> None:
        """A rule is drawn anew. A time is drawn anew or, as often, shifted by about the distance between points."""
        rng, genes = self.search.rng, sets.reshape(-1)
        hits = rng.integers(len(genes), size=rng.binomial(len(genes), self.settings.mutation))
        times, rules = hits[hits % self._width == 0], hits[hits % self._width != 0]
        genes[rules] = self._codes[rules % self._width - 1, rng.integers(8, size=len(rules))]
        shifted = genes[times] + rng.normal(0, max(0, self._period - self._begin) / (1 + self._points) / 2, len(times))
        genes[times] = np.where(rng.random(len(times)) < 0.5, self._on_grain(shifted), self._random_times(len(times)))

    def _with_more_points(self, population: list[Individual[Genes]]) -> list[Individual[Genes]]:
        """Double the points. Each new one repeats the rules in force at its time, so no schedule changes."""
        grown = []
        for individual, sets in zip(population, self._sets([i.genes for i in population]), strict=True):
            times = self._random_times(self._points)
            added = sets[np.searchsorted(sets[:, 0], times, side="right") - 1]
            added[:, 0] = times
            grown.append(Individual(self._genes(np.concatenate([sets, added])[None])[0], individual.value))
        self._points, self._last_gain = 2 * self._points, self.search.generation
        return grown

    def _estimated_period(self) -> int:
        """The shortest makespan under a few fixed rules; a good policy ends by then."""
        compiled, shop = self.search.engine.compiled, self.search.problem.shop
        ends = [compiled.policy_slots(as_policy(name, shop))["end"] for name in FAMILY_RULES]
        if whole := [int(each.max(initial=1)) for each in ends if (each < NEVER).all()]:
            return min(whole)
        return self._begin + int(compiled.tables.durations.max(axis=1).sum())  # all run into a dead end

    def _random_sets(self, count: int, sets: int) -> Array:
        stages = np.arange(self._width - 1)
        rules = self._codes[stages, self.search.rng.integers(8, size=(count, sets, len(stages)))]
        return np.concatenate([self._random_times(count * sets).reshape(count, sets, 1), rules], axis=2)

    def _random_times(self, count: int) -> Array:
        return self._on_grain(self.search.rng.uniform(min(self._begin, self._period), self._period, count))

    def _on_grain(self, times: Array) -> Array:
        return np.clip(times, 0, self._period).astype(np.int64) // self._grain * self._grain

    def _sets(self, genes: Sequence["Genes | array[int]"]) -> Array:
        return np.frombuffer(b"".join(genes), np.int64).reshape(len(genes), -1, self._width)

    def _genes(self, sets: Array) -> list[Genes]:
        sets[:, 0, 0] = 0
        order = np.argsort(sets[:, :, 0], axis=1, kind="stable") + np.arange(len(sets))[:, None] * sets.shape[1]
        flat, size = sets.reshape(-1, self._width).take(order.ravel(), axis=0).tobytes(), sets[0].nbytes
        return [flat[begin : begin + size] for begin in range(0, len(flat), size)]
