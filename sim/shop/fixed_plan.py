"""Following a plan to the letter, however long operations turn out to take."""

from collections import defaultdict, deque
from typing import NamedTuple

from ...model.notes import note
from ...model.rings import rings
from ...model.ticks import NEVER, format_time, to_time
from ..dispatch.flow import let_go
from ..dispatch.starting import job_allows, when_to_begin, when_to_start
from ..instance.plans import Timetable
from ..instance.tasks import Task
from ..timing.operations import AT_BEGIN, AT_START, hand_over, has_room, mode_on, setup_for, takes_at_setup
from ..timing.records import BLOCKED, IDLE
from ..timing.setups import AFTER_LAG, ANTICIPATORY, DURING_LAG, NONE
from .choosing import Option
from .dispatcher import Dispatcher
from .machine import SimulatedMachine
from .plan_follower import PlanFollower
from .planned_traffic import PlannedTraffic
from .pool_turns import PoolTurns


class _Move(NamedTuple):
    """A planned task that is due on a machine which may still hold a job."""

    option: Option
    source: int  # the machine on which its own job waits, or NONE
    starts_at_once: bool
    takes_job: bool


class FixedPlan(PlanFollower):
    """Each machine, cart and pool serves its tasks in the plan's order, as early as their jobs and holds allow.

    A machine whose next task cannot begin takes work that the plan lacks, such as rework, by the rule.
    """

    keeps_pins = True

    def __init__(self, dispatcher: Dispatcher, timetable: Timetable) -> None:
        shop = dispatcher.shop
        assert isinstance(shop.traffic, PlannedTraffic)
        self._dispatcher = dispatcher
        self._shop = shop
        self._traffic = shop.traffic
        self._pool_turns = PoolTurns(shop.plant, shop.running, timetable)
        self._setup_holds, self._start_holds = timetable.holds.T.tolist()
        self._planned_setups = timetable.times[:, 0].tolist()
        self._carts = timetable.cart.tolist()
        self._planned: set[Task] = set()
        self._machine_lines = [deque[Task]() for _ in shop.machines]
        self._cart_lines: dict[int, deque[Task]] = defaultdict(deque)
        self._has_given_way = False
        machines = timetable.machine.tolist()
        for index in timetable.order.tolist():
            self._line_up(shop.numbered.tasks[index], machines[index])
        self._planned_or_begun = sum(self.covers(task) or shop.has_begun(task) for task in shop.numbered.tasks)

    def covers(self, task: Task) -> bool:
        return task in self._planned

    def covers_everything(self) -> bool:
        return self._planned_or_begun == len(self._shop.numbered.tasks) and not self._has_given_way

    def forget(self, task: Task) -> None:
        self._planned.discard(task)
        self._pool_turns.take(task, AT_BEGIN)
        self._pool_turns.take(task, AT_START)
        self._traffic.cancel_reservations(task)

    def retire(self) -> None:
        self._traffic.forget_the_plan()

    def trust(self) -> None:
        """Let the plan use the room that started work leaves for a while. The run has to keep to its times."""
        self._shop.pool_usage.trust_the_plan()
        self._traffic.trust_the_plan()

    def next_on(self, machine: int) -> Task | None:
        return self._first(self._machine_lines[machine])

    def begin_in_turn(self) -> None:
        shop = self._shop
        for machine in shop.machines:
            if machine.station.phase != IDLE:
                continue
            chosen = self._due(machine)
            if chosen and (chosen.cart == NONE or shop.is_now(shop.running.carts[chosen.cart].free)):
                self._begin(machine, chosen)

    def lets_start(self, task: Task) -> bool:
        if not self._pool_turns.has_turn(task, AT_START):
            return False
        self._shop.has_changed |= self._pool_turns.take(task, AT_START)
        self._traffic.cancel_reservations(task)
        return True

    def swap(self) -> bool:
        """Begin, in one instant, the tasks that need the machines, carts or places which the others make free."""
        shop = self._shop
        moves = self._possible_moves()
        if moves:
            self._carry_out(moves)
            return True
        blocked = [machine for machine in shop.machines if machine.station.phase == BLOCKED]
        return any(self.covers(self._waiting_on(machine)) for machine in blocked)

    def give_way(self) -> bool:
        """In a shop that stands still, leave the tasks that are ready to the rules. Return whether there are any."""
        shop = self._shop
        ready = [shop.running.jobs[job].ready for job in shop.traffic.inside]
        tasks = [shop.numbered.tasks[index] for index in ready if index != NONE]
        tasks = [task for task in tasks if self.covers(task) or self._pool_turns.is_waiting(task, AT_START)]
        for task in tasks:
            self._dispatcher.leave_to_the_rules(task)
        if tasks and not self._has_given_way:
            self._has_given_way = True
            note(
                f"At {format_time(to_time(shop.now))} the plan would have left jobs waiting for one another for ever. "
                "Then and in any later such case, the waiting jobs were taken first come, first served."
            )
        return bool(tasks)

    def _line_up(self, task: Task, machine: int) -> None:
        running = self._shop.running
        if running.begun[task.index] != NONE:
            running.stations[running.begun[task.index]].not_before = self._start_holds[task.index]
            return
        self._planned.add(task)
        self._machine_lines[machine].append(task)
        if self._carts[task.index] != NONE:
            spec = self._shop.numbered.specs[machine]
            self._carts[task.index] += spec.first_cart + task.family * spec.carts
            self._cart_lines[self._carts[task.index]].append(task)

    def _first(self, line: deque[Task]) -> Task | None:
        while line and line[0] not in self._planned:
            line.popleft()
        return line[0] if line else None

    def _due(self, machine: SimulatedMachine) -> Option | None:
        """Return the machine's next task, if nothing is against it but that the machine or the cart may be in use."""
        task = self.next_on(machine.index)
        if task is None or not machine.is_up:
            return None
        shop = self._shop
        running = shop.running
        cart = self._carts[task.index]
        allowed = self._job_allows(task, machine)
        if allowed == NEVER or (cart != NONE and self._first(self._cart_lines[cart]) is not task):
            return None
        if not shop.is_now(max(allowed, self._setup_holds[task.index])):
            return None
        if not self._dispatcher.may_set_up_ahead(task) or not self._pool_turns.has_turn(task, AT_BEGIN):
            return None
        setup = setup_for(shop.plant, running.stations, running.carts, task.index, machine.index, cart)
        if not setup and machine.spec.timing == AFTER_LAG and not self._pool_turns.has_turn(task, AT_START):
            return None
        not_before = self._start_holds[task.index]
        when = when_to_begin(shop.plant, running, task.index, machine.index, setup, not_before, shop.now)
        return Option(task, cart, setup) if shop.is_now(when) else None

    def _job_allows(self, task: Task, machine: SimulatedMachine) -> int:
        """Return when the job lets the setup begin.

        Unlike a rule, a plan may set up for a job that the `wip_limit` keeps outside, or whose parts are still being
        made. Under a limit with inspections it does not, as the rework of a job inside may need the machine.
        """
        shop = self._shop
        job = shop.running.jobs[task.job]
        timing = machine.spec.timing
        if not job.is_admitted and not (shop.disturbances.inspections and shop.numbered.problem.wip_limit):
            if timing == ANTICIPATORY:
                return int(job.release)
            if timing == DURING_LAG and task.is_first and not job.missing:
                return int(job.previous_end)
        return job_allows(shop.plant, job, task.index, machine.index)

    def _begin(self, machine: SimulatedMachine, chosen: Option) -> None:
        task = chosen.task
        self._planned.remove(task)
        self._shop.has_changed |= self._pool_turns.take(task, AT_BEGIN)
        if takes_at_setup(machine.spec.timing, chosen.setup):
            self._traffic.cancel_reservations(task)
        self._dispatcher.carry_out(machine, chosen, self._start_holds[task.index])

    def _waiting_on(self, machine: SimulatedMachine) -> Task:
        """Return the next task of the job that blocks the machine."""
        return self._shop.numbered.tasks[machine.station.task]

    def _possible_moves(self) -> dict[SimulatedMachine, _Move]:
        """Return the tasks that can begin if all of them do, in the plan's order.

        It starts from all that are due, and drops those that would still find no machine, cart, place or pool unit,
        until the rest fit together.
        """
        due = {}
        for machine in self._shop.machines:
            chosen = self._due(machine) if machine.station.phase in (IDLE, BLOCKED) else None
            if chosen:
                due[machine] = chosen
        in_order = sorted(due, key=lambda machine: self._planned_setups[due[machine].task.index])
        moves = {machine: self._as_move(machine, due[machine]) for machine in in_order}
        while hindered := self._hindered(moves):
            for machine in hindered:
                del moves[machine]
        return moves

    def _as_move(self, machine: SimulatedMachine, chosen: Option) -> _Move:
        shop = self._shop
        task = chosen.task
        job = shop.running.jobs[task.job]
        if job.ready != task.index:
            return _Move(chosen, NONE, starts_at_once=False, takes_job=False)
        starts_at_once = False
        if not chosen.setup and self._pool_turns.has_turn(task, AT_START):
            not_before = self._start_holds[task.index]
            start = when_to_start(shop.plant, shop.running, task.index, machine.index, 0, not_before, shop.now)
            starts_at_once = shop.is_now(start)
        stays = job.holding == machine.index
        takes_job = stays or starts_at_once or takes_at_setup(machine.spec.timing, chosen.setup)
        return _Move(chosen, job.holding, starts_at_once, takes_job)

    def _taking(self, moves: dict[SimulatedMachine, _Move]) -> list[_Move]:
        """Return the moves that take their jobs from where they wait. In a ring, any setup with a length does."""
        sources = {machine.index: move.source for machine, move in moves.items() if move.takes_job or move.option.setup}
        swapping = {machine for ring in rings(sources) for machine in ring}
        return [move for machine, move in moves.items() if move.takes_job or machine.index in swapping]

    def _hindered(self, moves: dict[SimulatedMachine, _Move]) -> list[SimulatedMachine]:
        """Return some of the machines that cannot make their moves even if all others do, or none if all can."""
        taking = self._taking(moves)
        freed = {move.source for move in taking}
        hindered = []
        pushed_out = {}
        for machine, move in moves.items():
            if not self._gets_cart(move.option.cart, freed):
                hindered.append(machine)
            elif machine.station.phase == BLOCKED and machine.index not in freed:
                waiting = self._waiting_on(machine)
                if self._shop.running.jobs[waiting.job].is_held:
                    pushed_out[waiting] = machine
                else:
                    hindered.append(machine)
        if hindered:
            return hindered
        refused = self._traffic.first_without_room(pushed_out, [move.option.task for move in taking])
        return [pushed_out[refused]] if refused else self._lacking_units(moves)

    def _gets_cart(self, cart: int, freed: set[int]) -> bool:
        if cart == NONE:
            return True
        status = self._shop.running.carts[cart]
        return self._shop.is_now(status.free) or (status.free == NEVER and status.machine in freed)

    def _lacking_units(self, moves: dict[SimulatedMachine, _Move]) -> list[SimulatedMachine]:
        """Return the first machine that finds a pool short once those before it have their units, if there is one."""
        plant = self._shop.plant
        levels = self._shop.running.levels
        lacking = []
        taken = []
        for machine, move in moves.items():
            mode = mode_on(plant, move.option.task.index, machine.index)
            moment = AT_START if move.starts_at_once else AT_BEGIN
            if not has_room(plant, levels, mode, move.option.setup, moment):
                lacking.append(machine)
                break
            hand_over(plant, levels, mode, move.option.setup, moment, 1)
            taken.append((mode, move.option.setup, moment))
        for mode, setup, moment in taken:
            hand_over(plant, levels, mode, setup, moment, -1)
        return lacking

    def _carry_out(self, moves: dict[SimulatedMachine, _Move]) -> None:
        shop = self._shop
        shop.has_changed = True
        for move in self._taking(moves):
            task = move.option.task
            let_go(shop.running, shop.running.jobs[task.job], shop.now)
            self._traffic.cancel_reservations(task)
        for machine in moves:
            if machine.station.phase == BLOCKED:
                self._traffic.put_into_buffer(self._waiting_on(machine), self._dispatcher.offer)
        # Those that count on starting at once go first, so that no other takes their pool units.
        for machine in sorted(moves, key=lambda machine: not moves[machine].starts_at_once):
            self._begin(machine, moves[machine].option)
