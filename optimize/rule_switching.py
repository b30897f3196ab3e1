"""The rule-switching GA, after Rolf, Reggelin, Nahhas, Müller and Lang (Winter Simulation Conference, 2020).

The genome is a flat row of phases in order of time, which the paper calls sets. Each is its switching time and a rule
for each stage, and the first one's time is 0. Many genomes together are an array by genome, phase and gene.
"""

from array import array
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from ..model import InputError, Policy, SavingPoint, Stage
from ..model.errors import require_chance, require_count, require_number
from ..model.objective import MOVED
from ..model.ticks import NEVER, TICKS_PER_UNIT, to_ticks
from ..rules.dispatching import SETUP_FIRST
from ..rules.policies import as_policy
from ..sim.dispatch.compiled.priorities import Policies
from ..sim.timing.tables import Array
from .genetic_algorithm import Evolution, Individual
from .search import Found, Search

RULES_SUPPORT = (
    "needs",
    "after",
    "max_lag",
    "blocking",
    "interruptible = false",
    "a pinned start",
    "forbidden changeovers",
    "an operation's setup",
    "an operation's release",
    "begun setups",
    "varied setups",
    MOVED,
    "buffer",
    "wip_limit",
)

JOB_RULES = ("EDD", "MST", "CR", "SPT")
FAMILY_RULES = (*JOB_RULES, *(SETUP_FIRST + name for name in JOB_RULES))

# With `switching_points="auto"`, the points are doubled whenever so many generations have brought nothing.
_AUTO_PATIENCE = 15
_AUTO_FIRST_POINTS = 5
_AUTO_MOST_POINTS = 160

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
    """Return the best policy that the GA finds, and those of its saving points."""
    evolution = _RuleSwitching(search, settings)
    best = evolution.run()
    return Found(evolution.policy(best.genes), saving_points=evolution.saved)


