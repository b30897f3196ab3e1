"""Gives the machines of the SimPy shop their work: by bookings, by a plan if there is one, and else by the rules."""

import heapq
from bisect import bisect_right
from collections.abc import Iterator
from itertools import chain, islice

from ...model import Policy
from ...model.problem import ROUTINGS
from ...model.ticks import to_ticks
from ...rules.routing import POOLED, routing_key
from ..dispatch.bookings import MOST_TRIED, look_ahead, unbook, when_booked
from ..dispatch.commitments import book_pins
from ..dispatch.flow import let_go
from ..dispatch.priorities import priority
from ..dispatch.swaps import find_swap, swap_setup
from ..instance.tasks import Task
from ..timing.records import BLOCKED, IDLE, WAITING, Booking
from ..timing.setups import NONE
from .choosing import Option, best, free_option, option, ranked
from .machine import SimulatedMachine
from .queues import Queues
from .simulated import SimulatedShop


class Guidance:
    """A plan, as the dispatcher meets it. The rules leave alone what it `covers`. This one covers nothing."""

    keeps_pins = False  # else machines are booked for them

    def covers(self, task: Task) -> bool:
        return False

    def forget(self, task: Task) -> None:
        """Take the task out of the plan."""

    def retire(self) -> None:
        """Let go of whatever is kept for the plan, as another takes its place."""

    def lead(self) -> None:
        """Begin the planned tasks whose turn has come."""

    def fill(self, machine: SimulatedMachine) -> bool:
        """Give an idle machine a planned task out of turn, if the plan allows that."""
        return False

    def lets_start(self, task: Task) -> bool:
        """Whether the task, whose processing could start now, does."""
        return True

    def swap(self) -> bool:
        """Let blocked machines swap jobs as planned. Return whether the rules have to keep out of it."""
        return False


