"""Following a plan to the letter, however long operations turn out to take."""

from collections import defaultdict, deque

from ...model.notes import note
from ...model.ticks import NEVER, format_time, to_time
from ..dispatch.flow import let_go
from ..dispatch.starting import job_allows, when_to_begin, when_to_start
from ..instance.plans import Timetable
from ..instance.tasks import Task
from ..timing.operations import AT_BEGIN, AT_START, hand_over, has_room, mode_on, setup_for, taken_at, takes_at_setup
from ..timing.records import BLOCKED, IDLE
from ..timing.setups import AFTER_LAG, ANTICIPATORY, NONE
from .choosing import Option
from .dispatcher import Dispatcher, Guidance
from .machine import SimulatedMachine


class FixedPlan(Guidance):
    """Each machine, cart and pool serves its tasks in the plan's order, as early as their jobs and holds allow.

    A machine whose next task cannot begin takes work that the plan lacks, such as rework, by the rule.
    """

    keeps_pins = True

    def __init__(self, dispatcher: Dispatcher, timetable: Timetable) -> None:
        self._dispatcher, self._shop = dispatcher, dispatcher.shop
        numbered, running = self._shop.numbered, self._shop.running
        self._holds, self._carts = timetable.holds.tolist(), timetable.cart.tolist()
        self._planned: set[Task] = set()
        self._has_given_way = False
        self._lines = [deque[Task]() for _ in numbered.machines]
        self._cart_lines: dict[int, deque[Task]] = defaultdict(deque)
        self._takes: dict[tuple[int, int], list[tuple[int, int]]] = {}  # by task and moment: pool, planned tick
        self._pool_lines: dict[int, deque[tuple[int, tuple[int, int]]]] = {}
        machines = timetable.machine.tolist()
        for index in timetable.order.tolist():
            task, spec = numbered.tasks[index], numbered.specs[machines[index]]
            if running.begun[index] != NONE:
                running.stations[running.begun[index]].not_before = self._holds[index][1]
                continue
            self._planned.add(task)
            self._lines[machines[index]].append(task)
            if self._carts[index] != NONE:
                self._carts[index] += spec.first_cart + task.family * spec.carts
                self._cart_lines[self._carts[index]].append(task)
        if numbered.problem.shop.resources:
            self._queue_for_pools(timetable)

    def covers(self, task: Task) -> bool:
        return task in self._planned

    def forget(self, task: Task) -> None:
        self._planned.discard(task)
        self._takes.pop((task.index, AT_BEGIN), None)
        self._takes.pop((task.index, AT_START), None)

    def next_on(self, machine: int) -> Task | None:
        return self._first(self._lines[machine])

    def lead(self) -> None:
        shop = self._shop
        for machine in shop.machines:
            chosen = self._due(machine) if machine.station.phase == IDLE else None
            if chosen and (chosen.cart == NONE or shop.is_now(shop.running.carts[chosen.cart].free)):
                self._begin(machine, chosen)

    def lets_start(self, task: Task) -> bool:
        if not self._has_turn(task, AT_START):
            return False
        self._take_turn(task, AT_START)
        return True

    def swap(self) -> bool:
        """All begin at once whose machines and carts are held only by jobs that the others take."""
        shop, running = self._shop, self._shop.running
        moves = {m: chosen for m in shop.machines if (chosen := self._frees_a_machine(m))}
        while moves:
            freed = {running.jobs[chosen.task.job].holding for chosen in moves.values()}
            held_up = [m for m, chosen in moves.items() if not self._is_free(m, chosen.cart, freed)]
            if not (held_up := held_up or self._lacking_units(moves)):
                break
            for machine in held_up:
                del moves[machine]
        for chosen in moves.values():
            shop.has_changed |= let_go(running, running.jobs[chosen.task.job], shop.now)
        for machine, chosen in moves.items():
            self._begin(machine, chosen)
        blocked = (shop.numbered.tasks[m.station.task] for m in shop.machines if m.station.phase == BLOCKED)
        return bool(moves) or any(map(self.covers, blocked))

    def give_way(self) -> bool:
        """In a shop that stands still, leave the tasks that are ready to the rules. Return whether there are any."""
        shop = self._shop
        ready = [shop.running.jobs[job].ready for job in shop.traffic.inside]
        tasks = [shop.numbered.tasks[index] for index in ready if index != NONE]
        tasks = [task for task in tasks if self.covers(task) or (task.index, AT_START) in self._takes]
        for task in tasks:
            self._dispatcher.leave_to_the_rules(task)
        if tasks and not self._has_given_way:
            self._has_given_way = True
            note(
                f"At {format_time(to_time(shop.now))} the plan would have left jobs waiting for one another for ever. "
                "Then and in any later such case, the waiting jobs were taken first come, first served."
            )
        return bool(tasks)

    def _first(self, line: deque[Task]) -> Task | None:
        while line and line[0] not in self._planned:
            line.popleft()
        return line[0] if line else None

    def _due(self, machine: SimulatedMachine) -> Option | None:
        """The machine's next task, if nothing is against it but that the machine or the cart may be in use."""
        task = self._first(self._lines[machine.index])
        if task is None or not machine.is_up:
            return None
        shop, running, cart = self._shop, self._shop.running, self._carts[task.index]
        job, (setup_hold, start_hold) = running.jobs[task.job], self._holds[task.index]
        allowed = job_allows(shop.core, job, task.index, machine.index)
        if machine.spec.timing == ANTICIPATORY and shop.numbered.jobs[task.job].after:
            allowed = job.release  # a plan may set up for an assembly whose parts are still being made
        if allowed == NEVER or (cart != NONE and self._first(self._cart_lines[cart]) is not task):
            return None
        if not shop.is_now(max(allowed, setup_hold)) or not self._dispatcher.may_set_up_ahead(task):
            return None
        setup = setup_for(shop.core, running.stations, running.carts, task.index, machine.index, cart)
        starts_at_once = not setup and machine.spec.timing == AFTER_LAG
        if not self._has_turn(task, AT_BEGIN) or (starts_at_once and not self._has_turn(task, AT_START)):
            return None
        when = when_to_begin(shop.core, running, task.index, machine.index, setup, start_hold, shop.now)
        return Option(task, cart, setup) if shop.is_now(when) else None

    def _begin(self, machine: SimulatedMachine, chosen: Option) -> None:
        self._planned.remove(chosen.task)
        self._take_turn(chosen.task, AT_BEGIN)
        self._dispatcher.carry_out(machine, chosen, self._holds[chosen.task.index][1])

    def _frees_a_machine(self, machine: SimulatedMachine) -> Option | None:
        """The machine's next task, if to begin it now would take its job off the machine that it blocks."""
        shop = self._shop
        chosen = self._due(machine) if machine.station.phase in (IDLE, BLOCKED) else None
        if chosen is None:
            return None
        task, job = chosen.task, shop.running.jobs[chosen.task.job]
        if job.holding == NONE or job.ready != task.index:
            return None
        if job.holding == machine.index or takes_at_setup(machine.spec.timing, chosen.setup):
            return chosen
        if chosen.setup or not self._has_turn(task, AT_START):
            return None
        start = when_to_start(
            shop.core, shop.running, task.index, machine.index, 0, self._holds[task.index][1], shop.now
        )
        return chosen if shop.is_now(start) else None

    def _is_free(self, machine: SimulatedMachine, cart: int, freed: set[int]) -> bool:
        status = None if cart == NONE else self._shop.running.carts[cart]
        has_cart = (
            status is None or self._shop.is_now(status.free) or (status.free == NEVER and status.machine in freed)
        )
        return has_cart and (machine.station.phase == IDLE or machine.index in freed)

    def _lacking_units(self, moves: dict[SimulatedMachine, Option]) -> list[SimulatedMachine]:
        """The first of the moves that finds a pool short once those before it have their units."""
        core, levels, lacking = self._shop.core, self._shop.running.levels, []
        for sign in (1, -1):
            for machine, (task, _, setup) in moves.items():
                stays = machine.station.task == task.index and machine.spec.timing != AFTER_LAG  # it may start later
                mode, moment = mode_on(core, task.index, machine.index), AT_BEGIN if setup or stays else AT_START
                if sign > 0 and not has_room(core, levels, mode, setup, moment):
                    lacking.append(machine)
                hand_over(core, levels, mode, setup, moment, sign)
        return lacking[:1]

    def _queue_for_pools(self, timetable: Timetable) -> None:
        core, running, lines = self._shop.core, self._shop.running, defaultdict(list)
        for index, (machine, (begin, setup_end, start)) in enumerate(
            zip(timetable.machine.tolist(), timetable.times.tolist(), strict=True)
        ):
            mode = mode_on(core, index, machine)
            for claim in core.claims[mode.first_claim : mode.end_claim]:
                moment = taken_at(claim, setup_end - begin)
                if moment == AT_START or (moment == AT_BEGIN and running.begun[index] == NONE):
                    tick = begin if moment == AT_BEGIN else start
                    self._takes.setdefault((index, moment), []).append((claim.pool, tick))
                    lines[claim.pool].append((tick, (index, moment)))
        self._pool_lines = {pool: deque(sorted(line)) for pool, line in lines.items()}

    def _has_turn(self, task: Task, moment: int) -> bool:
        """Those that the plan serves at the same time need not wait for one another."""
        for pool, tick in self._takes.get((task.index, moment), ()):
            line = self._pool_lines[pool]
            while line[0][1] not in self._takes:
                line.popleft()
            if line[0][0] < tick:
                return False
        return True

    def _take_turn(self, task: Task, moment: int) -> None:
        if self._takes.pop((task.index, moment), None):
            self._shop.has_changed = True