class _RuleSwitching(Evolution[Genes]):
    """Binary tournaments, two-point crossover and mutation gene by gene. A rule is its position in `FAMILY_RULES`."""

    def __init__(self, search: Search, settings: RuleSwitchingSettings) -> None:
        super().__init__(search)
        self.settings = settings
        self.saved: list[SavingPoint] = []
        self._allowed_rules = np.array([_allowed_rules(stage) for stage in search.problem.shop.stages])
        self._genes_per_phase = 1 + len(self._allowed_rules)
        self._points = settings.switching_points if isinstance(settings.switching_points, int) else _AUTO_FIRST_POINTS
        self._now = search.numbered.now
        self._period = to_ticks(settings.switching_period) if settings.switching_period else self._estimated_period()
        self._time_step = TICKS_PER_UNIT if self._period >= 1000 * TICKS_PER_UNIT else 1  # whole times read better
        self._last_improvement = 0  # a generation

    def first(self) -> list[Genes]:
        """Return random genomes, and among them the best of the fixed rules that a genome can express."""
        phases = self._random_phases(self.settings.population, 1 + self._points)
        for fixed in self.search.fixed_rules:
            names = fixed.policy.phases[0].rules.values()
            rules = [FAMILY_RULES.index(name) if name in FAMILY_RULES else -1 for name in names]
            if all(rule in allowed for rule, allowed in zip(rules, self._allowed_rules, strict=True)):
                phases[0, :, 1:] = rules
                break
        return self._as_genes(phases)

    def breed(self, population: list[Individual[Genes]]) -> list[Genes]:
        """Return the children that differ from all parents and from one another."""
        winners = self.tools.selTournament(population, self.settings.population, 2)
        parents = [individual.genes for individual in winners]
        children = [array("q", genes) for genes in parents]
        for one, other in zip(children[::2], children[1::2], strict=False):
            if self.random.random() < self.settings.crossover:
                self.tools.cxTwoPoint(one, other)
        phases = self._as_phases(children).copy()
        self._mutate(phases)
        known = set(parents)
        return [genes for genes in dict.fromkeys(self._as_genes(phases)) if genes not in known]

    def evaluate(self, genes: Sequence[Genes]) -> list[float]:
        phases = self._as_phases(genes)
        policies = Policies(phases[:, :, 0].copy(), phases[:, :, 1:].astype(np.uint32))
        return list(self.search.score_policies(policies, FAMILY_RULES).tolist())

    def replace(self, parents: list[Individual[Genes]], children: list[Individual[Genes]]) -> list[Individual[Genes]]:
        """Keep the best of both, one for each value. A child ousts an equal parent, so unused genes keep drifting."""
        distinct = {individual.value: individual for individual in parents + children}
        survivors = sorted(distinct.values(), key=attrgetter("value"))[: self.settings.population]
        if survivors[0].value < self.search.best:
            self._last_improvement = self.search.generation
        has_stalled = self.search.generation - self._last_improvement >= _AUTO_PATIENCE
        if has_stalled and self.settings.switching_points == "auto" and self._points < _AUTO_MOST_POINTS:
            return self._with_more_points(survivors)
        return survivors

    def after_generation(self, best: Individual[Genes]) -> bool:
        if self.search.generation in self.settings.saving_points:
            compiled = self.search.engine.compiled
            policy = self.policy(best.genes)
            metrics = compiled.schedule(compiled.policy_slots(policy)).metrics
            self.saved.append(SavingPoint(self.search.generation, best.value, metrics, policy))
        return True

    def policy(self, genes: Genes) -> Policy:
        (phases,) = self._as_phases([genes])
        return self.search.engine.policy(phases[:, 0], phases[:, 1:], FAMILY_RULES)

    def _mutate(self, phases: Array) -> None:
        """Draw some rules anew, and draw some times anew or, as often, shift them by about the length of a phase."""
        rng = self.search.rng
        genes = phases.reshape(-1)
        mutated = rng.integers(len(genes), size=rng.binomial(len(genes), self.settings.mutation))
        is_time = mutated % self._genes_per_phase == 0

        rules = mutated[~is_time]
        stages = rules % self._genes_per_phase - 1
        genes[rules] = self._allowed_rules[stages, rng.integers(len(FAMILY_RULES), size=len(rules))]

        times = mutated[is_time]
        mean_length = max(0, self._period - self._now) / (1 + self._points)
        shifted = self._rounded(genes[times] + rng.normal(0, mean_length / 2, len(times)))
        is_shifted = rng.random(len(times)) < 0.5
        genes[times] = np.where(is_shifted, shifted, self._random_times(len(times)))

    def _with_more_points(self, population: list[Individual[Genes]]) -> list[Individual[Genes]]:
        """Double the points. Each new one repeats the rules in force at its time, so no schedule changes."""
        grown = []
        for individual in population:
            (phases,) = self._as_phases([individual.genes])
            times = self._random_times(self._points)
            added = phases[np.searchsorted(phases[:, 0], times, side="right") - 1]
            added[:, 0] = times
            (genes,) = self._as_genes(np.concatenate([phases, added])[None])
            grown.append(Individual(genes, individual.value))
        self._points *= 2
        self._last_improvement = self.search.generation
        return grown

    def _estimated_period(self) -> int:
        """Return the shortest makespan under a few fixed rules; a good policy ends by then."""
        compiled = self.search.engine.compiled
        makespans = []
        for name in FAMILY_RULES:
            ends = compiled.policy_slots(as_policy(name, self.search.problem.shop))["end"]
            if (ends < NEVER).all():
                makespans.append(int(ends.max(initial=1)))
        if makespans:
            return min(makespans)
        return self._now + int(compiled.tables.durations.max(axis=1).sum())  # all have run into a dead end

    def _random_phases(self, genome_count: int, phase_count: int) -> Array:
        stages = np.arange(len(self._allowed_rules))
        draws = self.search.rng.integers(len(FAMILY_RULES), size=(genome_count, phase_count, len(stages)))
        times = self._random_times(genome_count * phase_count).reshape(genome_count, phase_count, 1)
        return np.concatenate([times, self._allowed_rules[stages, draws]], axis=2)

    def _random_times(self, count: int) -> Array:
        return self._rounded(self.search.rng.uniform(min(self._now, self._period), self._period, count))

    def _rounded(self, times: Array) -> Array:
        """Return the times within the switching period, and rounded down to the time step."""
        return np.clip(times, 0, self._period).astype(np.int64) // self._time_step * self._time_step

    def _as_phases(self, genomes: Sequence["Genes | array[int]"]) -> Array:
        return np.frombuffer(b"".join(genomes), np.int64).reshape(len(genomes), -1, self._genes_per_phase)

    def _as_genes(self, phases: Array) -> list[Genes]:
        """Return the genomes with their phases in order of time, the first at time 0."""
        genome_count, phase_count, _ = phases.shape
        phases[:, 0, 0] = 0
        order = np.argsort(phases[:, :, 0], axis=1, kind="stable") + np.arange(genome_count)[:, None] * phase_count
        joined = phases.reshape(-1, self._genes_per_phase).take(order.ravel(), axis=0).tobytes()
        size = phases[0].nbytes
        return [joined[begin : begin + size] for begin in range(0, len(joined), size)]


def _allowed_rules(stage: Stage) -> list[int]:
    """Return the stage's rules. The shorter list is given twice, so that one kind of draw serves every stage."""
    names = FAMILY_RULES if stage.sequence_dependent else JOB_RULES * 2
    return [FAMILY_RULES.index(name) for name in names]
