"""A problem as the timing core sees it, for work that is timed one operation at a time in Python. All is in ticks."""

from typing import NamedTuple

from ...model import Job, Problem, ShopState
from ...model.demands import Demands
from ...model.job import Family
from ...model.ticks import NEVER
from ...sim.instance.numbering import NumberedProblem
from ...sim.instance.plant import NumberedPlant
from ...sim.instance.tasks import Task
from ...sim.timing import records
from ...sim.timing.calendars import end_of_work, first_long_stretch, next_working_tick, worked_between
from ...sim.timing.operations import mode_on, with_own_setup
from ...sim.timing.setups import setup_between


class WorkCalendar(NamedTuple):
    """One calendar of the timing core. Unlike the core, it may be asked about work that begins NEVER."""

    calendars: records.Calendars
    number: int

    def next_working_tick(self, tick: int) -> int:
        return next_working_tick(self.calendars, self.number, tick) if tick < NEVER else NEVER

    def end_of(self, begin: int, work: int) -> int:
        """Return when work that may begin at `begin`, and may pause, is done."""
        return end_of_work(self.calendars, self.number, begin, work) if begin < NEVER else NEVER

    def first_fit(self, begin: int, work: int) -> int:
        """Return the earliest start from which the work needs no pause, or NEVER."""
        return first_long_stretch(self.calendars, self.number, begin, work) if begin < NEVER else NEVER

    def between(self, begin: int, end: int) -> int:
        """Return the working time from `begin` to `end`."""
        if end <= begin:
            return 0
        return worked_between(self.calendars, self.number, begin, end) if end < NEVER else NEVER


class PoolNeed(NamedTuple):
    claim: records.Claim
    capacity: int


class Mode(NamedTuple):
    """How an operation runs on one machine: the setup `timing`, its pools, and the calendars of its two parts.

    Processing that may not pause has to fit into one stretch of the calendar `non_interruptible`. That one lacks the
    outages, which nobody could foresee.
    """

    timing: int
    needs: list[PoolNeed]
    setup: WorkCalendar
    processing: WorkCalendar
    non_interruptible: WorkCalendar | None


class Modes:
    """Looks up the modes, durations and setups of all operations of a problem, as if none had begun."""

    def __init__(self, problem: Problem) -> None:
        state = ShopState(problem.state.now, machines=problem.state.machines)
        self._numbered = NumberedProblem(problem._unchecked(state=state), forgets=True)
        self._plant = NumberedPlant(self._numbered)
        self._demands = Demands(problem.shop)
        self._first_families = [status.family for status in self._numbered.machine_statuses()]
        self._modes: dict[object, Mode] = {}

    def mode(self, job: Job, number: int, machine: str) -> Mode:
        operation = job.operations[number - 1]
        kind = machine, operation.interruptible, tuple(operation.needs.items()) if operation.needs else ()
        if kind not in self._modes:
            self._modes[kind] = self._new_mode(job, number, self._numbered.machine_index[machine])
        return self._modes[kind]

    def duration(self, job: Job, number: int, machine: str) -> int | None:
        """Return the operation's processing time on the machine, or None if that cannot do it."""
        durations = self._numbered.durations(job.operations[number - 1], job.quantity)
        return durations.get(self._numbered.machine_index[machine])

    def setup(self, job: Job, number: int, machine: str, previous: Family | None, cart_is_ready: bool) -> int:
        """Return the operation's setup after the `previous` family, or as the machine's first; NEVER if forbidden."""
        numbered = self._numbered
        index = numbered.machine_index[machine]
        task = self._task(job, number)
        mounted = self._first_families[index] if previous is None else numbered.families[previous]
        changeover = setup_between(numbered.specs[index], mounted, task.family, cart_is_ready, numbered.matrices)
        return with_own_setup(task.constraints, changeover)

    def _task(self, job: Job, number: int) -> Task:
        numbered = self._numbered
        return numbered.tasks[numbered.first_tasks[numbered.job_index[job.id]] + number - 1]

    def _new_mode(self, job: Job, number: int, machine: int) -> Mode:
        core = self._plant.plant
        mode = mode_on(core, self._task(job, number).index, machine)
        claims = core.claims[mode.first_claim : mode.end_claim]
        conditions = self._demands.conditions(job.operations[number - 1], self._numbered.machines[machine])
        non_interruptible = None
        if conditions.non_interruptible:
            foreseen = self._plant.calendars.number(conditions.non_interruptible.calendars)
            non_interruptible = WorkCalendar(core.calendars, foreseen)
        return Mode(
            timing=core.machines[machine].timing,
            needs=[PoolNeed(claim, core.capacities[claim.pool]) for claim in claims],
            setup=WorkCalendar(core.calendars, mode.setup_calendar),
            processing=WorkCalendar(core.calendars, mode.processing_calendar),
            non_interruptible=non_interruptible,
        )
