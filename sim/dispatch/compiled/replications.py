"""Runs replications of a shop with random arrivals compiled, from drawn arrays and without making a single job."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....model import Job, Operation, Policy, Problem, Ranking, Rule, ShopState
from ....model.features import features
from ....model.figures.record import Jobs, Record, Steps, Times, stage_sets
from ....model.job import Family
from ....model.ticks import TICKS_PER_UNIT
from ...instance.numbering import NumberedProblem
from ...instance.tables import build_tables
from ...stochastic.arriving_jobs import StreamDraws, TypeDraws, durations
from ...stochastic.draws import whole_ticks
from ...stochastic.sampling import Sampler, Seed, routing_draws
from ...timing.tables import JOB_RECORD, TASK_RECORD, Array, Tables
from .priorities import Policies, encode_policies
from .shop_loop import PolicyRunner

_NO_FAMILY = -1  # the job is a family of its own


class _Operations(NamedTuple):
    """Drawn operations as columns, in the order of the jobs' arrival and of their routes."""

    job: Array
    family: Array  # its number among the families of the sample jobs, or _NO_FAMILY
    lag: Array  # after it
    step: Array  # its number among the steps of all job types
    durations: Array  # [operation, machine], in ticks


def can_serve(problem: Problem, policy: Policy) -> bool:
    """Return whether arrivals are all that is random, and the policy can be followed without knowing the jobs' ids."""
    if not problem.arrivals or problem.jobs or problem.state != ShopState():
        return False
    if problem.variations or problem.breakdowns or problem.inspections or features(_with_sample_jobs(problem)):
        return False
    lacks_families = any(not job_type.families for stream in problem.arrivals for job_type in stream.mix)
    if lacks_families and any(stage.carts_per_family for stage in problem.shop.stages):
        return False  # each job would bring carts of its own
    rules = [rule for phase in policy.phases for rule in phase.rules.values()]
    return policy._is_named and not any(isinstance(rule, Ranking) for rule in rules)


class CompiledReplication:
    """One replication, on which any number of policies can be run, as on a `CompiledEngine`."""

    def __init__(self, numbered: NumberedProblem, tables: Tables, seed: Seed) -> None:
        self.tables = tables
        self._shop = numbered.problem.shop
        self._runner = PolicyRunner(numbered, tables, routing_draws(len(tables.tasks), seed))

    def score_policies(self, policies: Policies, rules: Sequence[Rule]) -> Array:
        """Return the objective of each policy, in time units."""
        values, _ = self._runner.run(policies, rules)
        return (values / TICKS_PER_UNIT).round(6)

    def policy_slots(self, policy: Policy) -> Array:
        """Return where and when each task runs under the policy."""
        policies, rules = encode_policies([policy], self._shop)
        _, slots = self._runner.run(policies, rules, keep=True)
        return slots


