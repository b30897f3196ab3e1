"""The least that a family's setup can be, and what it costs more to change to that family."""

from typing import NamedTuple

import numpy as np

from ...model.job import family_of
from ...model.ticks import NEVER
from ...sim.timing.setups import BY_MATRIX, CONSTANT, FRESH, UNKNOWN, MachineSpec, setup_length
from ...sim.timing.tables import Array, Tables
from ..remaining_work import RemainingWork


class _Entry(NamedTuple):
    """By family, in ticks."""

    least: Array
    change: Array  # beyond the least, after any other family


class Changeovers:
    def __init__(self, work: RemainingWork, tables: Tables) -> None:
        self._work, self._tables, self._numbered = work, tables, work.numbered
        self._entries: dict[object, _Entry] = {}
        self._statuses = work.numbered.machine_statuses()
        rows = (row for machine in work.gaps for row in machine.ahead)
        # Work can follow a frozen operation of its family, with no change.
        self._frozen = [self._numbered.families[family_of(row.job, row.family)] for row in rows]

    def setups(self, machine: int, family: int) -> tuple[int, int]:
        """The family's least setup on the machine, and the least before any of its work can start there."""
        spec = self._numbered.specs[machine]
        if spec.setup_kind == CONSTANT or "varied setups" in self._numbered.features:
            return spec.minor, 0
        least, change = (int(column[family]) for column in self._entry(spec))
        if self._work.gaps[machine].ahead:
            return least, least
        first = setup_length(spec, self._statuses[machine], family, True, self._numbered.matrices)
        return least, min(first, least + change)

    def changes(self, machines: list[int], families: Array) -> Array:
        """By family, the least time that a change takes on any of the machines."""
        specs = {id(spec): spec for spec in (self._numbered.specs[machine] for machine in machines)}.values()
        if "varied setups" in self._numbered.features or any(spec.setup_kind == CONSTANT for spec in specs):
            return np.zeros(len(families))
        return np.min([self._entry(spec).change[families] for spec in specs], axis=0).astype(float)

    def unavoidable(self, machines: list[int], families: Array) -> float:
        """The time of all changes, if each of the families has to run on one of the machines."""
        first = [UNKNOWN if self._work.gaps[m].ahead else self._statuses[m].family for m in machines]
        changes = np.sort(self.changes(machines, np.setdiff1d(families, first)))[::-1]
        is_prepared = [
            family == FRESH or self._work.gaps[m].ahead or self._numbered.specs[m].setup_kind == BY_MATRIX
            for m, family in zip(machines, first, strict=True)
            if family < 0
        ]
        return float(changes[sum(map(bool, is_prepared)) :].sum())

    def _entry(self, spec: MachineSpec) -> _Entry:
        key = id(spec) if spec.setup_kind == BY_MATRIX else (spec.minor, spec.major)
        if key not in self._entries:
            count = len(self._numbered.families)
            entry = _Entry(np.full(count, spec.minor), np.full(count, spec.major - spec.minor))
            if spec.setup_kind == BY_MATRIX and spec.families:
                entry.least[: spec.families], entry.change[: spec.families] = self._of_matrix(spec)
            entry.change[self._frozen] = 0
            self._entries[key] = entry
        return self._entries[key]

    def _of_matrix(self, spec: MachineSpec) -> _Entry:
        """A forbidden entry counts as the longest. Only families that can be on these machines come before others."""
        tables, size = self._tables, spec.families
        rows = tables.matrices[spec.first_entry :][: (size - UNKNOWN) * size].reshape(-1, size).clip(max=spec.major)
        machines = [machine for machine, own in enumerate(self._numbered.specs) if own is spec]
        comes = np.zeros(size, bool)
        comes[tables.tasks["family"][tables.durations[:, machines].any(axis=1)]] = True
        mounted = [self._statuses[machine].family for machine in machines]
        comes[[family for family in mounted if 0 <= family < size]] = True
        comes |= any(self._work.gaps[machine].ahead for machine in machines)
        others = np.where(comes[:, None] & ~np.eye(size, dtype=bool), rows[-UNKNOWN:], NEVER).min(axis=0)
        others = others.clip(max=spec.major)
        least = np.minimum(others, np.minimum(rows[0], rows[-UNKNOWN:].diagonal()))
        return _Entry(least, others - least)
