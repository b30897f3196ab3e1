"""What a running shop has left to do, as a static problem that starts from its present state."""

from dataclasses import replace

from ...model import Job, MachineState, Operation, Problem, ScheduledOperation, ShopState
from ...model.ticks import NEVER, to_time
from ..instance.tasks import Task, Timing
from ..timing.records import PROCESSING, Booking
from ..timing.setups import BY_MATRIX, FRESH, NONE, cart_is_ready
from .machine import SimulatedMachine
from .simulated import SimulatedShop

Name = tuple[str, int]  # a job's id and the number of an operation


def snapshot(shop: SimulatedShop) -> tuple[Problem | None, dict[Name, Task]]:
    """The problem, as far as it can be known, and its tasks that have not started. None if all have begun."""
    taken = _Snapshot(shop)
    known = _known_jobs(shop, taken.is_plant)
    jobs = [taken.job(job, known) for job in sorted(known)]
    if all(shop.running.begun[task.index] != NONE for task in taken.tasks.values()):
        return None, {}
    problem = shop.numbered.problem
    ids = {job.id for job in jobs}
    started = [row for row in problem.state.started if row.job in ids] + taken.started
    machines = {
        shop.numbered.machines[machine.index].name: MachineState(to_time(taken.free(machine)), _mounted(shop, machine))
        for machine in shop.machines
        if machine.station.family != FRESH or machine.station.stops
    }
    state = ShopState(to_time(shop.now), started, machines, taken.setups)
    remaining = problem._unchecked(
        jobs=jobs, objective=problem.goal, state=state, until=None, last_arrival=None, notes=()
    )
    return remaining, taken.tasks


def _known_jobs(shop: SimulatedShop, is_plant: bool) -> set[int]:
    """Those in the shop, the released ones that wait for these alone, and finished parts that must be taken in time.

    Where a job can hold nothing but its machine and cart, one without work to plan is left out.
    """
    traffic, jobs = shop.traffic, shop.running.jobs
    known = {
        job
        for job in traffic.inside
        if is_plant or any(shop.running.begun[task.index] == NONE for task in shop.route(job))
    }
    missing, unseen = dict[int, int](), list(known)
    while unseen:
        for job in traffic.successors.get(unseen.pop(), ()):
            missing[job] = missing.get(job, jobs[job].missing) - 1
            if not missing[job] and jobs[job].release <= shop.now and job in traffic.unfinished and job not in known:
                known.add(job)
                unseen.append(job)
    for job in list(known):
        if jobs[job].deadline < NEVER and shop.running.begun[shop.numbered.first_tasks[job]] == NONE:
            known.update(shop.numbered.job_index[part] for part in shop.numbered.jobs[job].after)
    return known


def has_timed_parts(shop: SimulatedShop) -> bool:
    """Whether an unfinished job has to take one that it comes after within a `max_lag`."""
    numbered = shop.numbered
    jobs = (numbered.jobs[job] for job in shop.traffic.unfinished) if shop.core.looks_ahead else ()
    parts = (numbered.jobs[numbered.job_index[part]] for job in jobs for part in job.after)
    return any(part.operations[-1].max_lag is not None for part in parts)


class _Snapshot:
    """In a plant, a task that has yet to start its processing is among the `setups`, as it may wait for more."""

    def __init__(self, shop: SimulatedShop) -> None:
        self._shop = shop
        self.is_plant = bool(shop.numbered.features.keys() - {"buffer", "wip_limit"})  # a new plan heeds neither
        self._keeps_lags = has_timed_parts(shop)  # else bookings see to those of started work
        self.started: list[ScheduledOperation] = []
        self.setups: list[ScheduledOperation] = []
        self.tasks: dict[Name, Task] = {}
        self._free: dict[int, int] = {}

    def free(self, machine: SimulatedMachine) -> int:
        tick = self._free.get(machine.index) or self._shop.expect(machine, Booking())
        return tick if tick < NEVER else self._shop.now

    def job(self, index: int, known: set[int]) -> Job:
        """With its route as it now stands, and without the pins and greatest lags that are past."""
        shop, numbered = self._shop, self._shop.numbered
        job, route, state = numbered.jobs[index], list(shop.route(index)), shop.running.jobs[index]
        operations = [_bygone(each) for each in job.operations[: route[0].number - 1 if route else None]]
        previous_end, is_uninterruptible = 0, True  # whether all of its tasks so far have started
        for task in route:
            operation, machine = job.operations[task.number - 1], shop.running.begun[task.index]
            if operation.pin and operation.pin.start is not None and task.constraints.pin < shop.now:
                operation = replace(operation, pin=_bygone(operation).pin)
            if machine == NONE:
                self.tasks[job.id, len(operations) + 1], is_uninterruptible = task, False
            else:
                timing, is_uninterruptible = self._timing(
                    task, shop.machines[machine], previous_end, is_uninterruptible
                )
                row = numbered.row(task, timing)._replace(operation=len(operations) + 1)
                (self.started if is_uninterruptible else self.setups).append(row)
                if not is_uninterruptible:
                    self.tasks[row[:2]] = task
                elif not self._keeps_lags or not _is_waiting(shop, task):
                    operation = _bygone(operation)
                elif operation.pin:
                    operation = replace(_bygone(operation), max_lag=operation.max_lag)
                previous_end = timing[4]
            operations.append(operation)
        after = [other for other in job.after if numbered.job_index[other] in known]
        is_yet_to_be_taken = route and route[0].number == 1 and shop.running.begun[route[0].index] == NONE
        if len(after) < len(job.after) and is_yet_to_be_taken and state.arrival > shop.now:
            operations[0] = replace(operations[0], release=max(operations[0].release, to_time(state.arrival)))
        is_same = tuple(operations) == job.operations and len(after) == len(job.after)
        return job if is_same else replace(job, operations=operations, after=after)

    def _timing(
        self, task: Task, machine: SimulatedMachine, previous_end: int, may_be_started: bool
    ) -> tuple[Timing, bool]:
        """Its times, expected where they are not known, and whether it counts as started."""
        shop, expected = self._shop, Booking()
        if shop.has_ended(task):
            return shop.timing(task), True
        end = shop.expect(machine, expected, previous_end + task.lag)
        has_started = machine.station.phase == PROCESSING or (may_be_started and not self.is_plant)
        if not has_started:
            self._free[machine.index] = machine.expected_back()
            return (machine.index, expected.begin, expected.setup_end, expected.setup_end, expected.setup_end), False
        self._free[machine.index] = end
        return (machine.index, expected.begin, expected.setup_end, expected.start, end), True


def _is_waiting(shop: SimulatedShop, task: Task) -> bool:
    """Whether what comes behind the task, which has started, may have yet to start."""
    return task.is_last or shop.timing(shop.numbered.tasks[task.following])[3] == NONE


def _bygone(operation: Operation) -> Operation:
    if operation.pin is None and operation.max_lag is None:
        return operation
    pin = replace(operation.pin, start=None) if operation.pin and operation.pin.machine else None
    return replace(operation, pin=pin, max_lag=None)


def _mounted(shop: SimulatedShop, machine: SimulatedMachine) -> str | None:
    status = machine.station
    if status.family < 0 or not cart_is_ready(machine.index, status, status.cart, shop.running.carts):
        return None
    if machine.spec.carts and status.cart == NONE:
        return None
    family = shop.numbered.family_list[status.family]
    return None if family.own and machine.spec.setup_kind != BY_MATRIX else family.name