class CompiledReplications:
    """All replications of one problem that `can_serve` accepts.

    The shop is numbered once, with a sample job of each type and family. A replication only replaces the tables of
    jobs and tasks, which it builds from the drawn arrays.
    """

    def __init__(self, sampler: Sampler) -> None:
        self._sampler = sampler
        self._numbered = NumberedProblem(_with_sample_jobs(sampler.problem))
        self._tables = build_tables(self._numbered)

    def replication(self, seed: Seed) -> CompiledReplication:
        """Draw a replication on which policies can be scored."""
        jobs, operations = self._draw(seed)
        return CompiledReplication(self._numbered, self._tables_with(jobs, operations), seed)

    def run(self, policy: Policy, seed: Seed) -> Record:
        """Draw a replication, run the policy on it, and return the record from which figures are measured."""
        problem = self._numbered.problem
        jobs, operations = self._draw(seed)
        slots = CompiledReplication(self._numbered, self._tables_with(jobs, operations), seed).policy_slots(policy)
        times = Times(slots["machine"], *(slots[name] / TICKS_PER_UNIT for name in Times._fields[1:]))
        until = float(jobs.release[-1]) if problem.until is None else problem.until
        return Record(problem, jobs, self._steps(operations), times, until)

    def _draw(self, seed: Seed) -> tuple[Jobs, _Operations]:
        streams = self._sampler.streams(seed)
        jobs, numbers_by_stream = _merged_jobs(streams)
        operations_by_type = []
        first_step = 0
        for stream, job_numbers in zip(streams, numbers_by_stream, strict=True):
            for drawn in stream.types:
                operations_by_type.append(self._operations_of(drawn, job_numbers[drawn.members], first_step))
                first_step += len(drawn.times)
        columns = [np.concatenate(pieces) for pieces in zip(*operations_by_type, strict=True)]
        order = np.argsort(_Operations(*columns).job, kind="stable")
        return jobs, _Operations(*(column[order] for column in columns))

    def _operations_of(self, drawn: TypeDraws, job_numbers: Array, first_step: int) -> _Operations:
        """Return the operations of the jobs of one type, whose steps are numbered from `first_step` on."""
        numbered = self._numbered
        route_length = len(drawn.times)
        ticks = np.zeros((len(job_numbers), route_length, len(numbered.machines)), np.int64)
        for position, step in enumerate(drawn.times):
            for name, times in durations(step, numbered.problem.shop).items():
                ticks[:, position, numbered.machine_index[name]] = np.maximum(whole_ticks(times), 1)
        family_numbers = np.array([numbered.families[Family(name)] for name in drawn.job_type.families] or [_NO_FAMILY])
        steps = drawn.order.ravel()
        members = np.repeat(np.arange(len(job_numbers)), route_length)
        return _Operations(
            job=job_numbers[members],
            family=family_numbers[drawn.families[members]],
            lag=np.array(drawn.lags, float)[steps],
            step=first_step + steps,
            durations=ticks[members, steps],
        )

    def _tables_with(self, jobs: Jobs, operations: _Operations) -> Tables:
        """Return the shop's tables with these jobs in place of the samples."""
        job_table = _job_table(jobs, operations)
        first_tasks = job_table["first_task"]
        last_tasks = job_table["end_task"] - 1
        tasks = np.zeros(len(operations.job), TASK_RECORD)  # only searches read a task's tail
        tasks["job"] = operations.job
        own_families = len(self._numbered.families) + operations.job
        tasks["family"] = np.where(operations.family == _NO_FAMILY, own_families, operations.family)
        tasks["is_first"][first_tasks] = 1
        tasks["is_last"][last_tasks] = 1
        follows_in_job = operations.job[1:] == operations.job[:-1]
        tasks["lag"][1:] = whole_ticks(operations.lag[:-1]) * follows_in_job

        is_eligible = operations.durations > 0
        option_counts = is_eligible.sum(axis=1)
        tasks["end_option"] = np.cumsum(option_counts)
        tasks["first_option"] = tasks["end_option"] - option_counts
        options = is_eligible.nonzero()[1].astype(np.uint32)

        least = np.minimum.reduceat(operations.durations[is_eligible], tasks["first_option"].astype(np.intp))
        work_so_far = np.cumsum(least)
        work_at_end_of_job = work_so_far[last_tasks][operations.job]
        tasks["remaining"] = work_at_end_of_job - work_so_far + least
        return self._tables._replace(tasks=tasks, jobs=job_table, options=options, durations=operations.durations)

    def _steps(self, operations: _Operations) -> Steps:
        problem = self._sampler.problem
        zeros = np.zeros(len(operations.job))
        steps = [step for stream in problem.arrivals for job_type in stream.mix for step in job_type.route]
        return Steps(
            job=operations.job,
            family=np.where(operations.family == _NO_FAMILY, -1 - operations.job, operations.family),
            families=[family.name for family in self._numbered.family_list],
            queues=operations.step,
            stage_sets=stage_sets(problem, steps),
            lag=operations.lag,
            release=zeros,
            setup=zeros,
            failed=zeros.astype(bool),
            pauses={},
        )


def _job_table(jobs: Jobs, operations: _Operations) -> Array:
    numbers = np.arange(len(jobs.release))
    table = np.zeros(len(numbers), JOB_RECORD)
    table["first_task"] = np.searchsorted(operations.job, numbers, "left")
    table["end_task"] = np.searchsorted(operations.job, numbers, "right")
    table["release"] = np.rint(jobs.release * TICKS_PER_UNIT)
    table["previous_end"] = table["release"]
    table["due"] = np.rint(jobs.due * TICKS_PER_UNIT)
    table["weight"] = jobs.weight
    return table


def _merged_jobs(streams: list[StreamDraws]) -> tuple[Jobs, list[Array]]:
    """Return the jobs of all streams in order of arrival, and by stream the number that each of its jobs gets."""
    releases = np.concatenate([stream.releases for stream in streams])
    order = np.argsort(releases, kind="stable")
    stream_ends = np.cumsum([len(stream.releases) for stream in streams])
    numbers_by_stream = np.split(np.argsort(order), stream_ends[:-1])
    dues = np.full(len(order), math.inf)
    weights = np.zeros(len(order))
    for stream, job_numbers in zip(streams, numbers_by_stream, strict=True):
        if stream.dues is not None:
            dues[job_numbers] = stream.dues
        for drawn in stream.types:
            weights[job_numbers[drawn.members]] = drawn.job_type.weight
    return Jobs(releases[order], dues, weights, {}), numbers_by_stream


def _with_sample_jobs(problem: Problem) -> Problem:
    """Return the problem with one job of each type and family in place of its arrivals. Their times mean nothing."""
    jobs: list[Job] = []
    for stream in problem.arrivals:
        for job_type in stream.mix:
            route = [Operation(dict.fromkeys(step, 1)) for step in job_type.route]
            families: list[str | None] = [*job_type.families] or [None]
            for family in families:
                jobs.append(Job(str(len(jobs)), route, family=family))
    return problem._unchecked(jobs=jobs, objective=problem.goal, arrivals=())
