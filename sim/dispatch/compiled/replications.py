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


class _Drawn(NamedTuple):
    """By operation, in the order of the jobs' arrival and of their routes."""

    job: Array
    family: Array  # its number among the samples' families, or -1 for one of its job's own
    lag: Array  # after it
    step: Array  # its number among the steps of all job types
    durations: Array  # [operation, machine], in ticks


def can_serve(problem: Problem, policy: Policy) -> bool:
    """Whether arrivals are all that is random, and the policy can be followed without knowing the jobs' ids."""
    if not problem.arrivals or problem.jobs or problem.state != ShopState():
        return False
    if problem.variations or problem.breakdowns or problem.inspections or features(_with_samples(problem)):
        return False
    has_own_families = any(not kind.families for stream in problem.arrivals for kind in stream.mix)
    if has_own_families and any(stage.carts_per_family for stage in problem.shop.stages):
        return False  # each job would bring carts of its own
    rules = [rule for phase in policy.phases for rule in phase.rules.values()]
    return policy._is_named and not any(isinstance(rule, Ranking) for rule in rules)


class CompiledReplication:
    """One replication, on which any number of policies can be run, as on a `CompiledEngine`."""

    def __init__(self, numbered: NumberedProblem, tables: Tables, seed: Seed) -> None:
        self.tables, self._shop = tables, numbered.problem.shop
        self._runner = PolicyRunner(numbered, tables, routing_draws(len(tables.tasks), seed))

    def score_policies(self, policies: Policies, rules: Sequence[Rule]) -> Array:
        return (self._runner.run(policies, rules)[0] / TICKS_PER_UNIT).round(6)

    def policy_slots(self, policy: Policy) -> Array:
        return self._runner.run(*encode_policies([policy], self._shop), keep=True)[1]


class CompiledReplications:
    """The shop is numbered once, with a sample job of each type and family. A replication only replaces the jobs."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler, self._numbered = sampler, NumberedProblem(_with_samples(sampler.problem))
        self._tables = build_tables(self._numbered)

    def replication(self, seed: Seed) -> CompiledReplication:
        return self._drawn(seed)[0]

    def _drawn(self, seed: Seed) -> tuple[CompiledReplication, Jobs, _Drawn]:
        streams = self._sampler.streams(seed)
        jobs, numbers = _jobs(streams)
        drawn = self._operations(streams, numbers)
        return CompiledReplication(self._numbered, self._with_jobs(jobs, drawn), seed), jobs, drawn

    def run(self, policy: Policy, seed: Seed) -> Record:
        problem, (replication, jobs, drawn) = self._numbered.problem, self._drawn(seed)
        slots = replication.policy_slots(policy)
        times = Times(slots["machine"], *(slots[name] / TICKS_PER_UNIT for name in Times._fields[1:]))
        until = float(jobs.release[-1]) if problem.until is None else problem.until
        return Record(problem, jobs, self._steps(drawn), times, until)

    def _operations(self, streams: list[StreamDraws], numbers: list[Array]) -> _Drawn:
        parts, first_step = [], 0
        for stream, own in zip(streams, numbers, strict=True):
            for drawn in stream.types:
                parts.append(self._of_type(drawn, own[drawn.members], first_step))
                first_step += len(drawn.times)
        whole = _Drawn(*map(np.concatenate, zip(*parts, strict=True)))
        order = np.argsort(whole.job, kind="stable")
        return _Drawn(*(column[order] for column in whole))

    def _of_type(self, drawn: TypeDraws, jobs: Array, first_step: int) -> _Drawn:
        numbered, length = self._numbered, len(drawn.times)
        ticks = np.zeros((len(jobs), length, len(numbered.machines)), np.int64)
        for position, step in enumerate(drawn.times):
            for name, each in durations(step, numbered.problem.shop).items():
                ticks[:, position, numbered.machine_index[name]] = np.maximum(whole_ticks(each), 1)
        families = np.array([numbered.families[Family(name)] for name in drawn.kind.families] or [-1])
        steps, members = drawn.order.ravel(), np.repeat(np.arange(len(jobs)), length)
        lags = np.array(drawn.lags, float)[steps]
        return _Drawn(jobs[members], families[drawn.families[members]], lags, first_step + steps, ticks[members, steps])

    def _with_jobs(self, jobs: Jobs, drawn: _Drawn) -> Tables:
        numbers, able = np.arange(len(jobs.release)), drawn.durations > 0
        table = np.zeros(len(numbers), JOB_RECORD)
        table["first_task"], table["end_task"] = (
            np.searchsorted(drawn.job, numbers, side) for side in ("left", "right")
        )
        table["release"] = table["previous_end"] = np.rint(jobs.release * TICKS_PER_UNIT)
        table["due"], table["weight"] = np.rint(jobs.due * TICKS_PER_UNIT), jobs.weight
        tasks = np.zeros(len(drawn.job), TASK_RECORD)  # only searches read a task's tail
        tasks["job"] = drawn.job
        tasks["family"] = np.where(drawn.family < 0, len(self._numbered.families) + drawn.job, drawn.family)
        tasks["is_first"][table["first_task"]] = tasks["is_last"][table["end_task"] - 1] = 1
        tasks["lag"][1:] = whole_ticks(drawn.lag[:-1]) * (drawn.job[1:] == drawn.job[:-1])
        counts = able.sum(axis=1)
        tasks["end_option"] = np.cumsum(counts)
        tasks["first_option"] = tasks["end_option"] - counts
        options = able.nonzero()[1].astype(np.uint32)
        least = np.minimum.reduceat(drawn.durations[able], tasks["first_option"].astype(np.intp))
        done = np.cumsum(least)
        tasks["remaining"] = done[table["end_task"] - 1][drawn.job] - done + least
        return self._tables._replace(tasks=tasks, jobs=table, options=options, durations=drawn.durations)

    def _steps(self, drawn: _Drawn) -> Steps:
        problem, none = self._sampler.problem, np.zeros(len(drawn.job))
        steps = [step for stream in problem.arrivals for kind in stream.mix for step in kind.route]
        return Steps(
            job=drawn.job,
            family=np.where(drawn.family < 0, -1 - drawn.job, drawn.family),
            families=[family.name for family in self._numbered.family_list],
            queues=drawn.step,
            stage_sets=stage_sets(problem, steps),
            lag=drawn.lag,
            release=none,
            setup=none,
            failed=none.astype(bool),
            pauses={},
        )


def _jobs(streams: list[StreamDraws]) -> tuple[Jobs, list[Array]]:
    """The jobs of all streams in order of arrival, and by stream the number that each of its jobs gets."""
    releases = np.concatenate([stream.releases for stream in streams])
    order = np.argsort(releases, kind="stable")
    numbers = np.split(np.argsort(order), np.cumsum([len(stream.releases) for stream in streams])[:-1])
    dues, weights = np.full(len(order), math.inf), np.zeros(len(order))
    for stream, own in zip(streams, numbers, strict=True):
        if stream.dues is not None:
            dues[own] = stream.dues
        for drawn in stream.types:
            weights[own[drawn.members]] = drawn.kind.weight
    return Jobs(releases[order], dues, weights, {}), numbers


def _with_samples(problem: Problem) -> Problem:
    routes = [
        ([Operation(dict.fromkeys(step, 1)) for step in kind.route], family)
        for stream in problem.arrivals
        for kind in stream.mix
        for family in tuple(kind.families) or (None,)
    ]
    jobs = [Job(str(number), route, family=family) for number, (route, family) in enumerate(routes)]
    return problem._unchecked(jobs=jobs, objective=problem.goal, arrivals=())
