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
from .choosing import Option, best_option, option, ranked_options, unbooked_option
from .machine import SimulatedMachine
from .plan_follower import PlanFollower
from .queues import Queues
from .simulated import SimulatedShop


class Dispatcher:
    """Non-delay dispatching, step for step as in the compiled engine. `machines` are in the order of their choosing."""

    def __init__(self, shop: SimulatedShop, policy: Policy) -> None:
        numbered = shop.numbered
        self.shop = shop
        self.queues = Queues(numbered)
        self.plan = PlanFollower()
        self.machines = [shop.machines[index] for index in numbered.choosing_order]
        self._routing = ROUTINGS.index(numbered.problem.routing)
        self._can_block = "blocking" in numbered.features or "buffer" in numbered.features
        self._offered: list[tuple[int, int]] = []  # a heap of the tasks that have yet to join their queues, by tick
        self._queued_work = [0] * len(shop.machines)  # that has been routed to each machine
        self._has_booked_pins = False
        self.use(policy)
        shop.dispatcher = self

    def use(self, policy: Policy) -> None:
        """Go by the policy's rules from now on."""
        stages = [stage.name for stage in self.shop.numbered.problem.shop.stages]
        self._phase_ticks = [to_ticks(phase.time) for phase in policy.phases]
        self._rules = [[priority(rules[stage], self.queues.tally) for stage in stages] for _, rules in policy.phases]

    def follow(self, plan: PlanFollower) -> None:
        """Go by this plan from now on, and leave what it does not cover to the rules."""
        self.plan.retire()
        self.plan = plan
        if not plan.keeps_pins and self.shop.plant.looks_ahead and not self._has_booked_pins:
            self._book_pins()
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
        heapq.heappush(self._offered, (max(tick, self.shop.now), task.index))

    def drop(self, task: Task) -> None:
        self.plan.forget(task)
        self.queues.leave(task)
        self._unroute(task)
        self.unbook(task)

    def admit(self) -> None:
        shop = self.shop
        running = shop.running
        while self._offered and shop.is_now(self._offered[0][0]):
            _, index = heapq.heappop(self._offered)
            task = shop.numbered.tasks[index]
            job = running.jobs[task.job]
            if running.begun[index] != NONE or job.ready != index:
                continue
            self.queues.join(task)
            if not self.plan.covers(task):
                if self._routing != POOLED and not self.is_booked(task):
                    self._route(task)
                self.queues.open(task, job.route)

    def dispatch(self) -> None:
        """Go through one round: machines that are set up start, then booked, planned and queued tasks begin.

        Blocked machines swap their jobs only in a round in which nothing else has made room.
        """
        shop = self.shop
        if shop.waiting_machines:
            for machine in self.machines:
                if machine.station.phase == WAITING and machine.is_up:
                    self._try_to_start(machine)
        if shop.plant.looks_ahead:
            for machine in self.machines:
                if machine.station.phase == IDLE and machine.is_up:
                    self._begin_booked(machine)
        self.plan.begin_in_turn()
        if not self.plan.covers_everything():
            self._begin_queued()
        if self._can_block and not shop.has_changed:
            is_any_blocked = any(machine.station.phase == BLOCKED for machine in self.machines)
            if is_any_blocked and not self.plan.swap():
                self._swap()

    def is_booked(self, task: Task) -> bool:
        return self.shop.plant.looks_ahead and self.shop.running.bookings[task.index].machine != NONE

    def unbook(self, task: Task) -> None:
        if self.is_booked(task):
            unbook(self.shop.running, task.index)

    def harms_no_booking(self, machine: SimulatedMachine, chosen: Option) -> bool:
        return self.shop.is_now(self._look_ahead(machine, chosen, keep=False))

    def begin(self, machine: SimulatedMachine, chosen: Option) -> None:
        """Begin the task, and book those that have to follow it in time."""
        not_before = 0
        if self.shop.plant.looks_ahead:
            if self.is_booked(chosen.task):
                not_before = self.shop.running.bookings[chosen.task.index].start
            self._look_ahead(machine, chosen, keep=True)
        self.plan.forget(chosen.task)
        self.carry_out(machine, chosen, not_before)

    def carry_out(self, machine: SimulatedMachine, chosen: Option, not_before: int) -> None:
        """Begin the task, whatever comes behind it."""
        self.queues.leave(chosen.task)
        if self._routing != POOLED:
            self._unroute(chosen.task)
        if self.shop.plant.looks_ahead:
            self.unbook(chosen.task)
            self.shop.has_changed = True
        self.shop.begin(chosen.task, machine, chosen.cart, chosen.setup, not_before)
        if not chosen.setup:
            self._try_to_start(machine)

    def may_set_up_ahead(self, task: Task) -> bool:
        """Whether no inspection lies before the task, which could send its job back to the waiting machine."""
        shop = self.shop
        if not shop.disturbances.inspections or shop.running.jobs[task.job].ready == task.index:
            return True
        if task.is_first:
            return False
        for earlier in shop.route(task.job):
            if earlier is task:
                break
            if not shop.has_ended(earlier) and shop.disturbances.may_fail(earlier):
                return False
        return True

    def _book_pins(self) -> None:
        shop = self.shop
        tasks = (task for job in sorted(shop.traffic.unfinished) for task in shop.route(job))
        open_tasks = [task for task in tasks if not shop.has_begun(task) and not self.is_booked(task)]
        book_pins(shop.numbered_plant, shop.running, open_tasks)
        self._has_booked_pins = True

    def _try_to_start(self, machine: SimulatedMachine) -> None:
        if self.shop.can_start(machine) and self.plan.lets_start(self.shop.numbered.tasks[machine.station.task]):
            self.shop.start(machine)

    def _begin_booked(self, machine: SimulatedMachine) -> None:
        """Begin the first of the machine's booked tasks that can begin now."""
        shop = self.shop
        index = machine.station.booked
        while index != NONE:
            task = shop.numbered.tasks[index]
            booking = shop.running.bookings[index]
            if shop.is_now(when_booked(shop.plant, shop.running, index, shop.now)) and self.may_set_up_ahead(task):
                chosen = option(shop, task, machine, booking.start)
                if chosen:
                    self.begin(machine, chosen)
                    return
            index = booking.next

    def _begin_queued(self) -> None:
        queues = self.queues.waiting
        for machine in self.machines:
            if machine.station.phase == IDLE:
                stage = machine.spec.stage
                has_work = queues[stage] or (self._can_block and self.shop.traffic.has_held(stage))
                if has_work and machine.is_up and not self.plan.begin_out_of_turn(machine):
                    self._choose(machine)

    def _choose(self, machine: SimulatedMachine) -> None:
        """Begin the best task of the queue by the rule, or else the first of the jobs that a full buffer holds back."""
        shop = self.shop
        stage = machine.spec.stage
        phase = bisect_right(self._phase_ticks, shop.now) - 1
        rule = self._rules[phase][stage]
        groups = self.queues.groups[stage].values()
        wake_before = shop.wake
        if shop.plant.looks_ahead:
            options = chain(ranked_options(shop, groups, machine, rule), self._held_options(machine))
            harmless = (tried for tried in islice(options, MOST_TRIED) if self.harms_no_booking(machine, tried))
            chosen = next(harmless, None)
        else:
            chosen = best_option(shop, groups, machine, rule) or next(self._held_options(machine), None)
        if chosen:
            shop.wake = wake_before  # what the others were waiting for no longer matters to this machine
            self.begin(machine, chosen)

    def _held_options(self, machine: SimulatedMachine) -> Iterator[Option]:
        for task in self.shop.traffic.held(machine.spec.stage):
            if not self.plan.covers(task):
                chosen = unbooked_option(self.shop, task, machine)
                if chosen:
                    yield chosen

    def _look_ahead(self, machine: SimulatedMachine, chosen: Option, keep: bool) -> int:
        shop = self.shop
        if not shop.plant.looks_ahead:
            return shop.now
        for other in shop.machines:
            if other.station.phase not in (IDLE, BLOCKED):
                shop.expected_end(other, shop.running.bookings[other.station.task])
        return look_ahead(shop.plant, shop.running, chosen.task.index, machine.index, chosen.setup, shop.now, keep)

    def _swap(self) -> None:
        """Let a ring of blocked machines swap their jobs, if there is one."""
        shop = self.shop
        stations = shop.running.stations
        machine, again = find_swap(shop.plant, shop.running, shop.now)
        shop.is_now(again)
        ring: dict[int, Option] = {}
        while machine != NONE and machine not in ring:
            source = stations[machine].takes_from
            task = shop.numbered.tasks[stations[source].task]
            ring[machine] = Option(task, stations[machine].swap_cart, swap_setup(shop.plant, shop.running, machine))
            machine = source
        for chosen in ring.values():
            shop.has_changed |= let_go(shop.running, shop.running.jobs[chosen.task.job], shop.now)
        for machine, chosen in ring.items():
            self.begin(shop.machines[machine], chosen)

    def _route(self, task: Task) -> None:
        """Send the task to the machine with the lowest key by the routing rule."""
        shop = self.shop
        draw = shop.disturbances.routing_draw(task)
        keys = {}
        for position, (machine, duration) in enumerate(task.durations.items()):
            load = self._queued_work[machine] + shop.expected_end(shop.machines[machine], Booking()) - shop.now
            keys[machine] = routing_key(self._routing, position, len(task.durations), draw, duration, load)
        best = min(keys, key=keys.__getitem__)
        shop.running.jobs[task.job].route = best
        self._queued_work[best] += task.durations[best]

    def _unroute(self, task: Task) -> None:
        job = self.shop.running.jobs[task.job]
        if job.route != NONE and job.ready == task.index:
            self._queued_work[job.route] -= task.durations[job.route]
            job.route = NONE