class Dispatcher:
    """Non-delay dispatching, step for step as in the compiled engine."""

    def __init__(self, shop: SimulatedShop, policy: Policy) -> None:
        self.shop, numbered = shop, shop.numbered
        self.queues, self.plan = Queues(numbered), Guidance()
        self.machines = [shop.machines[index] for index in numbered.choosing_order]
        self._routing = ROUTINGS.index(numbered.problem.routing)
        self._can_block = "blocking" in numbered.features or "buffer" in numbered.features
        self._coming: list[tuple[int, int]] = []
        self._queued_work = [0] * len(shop.machines)
        self._has_booked_pins = False
        self.use(policy)
        shop.dispatcher = self

    def use(self, policy: Policy) -> None:
        stages = [stage.name for stage in self.shop.numbered.problem.shop.stages]
        self._switches = [to_ticks(phase.time) for phase in policy.phases]
        self._rules = [[priority(rules[stage], self.queues.tally) for stage in stages] for _, rules in policy.phases]

    def follow(self, plan: Guidance) -> None:
        self.plan.retire()
        self.plan, shop = plan, self.shop
        if not plan.keeps_pins and shop.core.looks_ahead and not self._has_booked_pins:
            self._has_booked_pins = True
            tasks = (task for job in sorted(shop.traffic.unfinished) for task in shop.route(job))
            open_tasks = [t for t in tasks if shop.running.begun[t.index] == NONE and not self.is_booked(t)]
            book_pins(shop.plant, shop.running, open_tasks)
        for task in self.queues.tasks():
            if plan.covers(task):
                self._unroute(task)
                self.queues.withhold(task)
            else:
                self.leave_to_the_rules(task)

    def leave_to_the_rules(self, task: Task) -> None:
        self.plan.forget(task)
        if task in self.queues:
            self.queues.open(task, self.shop.running.jobs[task.job].route)

    def offer(self, task: Task, tick: int) -> None:
        heapq.heappush(self._coming, (max(tick, self.shop.now), task.index))

    def drop(self, task: Task) -> None:
        self.plan.forget(task)
        self.queues.leave(task)
        self._unroute(task)
        self.unbook(task)

    def admit(self) -> None:
        shop, running = self.shop, self.shop.running
        while self._coming and shop.is_now(self._coming[0][0]):
            task = shop.numbered.tasks[heapq.heappop(self._coming)[1]]
            job = running.jobs[task.job]
            if running.begun[task.index] == NONE and job.ready == task.index:
                self.queues.join(task)
                if not self.plan.covers(task):
                    if self._routing != POOLED and not self.is_booked(task):
                        self._route(task)
                    self.queues.open(task, job.route)

    def dispatch(self) -> None:
        shop, waiting = self.shop, self.queues.waiting
        for machine in self.machines if shop.set_up else ():
            if machine.station.phase == WAITING and machine.is_up:
                self._try_to_start(machine)
        for machine in self.machines if shop.core.looks_ahead else ():
            if machine.station.phase == IDLE and machine.is_up:
                self._begin_booked(machine)
        self.plan.lead()
        for machine in self.machines:
            if machine.station.phase == IDLE:
                has_work = waiting[machine.spec.stage] or (
                    self._can_block and shop.traffic.has_held(machine.spec.stage)
                )
                if has_work and machine.is_up and not self.plan.fill(machine):
                    self._choose(machine)
        may_swap = self._can_block and not shop.has_changed and any(m.station.phase == BLOCKED for m in self.machines)
        if may_swap and not self.plan.swap():
            self._swap()

    def is_booked(self, task: Task) -> bool:
        return self.shop.core.looks_ahead and self.shop.running.bookings[task.index].machine != NONE

    def harms_no_booking(self, machine: SimulatedMachine, chosen: Option) -> bool:
        return self.shop.is_now(self._look_ahead(machine, chosen, keep=False))

    def begin(self, machine: SimulatedMachine, chosen: Option) -> None:
        """Begin the task, and book those that have to follow it in time."""
        not_before = 0
        if self.shop.core.looks_ahead:
            not_before = self.shop.running.bookings[chosen.task.index].start if self.is_booked(chosen.task) else 0
            self._look_ahead(machine, chosen, keep=True)
        self.plan.forget(chosen.task)
        self.carry_out(machine, chosen, not_before)

    def carry_out(self, machine: SimulatedMachine, chosen: Option, not_before: int) -> None:
        """Begin the task, whatever comes behind it."""
        self.queues.leave(chosen.task)
        if self._routing != POOLED:
            self._unroute(chosen.task)
        if self.shop.core.looks_ahead:
            self.unbook(chosen.task)
            self.shop.has_changed = True
        self.shop.begin(chosen.task, machine, chosen.cart, chosen.setup, not_before)
        if not chosen.setup:
            self._try_to_start(machine)

    def may_set_up_ahead(self, task: Task) -> bool:
        """Not behind an inspection, which may send the job back to this very machine."""
        shop = self.shop
        if not shop.chance.inspections or shop.running.jobs[task.job].ready == task.index:
            return True
        if task.is_first:
            return False
        for earlier in shop.route(task.job):
            if earlier is task:
                break
            if not shop.has_ended(earlier) and shop.chance.may_fail(earlier):
                return False
        return True

    def _try_to_start(self, machine: SimulatedMachine) -> None:
        if self.shop.can_start(machine) and self.plan.lets_start(self.shop.numbered.tasks[machine.station.task]):
            self.shop.start(machine)

    def _begin_booked(self, machine: SimulatedMachine) -> None:
        shop, index = self.shop, machine.station.booked
        while index != NONE:
            task, booking = shop.numbered.tasks[index], shop.running.bookings[index]
            is_due = shop.is_now(when_booked(shop.core, shop.running, index, shop.now)) and self.may_set_up_ahead(task)
            if is_due and (chosen := option(shop, task, machine, booking.start)):
                self.begin(machine, chosen)
                return
            index = booking.next

    def _choose(self, machine: SimulatedMachine) -> None:
        """From the queue in the rule's order, and then from the jobs that are held back, in theirs."""
        shop, stage, wake = self.shop, machine.spec.stage, self.shop.wake
        rule, lanes = self._rules[bisect_right(self._switches, shop.now) - 1][stage], self.queues.lanes[stage].values()
        if shop.core.looks_ahead:
            options = islice(chain(ranked(shop, lanes, machine, rule), self._held_options(machine)), MOST_TRIED)
            chosen = next((each for each in options if self.harms_no_booking(machine, each)), None)
        else:
            chosen = best(shop, lanes, machine, rule) or next(self._held_options(machine), None)
        if chosen:
            shop.wake = wake  # what the others were waiting for no longer matters to this machine
            self.begin(machine, chosen)

    def _held_options(self, machine: SimulatedMachine) -> Iterator[Option]:
        for task in self.shop.traffic.held(machine.spec.stage):
            if not self.plan.covers(task) and (chosen := free_option(self.shop, task, machine)):
                yield chosen

    def _look_ahead(self, machine: SimulatedMachine, chosen: Option, keep: bool) -> int:
        shop = self.shop
        if not shop.core.looks_ahead:
            return shop.now
        for other in shop.machines:
            if other.station.phase not in (IDLE, BLOCKED):
                shop.expect(other, shop.running.bookings[other.station.task])
        return look_ahead(shop.core, shop.running, chosen.task.index, machine.index, chosen.setup, shop.now, keep)

    def _swap(self) -> None:
        shop, stations = self.shop, self.shop.running.stations
        first, again = find_swap(shop.core, shop.running, shop.now)
        shop.is_now(again)
        ring: dict[int, Option] = {}
        while first != NONE and first not in ring:
            task = shop.numbered.tasks[stations[stations[first].takes_from].task]
            ring[first] = Option(task, stations[first].swap_cart, swap_setup(shop.core, shop.running, first))
            first = stations[first].takes_from
        for chosen in ring.values():
            shop.has_changed |= let_go(shop.running, shop.running.jobs[chosen.task.job], shop.now)
        for machine, chosen in ring.items():
            self.begin(shop.machines[machine], chosen)

    def _route(self, task: Task) -> None:
        shop, draw = self.shop, self.shop.chance.routing_draw(task)

        def key(option: tuple[int, int]) -> tuple[int, int]:
            position, machine = option
            work = self._queued_work[machine] + shop.expect(shop.machines[machine], Booking()) - shop.now
            return routing_key(self._routing, position, len(task.durations), draw, task.durations[machine], work)

        shop.running.jobs[task.job].route = machine = min(enumerate(task.durations), key=key)[1]
        self._queued_work[machine] += task.durations[machine]

    def _unroute(self, task: Task) -> None:
        job = self.shop.running.jobs[task.job]
        if job.route != NONE and job.ready == task.index:
            self._queued_work[job.route] -= task.durations[job.route]
            job.route = NONE

    def unbook(self, task: Task) -> None:
        if self.is_booked(task):
            unbook(self.shop.running, task.index)
