"""The cases on which formulas are tried: fresh replications of a random problem, or copies of an order book."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model import Job, Policy, Problem
from ...rules.policies import as_policy
from ...sim.dispatch.compiled.priorities import encode_policies
from ...sim.dispatch.compiled.replications import CompiledReplication, CompiledReplications, can_serve
from ...sim.engines import CompiledEngine
from ...sim.instance.numbering import NumberedProblem
from ...sim.stochastic.sampling import Sampler, Seed
from ...sim.timing.tables import Array
from ..search import Search

# In a copy of a book each time has a random factor, and so has each stage and each family, which moves the bottlenecks.
# Without copies a formula learns the books by heart. Wider spreads, or tighter due dates, taught worse rules.
_TIME_SPREAD, _STAGE_SPREAD, _FAMILY_SPREAD = 0.12, 0.04, 0.18
_MOST_KEPT_TASKS = 100_000  # of one set of cases, which then takes about 60 MB

Case = CompiledEngine | CompiledReplication


class CaseSource:
    """Makes the cases of one problem. Compiled, they have estimated times, and nothing breaks or fails."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self._seed = problem, seed
        self.is_disturbed = bool(problem.variations or problem.breakdowns or problem.inspections)
        calm = problem._unchecked(variations=(), breakdowns=(), inspections=())
        self._sampler = Sampler(calm)
        self._arrays = CompiledReplications(self._sampler) if can_serve(calm, as_policy("FIFO", calm.shop)) else None
        self.tasks = max(1, round(self._sampler.expected_operations) + sum(len(job.operations) for job in calm.jobs))

    @property
    def is_book(self) -> bool:
        return not self.problem.arrivals

    def case(self, replication: int) -> Case:
        seed = Seed(self._seed, replication)
        if self._arrays:
            return self._arrays.replication(seed)
        problem = self._copy(seed) if self.is_book else self._sampler.replication(seed).estimated
        return CompiledEngine(NumberedProblem(problem), seed)

    def whole_case(self, replication: int) -> Problem:
        """The problem, with all its disturbances, of which that case is the replication with this number."""
        if not self.is_book:
            return self.problem
        return self.problem._unchecked(jobs=self._copy(Seed(self._seed, replication)).jobs)

    def _copy(self, seed: Seed) -> Problem:
        """Another book that the shop might have had. Each job keeps its slack, and one that has started its times."""
        problem, rng = self._sampler.problem, seed.stream("copy")
        load = {stage.name: _factor(rng, _STAGE_SPREAD) for stage in problem.shop.stages}
        load |= {machine.name: load[stage.name] for stage in problem.shop.stages for machine in stage.machines}
        started = {row.job for row in problem.state.started}

        families = dict.fromkeys(job.family for job in problem.jobs)
        sizes = {name: _factor(rng, _FAMILY_SPREAD) if name else 1 for name in families}

        def copied(job: Job) -> Job:
            operations, more = [], 0.0
            for operation in job.operations:
                factor = _factor(rng, _TIME_SPREAD) * load[next(iter(operation.times))] * sizes[job.family]
                times = {place: time * factor for place, time in operation.times.items()}
                operations.append(replace(operation, times=times, time_per_unit=operation.time_per_unit * factor))
                more += (factor - 1) * (min(operation.times.values()) + job.quantity * operation.time_per_unit)
            return replace(job, operations=operations, due=None if job.due is None else round(job.due + more, 6))

        return problem._unchecked(jobs=[job if job.id in started else copied(job) for job in problem.jobs])


def _factor(rng: np.random.Generator, spread: float) -> float:
    """With a mean of 1."""
    return rng.lognormal(-(spread**2) / 2, spread)


class Cases:
    """Cases that come from the sources in turn, with replication numbers from `first`.

    Copies of books take long to make, and so are kept as far as memory allows.
    """

    def __init__(self, sources: Sequence[CaseSource], first: int) -> None:
        self.sources, self._first = sources, first
        self.tasks = max(source.tasks for source in sources)
        self.most_kept = _MOST_KEPT_TASKS // self.tasks
        self._kept: dict[int, Case] = {}

    def origin(self, number: int) -> tuple[CaseSource, int]:
        """The case's source, and its replication there."""
        turn, position = divmod(number, len(self.sources))
        return self.sources[position], self._first + turn

    def case(self, number: int) -> Case:
        if number in self._kept:
            return self._kept[number]
        source, replication = self.origin(number)
        case = source.case(replication)
        if number < self.most_kept and isinstance(case, CompiledEngine):
            self._kept[number] = case
        return case

    def count(self, tasks: float, least: int, most: int) -> int:
        """A number of cases with about so many tasks in all, and the same from each source."""
        return len(self.sources) * math.ceil(min(max(tasks / self.tasks, least), most) / len(self.sources))

    def scores(self, search: Search, policies: Sequence[Policy], numbers: Sequence[int]) -> Array:
        """The objective by case and policy, on all of the search's workers."""
        coded, rules = encode_policies(policies, search.problem.shop)
        pieces = np.array_split(range(len(policies)), min(len(policies), math.ceil(search.workers / len(numbers))))

        def score(work: tuple[int, Array]) -> Array:
            number, rows = work
            return self.case(number).score_policies(type(coded)(coded.times[rows], coded.rules[rows]), rules)

        search.evaluations += len(policies) * len(numbers)
        values = search.map(score, [(number, rows) for number in numbers for rows in pieces])
        return np.concatenate(values).reshape(len(numbers), len(policies))
