"""The cases on which formulas are tried: fresh replications of a random problem, or copies of an order book."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model import Job, Policy, Problem
from ...rules.policies import as_policy
from ...sim.dispatch.compiled.priorities import Policies, encode_policies
from ...sim.dispatch.compiled.replications import CompiledReplication, CompiledReplications, can_serve
from ...sim.engines import CompiledEngine
from ...sim.instance.numbering import NumberedProblem
from ...sim.stochastic.sampling import Sampler, Seed
from ...sim.timing.tables import Array
from ..search import Search

# In a copy of a book each time has a random factor, and so has each stage and each family, which moves the bottlenecks.
# Without copies a formula learns the books by heart. Wider spreads, or tighter due dates, taught worse rules.
_TIME_SPREAD = 0.12
_STAGE_SPREAD = 0.04
_FAMILY_SPREAD = 0.18
_MOST_KEPT_TASKS = 100_000  # of one set of cases, which then takes about 60 MB

Case = CompiledEngine | CompiledReplication


class CaseSource:
    """Makes the cases of one problem, each with about so many `tasks`.

    For the compiled engine they have estimated times, and nothing breaks down or fails.
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self._seed = seed
        self.is_disturbed = bool(problem.variations or problem.breakdowns or problem.inspections)
        undisturbed = problem._unchecked(variations=(), breakdowns=(), inspections=())
        self._sampler = Sampler(undisturbed)
        can_draw_arrays = can_serve(undisturbed, as_policy("FIFO", problem.shop))
        self._replications = CompiledReplications(self._sampler) if can_draw_arrays else None
        fixed_operations = sum(len(job.operations) for job in problem.jobs)
        self.tasks = max(1, fixed_operations + round(self._sampler.expected_operations))

    @property
    def is_book(self) -> bool:
        """Whether the problem is an order book, to which no jobs arrive."""
        return not self.problem.arrivals

    def case(self, replication: int) -> Case:
        seed = Seed(self._seed, replication)
        if self._replications:
            return self._replications.replication(seed)
        problem = self._perturbed_copy(seed) if self.is_book else self._sampler.replication(seed).estimated
        return CompiledEngine(NumberedProblem(problem), seed)

    def whole_case(self, replication: int) -> Problem:
        """Return the problem behind the case with this number, with all of its disturbances."""
        if not self.is_book:
            return self.problem
        return self.problem._unchecked(jobs=self._perturbed_copy(Seed(self._seed, replication)).jobs)

    def _perturbed_copy(self, seed: Seed) -> Problem:
        """Return another book that the shop might have had. Jobs keep their slack, and started ones their times."""
        problem = self._sampler.problem
        rng = seed.stream("copy")
        place_factors = {}
        for stage in problem.shop.stages:
            places = [stage.name, *(machine.name for machine in stage.machines)]
            place_factors.update(dict.fromkeys(places, _factor(rng, _STAGE_SPREAD)))
        families = dict.fromkeys(job.family for job in problem.jobs)
        family_factors = {family: _factor(rng, _FAMILY_SPREAD) if family else 1 for family in families}

        def perturbed(job: Job) -> Job:
            operations = []
            added_time = 0.0
            for operation in job.operations:
                first_place = next(iter(operation.times))
                factor = _factor(rng, _TIME_SPREAD) * place_factors[first_place] * family_factors[job.family]
                times = {place: time * factor for place, time in operation.times.items()}
                operations.append(replace(operation, times=times, time_per_unit=operation.time_per_unit * factor))
                added_time += (factor - 1) * (min(operation.times.values()) + job.quantity * operation.time_per_unit)
            due = None if job.due is None else round(job.due + added_time, 6)
            return replace(job, operations=operations, due=due)

        started = {row.job for row in problem.state.started}
        return problem._unchecked(jobs=[job if job.id in started else perturbed(job) for job in problem.jobs])


def _factor(rng: np.random.Generator, spread: float) -> float:
    """Draw a log-normal factor with a mean of 1."""
    return rng.lognormal(-(spread**2) / 2, spread)


class Cases:
    """Cases that come from the sources in turn, with replication numbers from `first`.

    Copies of books take long to make, and so are kept as far as memory allows.
    """

    def __init__(self, sources: Sequence[CaseSource], first: int) -> None:
        self.sources = sources
        self._first = first
        self.tasks = max(source.tasks for source in sources)
        self.most_kept = _MOST_KEPT_TASKS // self.tasks
        self._kept: dict[int, Case] = {}

    def origin(self, number: int) -> tuple[CaseSource, int]:
        """Return the case's source, and its replication there."""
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
        """Return a number of cases with about so many tasks in all, and the same number from each source."""
        wanted = min(max(tasks / self.tasks, least), most)
        return len(self.sources) * math.ceil(wanted / len(self.sources))

    def scores(self, search: Search, policies: Sequence[Policy], numbers: Sequence[int]) -> Array:
        """Return the objective by case and policy, computed on all of the search's workers."""
        encoded, rules = encode_policies(policies, search.problem.shop)
        workers_per_case = math.ceil(search.workers / len(numbers))
        batches = np.array_split(range(len(policies)), min(len(policies), workers_per_case))

        def score(case_and_batch: tuple[int, Array]) -> Array:
            number, rows = case_and_batch
            return self.case(number).score_policies(Policies(encoded.times[rows], encoded.rules[rows]), rules)

        search.evaluations += len(policies) * len(numbers)
        values = search.map(score, [(number, rows) for number in numbers for rows in batches])
        return np.concatenate(values).reshape(len(numbers), len(policies))
