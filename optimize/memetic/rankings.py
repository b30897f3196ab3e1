"""For shops with buffers or a limit on jobs, which only a simulation can time: a ranking of jobs for each stage."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from ...model import Phase, Policy, Ranking
from ...sim.dispatch.compiled.priorities import encode_policies
from ...sim.timing.tables import Array
from ..genetic_algorithm import Evolution, Individual
from ..search import Found, Search

_RULES = 8  # whose schedules are the first rankings
_POPULATION = 8
_TASKS_PER_GENERATION, _MOST_CHILDREN = 20_000, 64  # about as long as a generation of the other searches
_RECOMBINING = 0.1  # of the children
_ALL_STAGES = 0.6  # of the moves; a job that overtakes at one stage alone mostly has to wait at the next
_FURTHER_MOVE = 0.4  # the chance of yet another, which lets a child leave a dead end
_LONGEST_BLOCK = 4  # of jobs that move together, such as a run of one family

Population = list[Individual[Array]]


def search_rankings(search: Search) -> Found:
    """The best rankings, or the best fixed rule if none beats it."""
    evolution, rules = _Rankings(search), search.fixed_rules[0]
    search.record(rules.value)
    best = evolution.run()
    return Found(evolution.policy(best.genes) if best.value < rules.value else rules.policy)


class _Rankings(Evolution[Array]):
    """The genes are, by stage, the jobs in the order of their rank."""

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._compiled, self._ids = search.engine.compiled, np.array([job.id for job in search.problem.jobs], object)
        self._children = int(np.clip(_TASKS_PER_GENERATION // len(search.numbered.tasks), 2, _MOST_CHILDREN))

    def policy(self, genes: Array) -> Policy:
        rankings = zip(self.search.problem.shop.stages, self._ids[genes].tolist(), strict=True)
        return Policy([Phase(0, {stage.name: Ranking(ids) for stage, ids in rankings})])

    def first(self) -> list[Array]:
        compiled, search = self._compiled, self.search
        schedules = [rules.slots(compiled) for rules in search.fixed_rules[: min(_RULES, self._children)]]
        schedules += [] if search.start is None else [compiled.plan_slots(search.start)]
        return [genes for slots in schedules for genes in self._genes_of(slots)]

    def _genes_of(self, slots: Array) -> tuple[Array, Array]:
        """The order in which each stage begins the jobs, and one order for all stages."""
        tables = self._compiled.tables
        begins = np.full((len(self.search.problem.shop.stages), len(self._ids)), np.inf)
        np.minimum.at(begins, (tables.machines["stage"][slots["machine"]], tables.tasks["job"]), slots["setup_start"])
        overall = np.broadcast_to(begins.min(axis=0), begins.shape)
        return np.where(np.isinf(begins), overall, begins).argsort(kind="stable"), overall.argsort(kind="stable")

    def breed(self, population: Population) -> list[Array]:
        children, rng = [], self.random
        for parent in self.tools.selTournament(population, self._children, 2):
            genes = parent.genes.copy()
            if rng.random() < _RECOMBINING:
                genes = (genes.argsort() + rng.choice(population).genes.argsort()).argsort(kind="stable")
            self._move(genes)
            while rng.random() < _FURTHER_MOVE:
                self._move(genes)
            children.append(genes)
        return children

    def _move(self, genes: Array) -> None:
        """Put a few jobs in a row beside another, more likely a near one, or swap one with it."""
        rng, jobs = self.random, genes.shape[1]
        stage, here = rng.randrange(len(genes)), rng.randrange(jobs)
        there = (here + rng.choice((-1, 1)) * int(jobs ** rng.random())) % jobs
        rows = genes if rng.random() < _ALL_STAGES else genes[stage : stage + 1]
        block, partner = genes[stage, here : here + rng.randint(1, rng.randint(1, _LONGEST_BLOCK))], genes[stage, there]
        places = rows.argsort().astype(float)
        if len(block) == 1 and rng.random() < 0.5:
            places[:, [block[0], partner]] = places[:, [partner, block[0]]]
        else:
            places[:, block] = places[:, [partner]] - (there < here) + np.arange(1, len(block) + 1) / (len(block) + 1)
        rows[:] = places.argsort(kind="stable")

    def evaluate(self, genes: Sequence[Array]) -> list[float]:
        coded = encode_policies([self.policy(each) for each in genes], self.search.problem.shop)
        return list(self.search.score_policies(*coded).tolist())

    def replace(self, parents: Population, children: Population) -> Population:
        """The best, one for each value. A child displaces an equal parent, so that the search drifts over plateaus."""
        by_value = {individual.value: individual for individual in parents + children}
        return sorted(by_value.values(), key=attrgetter("value"))[:_POPULATION]
