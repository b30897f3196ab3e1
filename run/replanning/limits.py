"""Buffers and the limit on jobs in the shop, as the right shift keeps them.

A job needs a place in a buffer from when the next setup pushes it off its machine until its next operation takes it.
Under a `wip_limit` it needs one from when its first operation takes it until its last ends. What would take a place
waits until one is free. It counts only on jobs that leave at its own rank or earlier, as it did in the old schedule.
So no wait points forward in the order of the ranks, and the limits cause no deadlock.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...model import Operation, Problem
from ...model.ticks import NEVER
from ...sim.timing.operations import takes_at_setup
from .activities import Activity


class _Stay(NamedTuple):
    """A job's stay in a buffer until an activity takes it, or in the shop until that ends. That is at this `rank`."""

    until: Activity
    is_in_buffer: bool
    rank: int

    def end(self, rank: int) -> int:
        """Return when the stay ends, as far as an event of this rank can count on that; otherwise NEVER."""
        if self.rank > rank:
            return NEVER
        return self.until.fetches_job if self.is_in_buffer else self.until.times.end


@dataclass(slots=True, eq=False)
class QueuedStay:
    """A stay in the queue for one of `capacity` places, behind the `previous` one. An event of `cause` begins it."""

    stay: _Stay
    cause: Activity
    rank: int
    capacity: int
    previous: "QueuedStay | None"
    available: int = 0  # when the stays before it leave a place
    holders: Sequence[_Stay] = ()  # the stays that may have a place then, with this one

    def wait(self) -> int:
        """Return from when the event may happen: once there is a place, or the job needs none any more."""
        self.available = self.previous.available if self.previous else 0
        self.holders = self.previous.holders if self.previous else ()
        taken = self.stay.end(self.rank) if self.stay.is_in_buffer else NEVER
        if len(self.holders) < self.capacity:
            self.holders = [*self.holders, self.stay]
            return self._limited(min(self.available, taken))

        first_end = min((holder.end(self.rank) for holder in self.holders), default=NEVER)
        if taken <= first_end:
            return self._limited(taken)  # the job goes straight from its machine to the next
        self.available = max(self.available, first_end)
        gone_by = max(self.available, self.cause.planned.setup_start)
        self.holders = [*(holder for holder in self.holders if holder.end(self.rank) > gone_by), self.stay]
        return self._limited(min(self.available, taken))

    def _limited(self, tick: int) -> int:
        """What has begun waits for nothing. Nor does work for which reports have left no place to count on."""
        has_begun = self.cause.had_set_up or self.cause.has_surely_begun
        return 0 if has_begun or tick >= NEVER else tick


class PlaceQueues:
    """Builds the queues for places, from the events of one right shift in the order of their ranks."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._last_on_machine: dict[str, Activity] = {}
        self._last_in_queue: dict[Hashable, QueuedStay] = {}

    def join(self, activity: Activity, is_setup: bool, rank: int) -> list[QueuedStay]:
        """Return the queues that the start of the activity's setup, or of its processing, has to wait in."""
        queues = []
        if is_setup == activity.seizes_at_setup:
            last = self._last_on_machine.get(activity.machine)
            self._last_on_machine[activity.machine] = activity
            if last and last.successor and last.successor is not activity and not last.stage.blocking:
                queues += self._push_into_buffer(last.successor, activity, rank)
        if activity.row.operation == 1 and is_setup == _takes_at_setup(activity):
            queues += self._enter_shop(activity, rank)
        return queues

    def _push_into_buffer(self, taker: Activity, pusher: Activity, rank: int) -> list[QueuedStay]:
        buffer = buffer_before(self._problem, taker.operation)
        if buffer is None:
            return []
        stages, capacity = buffer
        fetches_at_setup = _takes_at_setup(taker) or (taker.swaps and taker.has_setup)
        stay = _Stay(taker, True, taker.rank.setup if fetches_at_setup else taker.rank.start)
        return [self._queued(stages, stay, pusher, rank, capacity)]

    def _enter_shop(self, first: Activity, rank: int) -> list[QueuedStay]:
        limit = self._problem.wip_limit
        if limit is None or limit >= len(self._problem.jobs):
            return []
        last = first
        while last.successor:
            last = last.successor
        return [self._queued("wip_limit", _Stay(last, False, last.rank.start), first, rank, limit)]

    def _queued(self, queue: Hashable, stay: _Stay, cause: Activity, rank: int, capacity: int) -> QueuedStay:
        self._last_in_queue[queue] = QueuedStay(stay, cause, rank, capacity, self._last_in_queue.get(queue))
        return self._last_in_queue[queue]


def buffer_before(problem: Problem, operation: Operation) -> tuple[frozenset[str], int] | None:
    """Return the stages in whose buffers a job may wait for the operation, and how many places they have together.

    None is returned if there is room for all jobs.
    """
    places = {}
    for name in operation.times:
        stage = problem.shop.stage_of(problem.shop.machines_named(name)[0].name)
        if stage.buffer is None:
            return None
        places[stage.name] = stage.buffer
    capacity = sum(places.values())
    return (frozenset(places), capacity) if capacity < len(problem.jobs) else None


def _takes_at_setup(activity: Activity) -> bool:
    return takes_at_setup(activity.mode.timing, activity.has_setup)
