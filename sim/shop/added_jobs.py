"""Validates the jobs that processes add to a running shop, above all against its setup matrices."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property

from ...model import InputError, Inspection, Job, Problem, SetupMatrix
from ..instance.numbering import NumberedProblem


class AddedJobs:
    """A matrix has to cover the changeovers between a new job and all others, so each is validated beside those.

    To keep that quick, one job stands for all that bring the same families to the same places.
    """

    def __init__(self, numbered: NumberedProblem) -> None:
        self._numbered = numbered
        self._matrices: dict[str, SetupMatrix] = {}  # by machine
        for stage in numbered.problem.shop.stages:
            for machine in stage.machines:
                setup = stage._setup_of(machine)
                if isinstance(setup, SetupMatrix):
                    self._matrices[machine.name] = setup

    def validated(self, job: Job, inspections: Sequence[Inspection]) -> Job:
        """Return the job, with its id as its family if a matrix names that. Raise an InputError if it does not fit."""
        is_named = any(job.id in setup.matrix or job.id in setup.initial for setup in self._matrices.values())
        if job.family is None and is_named:
            job = replace(job, family=job.id)
        has_constraints = any(operation._has_terms for operation in job.operations)
        if has_constraints or _visits(job) not in self._samples:
            jobs = [*self._samples.values(), replace(job, after=())]
            Problem(self._numbered.problem.shop, jobs, inspections=inspections)  # which validates itself
        self._require_numbered_families(job)
        if self._matrices:
            self._samples.setdefault(_visits(job), _as_sample(job))
        return job

    @cached_property
    def _samples(self) -> dict[Hashable, Job]:
        """One job for each kind of route. Without a matrix there are none, and each job is validated alone."""
        if not self._matrices:
            return {}
        return {_visits(job): _as_sample(job) for job in self._numbered.jobs}

    def _require_numbered_families(self, job: Job) -> None:
        for number, operation in enumerate(job.operations, 1):
            family = job._family_at(number)
            for machine in self._matrices.keys() & self._numbered.problem.machine_times(operation).keys():
                if not self._numbered.is_in_matrices(job.id, family):
                    raise InputError(f"the setup matrix of {machine!r} lacks the family {family or job.id!r}; add it")


def _visits(job: Job) -> Hashable:
    """Return the family and the places of each of the job's operations."""
    return tuple((operation.family or job.family or job.id, tuple(operation.times)) for operation in job.operations)


def _as_sample(job: Job) -> Job:
    """Return the job without its parts and pins, which could clash with other samples."""
    return replace(job, after=(), operations=[replace(operation, pin=None) for operation in job.operations])
