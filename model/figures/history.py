"""The course of a run: jobs in the shop and in each queue over time, and what each machine's time went on."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..calendar import Calendar
from ..shop import FamilySetup, Machine, SetupMatrix, Stage
from ..ticks import to_ticks, to_time
from ..working_time import WorkingTime
from .passage import Passage, passage_of
from .record import Array, Record
from .working_time import working_times


class Level(NamedTuple):
    """A count over time: it is `counts[k]` from `times[k]` to the next of the `times`, which begin with 0."""

    times: Array
    counts: Array


class Stays(NamedTuple):
    """When each of many came and went."""

    begins: Array
    ends: Array

    def level(self) -> Level:
        times, position = np.unique(np.concatenate([[0.0], self.begins, self.ends]), return_inverse=True)
        changes = np.bincount(position, np.repeat([0, 1, -1], [1, len(self.begins), len(self.ends)]))
        is_shown = (changes != 0) | (times == 0)
        return Level(times[is_shown], np.cumsum(changes)[is_shown].astype(np.int64))

    def mean(self, begin: float, end: float) -> float:
        """How many were there, averaged over that time."""
        stayed = self.ends.clip(begin, end) - self.begins.clip(begin, end)
        return float(stayed.sum()) / (end - begin) if end > begin else 0.0


class MachineStates(NamedTuple):
    """What a stretch of one machine's time went on. The six times add up to its length.

    `down` is working time that breakdowns took, and `off` is outside its working time. `idle` includes waiting
    for a job, a cart or a pool with the setup done or the work paused.
    """

    machine: str
    stage: str
    setup: float
    processing: float
    blocked: float
    idle: float
    down: float
    off: float


class History:
    """Everything is worked out from the record when it is first asked for."""

    def __init__(self, record: Record) -> None:
        self.record, self.shop = record, record.problem.shop
        numbers = np.arange(len(record.jobs.release))
        self.firsts = np.searchsorted(record.steps.job, numbers)  # by job, its first and its last operation
        self.lasts = np.searchsorted(record.steps.job, numbers, side="right") - 1
        self.ends = record.times.end[self.lasts]
        self.is_scrapped = record.steps.failed[self.lasts]
        self.is_complete = ~self.is_scrapped  # and not cancelled
        self.is_complete[list(record.cancelled)] = False
        self.makespan = float(record.times.end.max(initial=0))

    @cached_property
    def passage(self) -> Passage:
        return passage_of(self.record, self.firsts, self.lasts)

    @cached_property
    def stage(self) -> Array:
        """By operation, the number of the stage at which it ran."""
        counts = [len(stage.machines) for stage in self.shop.stages]
        return np.repeat(np.arange(len(counts)), counts)[self.record.times.machine]

    def in_shop(self) -> Stays:
        return Stays(self.passage.entered, self.ends)

    def outside(self) -> Stays:
        """Released jobs that wait for room in the shop, or for the jobs that they come after."""
        return Stays(self.record.jobs.release, self.passage.entered)

    def in_queue(self, stage: int) -> Stays:
        """An operation that several stages can do waits in the queue of each."""
        steps, joined = self.record.steps, self.passage.joined
        waits = np.array([stage in each for each in steps.stage_sets], bool)[steps.queues]
        return Stays(joined[waits], np.maximum(joined, self.record.times.setup_start)[waits])

    def delivered(self, warm_up: float = 0) -> Array:
        """By job, whether it was released after the warm-up, and neither scrapped nor cancelled."""
        return (self.record.jobs.release >= warm_up) & self.is_complete

    def flow_times(self, warm_up: float = 0) -> Array:
        return (self.ends - self.record.jobs.release)[self.delivered(warm_up)]

    def observed(self, warm_up: float = 0) -> tuple[float, float]:
        """The time over which work in progress, throughput and queues are averaged."""
        until = self.record.observed_until
        return warm_up, until if until is not None and until > warm_up else max(warm_up, self.makespan)

    def machines_observed(self, warm_up: float = 0) -> tuple[float, float]:
        """The time of which utilization, downtime and blocking are shares."""
        return (warm_up, max(warm_up, self.makespan)) if self.record.problem.until is None else self.observed(warm_up)

    def setup_times(self, begin: float = 0, end: float = np.inf) -> Array:
        """By operation, the time from `begin` to `end` in which its setup was worked on."""
        times = self.record.times
        return self._worked(times.setup_start.clip(begin, end), times.setup_end.clip(begin, end), "setup")

    def processing_times(self, begin: float = 0, end: float = np.inf) -> Array:
        """By operation, the time from `begin` to `end` in which it was processed, even if in vain."""
        times = self.record.times
        worked = self._worked(times.start.clip(begin, end), times.end.clip(begin, end), "processing")
        for step, windows in self.record.lost.items():
            worked[step] += np.diff(np.clip(windows, begin, end)).sum()
        return worked

    def machine_states(self, begin: float, end: float) -> list[MachineStates]:
        times, count = self.record.times, len(self.shop.machines)
        held = self._worked(times.end.clip(begin, end), self.passage.left.clip(begin, end))
        spent = (self.setup_times(begin, end), self.processing_times(begin, end), held)
        totals = np.array([np.bincount(times.machine, each, count) for each in spent]).T.tolist()
        states = []
        for machine, (setup, processing, blocked) in zip(self.shop.machines, totals, strict=True):
            working = planned = machine.working_time(begin, end)
            if machine.calendar and machine.calendar.outages:
                planned = replace(machine.calendar, outages=()).working_time(begin, end)
            idle = max(0.0, working - setup - processing - blocked)
            parts = (setup, processing, blocked, idle, planned - working, end - begin - planned)
            stage = self.shop.stage_of(machine.name).name
            states.append(MachineStates(machine.name, stage, *(round(part, 6) + 0.0 for part in parts)))
        return states

    @cached_property
    def is_major(self) -> Array:
        """By operation, whether its setup changes the family or fetches its cart anew."""
        major = np.zeros(len(self.stage), bool)
        for number, machine in enumerate(self.shop.machines):
            stage = self.shop.stage_of(machine.name)
            if isinstance(stage._setup_of(machine), FamilySetup | SetupMatrix) and len(self._by_machine[number]):
                major[self._by_machine[number]] = self._major_on(stage, machine, self._by_machine[number])
        return major

    def _major_on(self, stage: Stage, machine: Machine, own: Array) -> Array:
        steps, setup = self.record.steps, stage._setup_of(machine)
        state, family = self.record.problem.state.machines.get(machine.name), steps.family[own]
        mounted = state.family if state else machine.mounted
        major = family != np.roll(family, 1)
        major[0] = mounted is not None and (family[0] < 0 or steps.families[family[0]] != mounted)
        if isinstance(setup, FamilySetup):
            # Only its length tells whether the cart had gone, or a machine of unknown family was changed over.
            is_open = np.full(len(own), stage.carts_per_family is not None)
            is_open[0] |= state is not None and mounted is None
            major |= is_open & (self._own_setups[own] > (setup.minor + setup.major) / 2 + 1e-7)
        return major

    @cached_property
    def _own_setups(self) -> Array:
        """The part of each setup that is the machine's."""
        return self.setup_times() - self.record.steps.setup

    @cached_property
    def _by_machine(self) -> Sequence[Array]:
        """Each machine's operations in order of time."""
        times = self.record.times
        order = np.lexsort((times.start, times.machine))
        return np.split(order, np.searchsorted(times.machine[order], np.arange(1, len(self.shop.machines))))

    def _worked(self, begins: Array, ends: Array, phase: str | None = None) -> Array:
        worked, machines = ends - begins, self.shop.machines
        for number, machine in enumerate(machines):
            if machine.calendar:
                own = self._by_machine[number]
                worked[own] = working_times(machine.calendar, begins[own], ends[own])
        for step, pauses in self.record.steps.pauses.items() if phase else ():
            if worked[step] and (pools := pauses.setup if phase == "setup" else pauses.processing):
                calendar = machines[self.record.times.machine[step]].calendar or Calendar()
                joint = WorkingTime([*pools, calendar])
                worked[step] = to_time(joint.between(to_ticks(begins[step]), to_ticks(ends[step])))
        return worked
