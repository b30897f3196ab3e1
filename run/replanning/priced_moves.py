"""A local search for objectives with `moved-operations`, which trades moves against the other terms.

Other searches start each operation as early as they can, and so move all that follows a change. Here an operation is
held until its old start, unless a step of the search lets it go.
"""

import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, Sequencing
from .places import Placer, Places

BATCH = 32  # neighbours that are scored in one call, which spreads the cost of calling the compiled engine
_PATIENCE = 12  # batches without a gain, after which the search takes a random step from its best
_NEAR = 8  # half of all steps stay within so many places in the order
_FREE, _START_HELD, _ALL_HELD = range(3)


class _Genes(NamedTuple):
    """By task, in one row or several: its turn in ticks, its machine and its cart, and how it is held."""

    turn: Array
    machine: Array
    cart: Array
    held: Array


class PricedMoveSearch:
    """One chain of the search, from `places`. Tasks that have none come last. `plan` is the best so far, of `value`."""

    def __init__(self, placer: Placer, places: Places, rng: random.Random) -> None:
        self._placer, self._rng, self._stalled = placer, rng, 0
        self._tasks, jobs = placer.numbered.tasks, placer.jobs
        self._firsts, self._ends = jobs.searchsorted(jobs), jobs.searchsorted(jobs, "right")
        self._steps: list[Callable[[_Genes, int], None]] = [self._move, self._move_job, self._swap_jobs]
        self._steps += [self._restore, self._let_go]
        turn = np.where(places.machine == NONE, NEVER, places.start)
        held = np.where(placer.has_old & (places.start >= placer.old.start), _ALL_HELD, _FREE)
        genes = _Genes(turn, places.machine, places.cart, held)
        self.plan = self._plans(genes)
        (self.value,) = placer.engine.score_plans(Sequencing(*(column[None] for column in self.plan)))
        self._go_to(self.plan, held, self.value)
        self._best_held = held

    def advance(self) -> None:
        """Score a batch of neighbours, and go on from the best unless that is worse."""
        is_stuck = self._stalled >= _PATIENCE
        if is_stuck:
            self._go_to(self.plan, self._best_held, self.value)
        batch = _Genes(*(np.tile(column, (BATCH, 1)) for column in self._genes))
        for row in zip(*batch, strict=True):
            for _ in range(self._rng.choice((1, 1, 2, 3))):
                self._rng.choice(self._steps)(_Genes(*row), self._some_task())
        plans = self._plans(batch)
        values = self._placer.engine.score_plans(plans)
        chosen = int(values.argmin())
        if is_stuck and values[chosen] >= self.value:
            chosen = int(values.argsort()[self._rng.randrange(BATCH * 3 // 4)])
        self._stalled = 0 if is_stuck or values[chosen] < self._value else self._stalled + 1
        plan = Sequencing(*(column[chosen] for column in plans))
        if values[chosen] <= self.value:
            self.plan, self.value, self._best_held = plan, values[chosen], batch.held[chosen]
        if is_stuck or values[chosen] <= self._value:
            self._go_to(plan, batch.held[chosen], values[chosen])

    def _go_to(self, plan: Sequencing, held: Array, value: float) -> None:
        places = self._placer.of_plan(plan)
        self._genes, self._value = _Genes(places.start, places.machine, places.cart, held), value
        self._unsettled = np.flatnonzero(self._placer.moved(places) | ~self._placer.has_old)
        self._turns = np.sort(places.start)

    def _plans(self, genes: _Genes) -> Sequencing:
        old = self._placer.old
        held = np.where(genes.machine == old.machine, genes.held, _FREE) * self._placer.has_old
        holds = np.stack([old.setup_start * (held == _ALL_HELD), old.start * (held != _FREE)], axis=-1)
        return Sequencing.of(self._placer.order(genes.turn), genes.machine, genes.cart, holds)

    def _some_task(self) -> int:
        """As often one that is new or has moved as any other."""
        if len(self._unsettled) and self._rng.random() < 0.5:
            return int(self._rng.choice(self._unsettled))
        return self._rng.randrange(len(self._tasks))

    def _some_turn(self, near: int) -> int:
        count = len(self._turns)
        place = int(self._turns.searchsorted(near)) + self._rng.randint(-_NEAR, _NEAR)
        place = place if 0 <= place <= count and self._rng.random() < 0.5 else self._rng.randint(0, count)
        return int(self._turns[place] - 1 if place < count else self._turns[-1] + 1)

    def _job(self, task: int) -> slice:
        return slice(self._firsts[task], self._ends[task])

    def _move(self, genes: _Genes, task: int) -> None:
        """To another turn and machine; its job's earlier tasks come along if they must."""
        turn, first = self._some_turn(genes.turn[task]), self._firsts[task]
        genes.held[first : task + 1][genes.turn[first : task + 1] > turn] = _FREE
        genes.turn[first:task] = genes.turn[first:task].clip(max=turn)
        genes.turn[task], genes.cart[task] = turn, NONE
        genes.machine[task] = self._rng.choice([NONE, *self._tasks[task].durations])

    def _move_job(self, genes: _Genes, task: int) -> None:
        """Its tasks keep their distances in time."""
        job = self._job(task)
        genes.turn[job] += self._some_turn(genes.turn[job.start]) - genes.turn[job.start]
        genes.machine[job], genes.cart[job], genes.held[job] = NONE, NONE, _FREE

    def _swap_jobs(self, genes: _Genes, task: int) -> None:
        """Each task takes the other job's place, from their last tasks backwards, where it can run there."""
        jobs = self._job(task), self._job(self._rng.randrange(len(self._tasks)))
        for one, other in zip(*(reversed(range(job.start, job.stop)) for job in jobs), strict=False):
            for column in (genes.turn, genes.machine):
                column[one], column[other] = column[other], column[one]
            for each in (one, other):
                genes.cart[each], genes.held[each] = NONE, _FREE
                if genes.machine[each] not in self._tasks[each].durations:
                    genes.machine[each] = NONE

    def _restore(self, genes: _Genes, task: int) -> None:
        old, group = self._placer.old, self._group(genes, task)
        group = group[self._placer.has_old[group]]
        genes.cart[group[genes.machine[group] != old.machine[group]]] = NONE
        genes.turn[group], genes.machine[group] = old.start[group], old.machine[group]
        genes.held[group] = self._rng.choice((_START_HELD, _ALL_HELD))

    def _let_go(self, genes: _Genes, task: int) -> None:
        genes.held[self._group(genes, task)] = _FREE

    def _group(self, genes: _Genes, task: int) -> Array:
        """The task, its job, what follows on its machine, or all that follows."""
        kind = self._rng.randrange(4)
        if kind < 2:
            return np.arange(self._firsts[task], self._ends[task]) if kind else np.array([task])
        is_later = genes.turn >= genes.turn[task]
        return np.flatnonzero(is_later & (genes.machine == genes.machine[task]) if kind == 2 else is_later)
