"""Puts operations back on their old machines and starts, wherever that costs nothing."""

from collections.abc import Iterator

import numpy as np

from ...model.ticks import NEVER
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, Sequencing
from .places import Placer, Places

# Counted in placed operations and not in seconds, so that a replan can be repeated; each is a fraction of a second.
_MOST_PLACINGS, _MOST_PLACINGS_IN_A_PLANT, _MOST_TRIALS = 2_000_000, 400_000, 3_000
_WAYS = ("as it was", "setups early", "others anywhere", "others last")


def most_trials(placer: Placer) -> int:
    placings = _MOST_PLACINGS_IN_A_PLANT if placer.numbered.features else _MOST_PLACINGS
    return max(len(_WAYS), min(_MOST_TRIALS, placings // len(placer.jobs)))


def stabilized(placer: Placer, places: Places, value: float) -> Sequencing | None:
    """A plan whose objective is no more than `value`, and that is closer to the old places, if one is found."""
    search = _Restoration(placer, places, value)
    search.restore_operations()
    search.restore_setups()
    return search.plan


class _Restoration:
    """Tries to restore ever smaller groups of the moved operations, and keeps each attempt that is an improvement."""

    def __init__(self, placer: Placer, places: Places, value: float) -> None:
        self._placer, self._places, self._trials = placer, places, most_trials(placer)
        self._best = self._outcome(value, places)
        self.plan: Sequencing | None = None

    def restore_operations(self) -> None:
        best = None
        while best != (best := self._best):
            for group, ways in self._groups():
                group = group[self._placer.moved(self._places)[group]]
                if self._trials <= 0:
                    return
                if len(group):
                    any(self._try(self._with_restored(group, way)) for way in ways)

    def restore_setups(self) -> None:
        """An operation that has stayed gets the old start of its setup too: all at once, or else one by one."""
        early = np.flatnonzero(self._stays(self._places) & (self._places.setup_start < self._placer.old.setup_start))
        if len(early) and not self._try(self._with_restored(early, _WAYS[0])):
            for task in early[: most_trials(self._placer)]:
                self._try(self._with_restored(task, _WAYS[0]))

    def _stays(self, places: Places) -> Array:
        return self._placer.has_old & ~self._placer.moved(places)

    def _outcome(self, value: float, places: Places) -> tuple[float, int, int]:
        other_setups = self._stays(places) & (places.setup_start != self._placer.old.setup_start)
        return value, int(self._placer.moved(places).sum()), int(other_setups.sum())

    def _groups(self) -> Iterator[tuple[Array, tuple[str, ...]]]:
        """All at once, then by machine, by ever shorter spans of time, and by job; in all ways if trials allow."""
        old, jobs = self._placer.old, self._placer.jobs
        moved = np.flatnonzero(self._placer.moved(self._places))
        moved = moved[np.argsort(old.start[moved], kind="stable")]
        ways = _WAYS if 4 * len(_WAYS) * len(moved) <= self._trials else _WAYS[:1]
        yield moved, _WAYS
        for machine in np.unique(old.machine[moved]):
            yield moved[old.machine[moved] == machine], ways
        size = len(moved)
        while size > 1:
            size = (size + 1) // 2
            for first in range(0, len(moved), size):
                yield moved[first : first + size], ways
        for job in np.unique(jobs[moved]):
            yield moved[jobs[moved] == job], ways

    def _with_restored(self, group: Array, way: str) -> Sequencing:
        now, old, stays = self._places, self._placer.old, self._stays(self._places)
        holds = np.stack([now.setup_start, now.start], axis=1) * stays[:, None]
        holds[group, 0], holds[group, 1], stays[group] = old.setup_start[group], old.start[group], True
        machine: Array = np.where(stays, old.machine, now.machine)
        turn = np.where(stays, old.start, now.start)
        if way == "setups early":
            holds[:, 0] = 0
        elif way != "as it was":
            machine[~stays] = NONE
        order = self._placer.order(turn + ~stays * (NEVER if way == "others last" else 1))
        return Sequencing.of(order, machine, np.where(machine == now.machine, now.cart, NONE), holds)

    def _try(self, plan: Sequencing) -> bool:
        self._trials -= 1
        (value,) = self._placer.engine.score_plans(Sequencing(*(column[None] for column in plan)))
        if value > self._best[0]:
            return False
        places = self._placer.of_plan(plan)
        if (outcome := self._outcome(value, places)) >= self._best:
            return False
        self._best, self.plan, self._places = outcome, plan, places
        return True
