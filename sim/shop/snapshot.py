"""What a running shop has left to do, as a static problem that starts from its present state."""

from dataclasses import replace

from ...model import Job, MachineState, Operation, Problem, ScheduledOperation, ShopState
from ...model.ticks import NEVER, to_time
from ..instance.tasks import Task, Timing
from ..timing.records import PROCESSING, Booking
from ..timing.setups import BY_MATRIX, FRESH, NONE, cart_is_ready
from .disturbances import without_pinned_start
from .machine import SimulatedMachine
from .simulated import SimulatedShop

Name = tuple[str, int]  # a job's id and the number of an operation


def snapshot(shop: SimulatedShop) -> tuple[Problem | None, dict[Name, Task]]:
    """Return the problem, as far as it can be known, and its tasks that have not started; None if all have begun."""
    taken = _Snapshot(shop)
    known = _known_jobs(shop, taken.is_plant)
    jobs = [taken.add_job(job, known) for job in sorted(known)]
    if all(map(shop.has_begun, taken.tasks.values())):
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


def has_timed_parts(shop: SimulatedShop) -> bool:
    """Whether an unfinished assembly has to take one of its parts within a `max_lag`."""
    if not shop.plant.looks_ahead:
        return False
    numbered = shop.numbered
    parts = (numbered.job_index[part] for job in shop.traffic.unfinished for part in numbered.jobs[job].after)
    return any(numbered.jobs[part].operations[-1].max_lag is not None for part in parts)


def _known_jobs(shop: SimulatedShop, is_plant: bool) -> set[int]:
    """Return the jobs in the shop, the released ones that wait for these alone, and parts that must be taken in time.

    Where a job can hold nothing but its machine and cart, one without work to plan is left out.
    """
    traffic = shop.traffic
    states = shop.running.jobs
    known = {job for job in traffic.inside if is_plant or not all(map(shop.has_begun, shop.route(job)))}
    unknown_parts: dict[int, int] = {}  # by assembly
    unvisited = list(known)
    while unvisited:
        for job in traffic.successors.get(unvisited.pop(), ()):
            unknown_parts[job] = unknown_parts.get(job, states[job].missing) - 1
            is_released = states[job].release <= shop.now
            if not unknown_parts[job] and is_released and job in traffic.unfinished and job not in known:
                known.add(job)
                unvisited.append(job)
    for job in list(known):
        if states[job].deadline < NEVER and shop.running.begun[shop.numbered.first_tasks[job]] == NONE:
            known.update(shop.numbered.job_index[part] for part in shop.numbered.jobs[job].after)
    return known


class _Snapshot:
    """Gathers the rows that have `started`, the `setups` that have begun, and the `tasks` that have yet to start.

    In a plant, a task that has yet to start its processing is among the setups, as it may wait for more than its job.
    """

    def __init__(self, shop: SimulatedShop) -> None:
        self._shop = shop
        self.is_plant = bool(shop.numbered.features.keys() - {"buffer", "wip_limit"})  # a new plan heeds neither
        self._keeps_max_lags = has_timed_parts(shop)  # else bookings see to those of started work
        self.started: list[ScheduledOperation] = []
        self.setups: list[ScheduledOperation] = []
        self.tasks: dict[Name, Task] = {}
        self._free: dict[int, int] = {}  # by machine

    def free(self, machine: SimulatedMachine) -> int:
        """Return when the machine should be done with the work that counts as started."""
        tick = self._free.get(machine.index) or self._shop.expected_end(machine, Booking())
        return tick if tick < NEVER else self._shop.now

    def add_job(self, index: int, known: set[int]) -> Job:
        """Add the job's rows and tasks. Return it with its route as it stands, and only the parts that are `known`."""
        shop = self._shop
        numbered = shop.numbered
        job = numbered.jobs[index]
        route = list(shop.route(index))
        operations = self._add_route(job, route)
        after = [part for part in job.after if numbered.job_index[part] in known]
        lacks_parts = len(after) < len(job.after)
        is_yet_to_begin = route and route[0].number == 1 and not shop.has_begun(route[0])
        arrival = shop.running.jobs[index].arrival
        if lacks_parts and is_yet_to_begin and arrival > shop.now:  # the lag of a part that has gone still runs
            operations[0] = replace(operations[0], release=max(operations[0].release, to_time(arrival)))
        if tuple(operations) == job.operations and not lacks_parts:
            return job
        return replace(job, operations=operations, after=after)

    def _add_route(self, job: Job, route: list[Task]) -> list[Operation]:
        """Add the rows and tasks, and return the job's operations without the pins and maximum lags that are past."""
        shop = self._shop
        before_the_run = job.operations[: route[0].number - 1] if route else job.operations
        operations = [_without_deadlines(operation) for operation in before_the_run]
        previous_end = 0
        all_started = True
        for task in route:
            name = job.id, len(operations) + 1
            operation = job.operations[task.number - 1]
            if operation.pin and operation.pin.start is not None and task.constraints.pin < shop.now:
                operation = without_pinned_start(operation)
            if shop.has_begun(task):
                timing, all_started = self._timing(task, previous_end, all_started)
                *_, previous_end = timing
                row = shop.numbered.row(task, timing)._replace(operation=len(operations) + 1)
                if all_started:
                    self.started.append(row)
                    keeps_max_lag = self._keeps_max_lags and _has_open_successor(shop, task)
                    operation = without_pinned_start(operation) if keeps_max_lag else _without_deadlines(operation)
                else:
                    self.setups.append(row)
                    self.tasks[name] = task
            else:
                self.tasks[name] = task
                all_started = False
            operations.append(operation)
        return operations

    def _timing(self, task: Task, previous_end: int, may_count_as_started: bool) -> tuple[Timing, bool]:
        """Return a begun task's times, expected where they are not known, and whether it counts as started."""
        shop = self._shop
        if shop.has_ended(task):
            return shop.timing(task), True
        machine = shop.machines[shop.running.begun[task.index]]
        expected = Booking()
        end = shop.expected_end(machine, expected, previous_end + task.lag)
        if machine.station.phase == PROCESSING or (may_count_as_started and not self.is_plant):
            self._free[machine.index] = end
            return (machine.index, expected.begin, expected.setup_end, expected.start, end), True
        self._free[machine.index] = machine.expected_back()
        return (machine.index, expected.begin, expected.setup_end, expected.setup_end, expected.setup_end), False


def _has_open_successor(shop: SimulatedShop, task: Task) -> bool:
    """Whether what comes behind the task may have yet to start."""
    return task.is_last or not shop.has_started(shop.numbered.tasks[task.following])


def _without_deadlines(operation: Operation) -> Operation:
    """Return the operation without its pinned start and its maximum lag."""
    operation = without_pinned_start(operation)
    return operation if operation.max_lag is None else replace(operation, max_lag=None)


def _mounted(shop: SimulatedShop, machine: SimulatedMachine) -> str | None:
    """Return the family that the machine is set up for, if that can spare a later job some of its setup."""
    station = machine.station
    if station.family < 0 or not cart_is_ready(machine.index, station, station.cart, shop.running.carts):
        return None
    if machine.spec.carts and station.cart == NONE:
        return None
    family = shop.numbered.family_list[station.family]
    return None if family.own and machine.spec.setup_kind != BY_MATRIX else family.name
