"""The shortest setup that each family can have, and what a changeover to that family adds to it."""

from typing import NamedTuple

import numpy as np

from ...model.job import family_of
from ...model.ticks import NEVER
from ...sim.timing.setups import BY_MATRIX, CONSTANT, FRESH, UNKNOWN, MachineSpec, setup_length
from ...sim.timing.tables import Array, Tables
from ..remaining_work import RemainingWork


class _FamilySetups(NamedTuple):
    """By family, in ticks: its `least` setup, and the `extra` that it takes at least after any other family."""

    least: Array
    extra: Array


class Changeovers:
    """Splits sequence-dependent setups into a part that each task pays, and one that each family pays once."""

    def __init__(self, work: RemainingWork, tables: Tables) -> None:
        self._numbered = work.numbered
        self._tables = tables
        self._statuses = work.numbered.machine_statuses()
        self._has_frozen_work = [bool(machine.frozen_later) for machine in work.availability]
        self._are_varied = "varied setups" in work.numbered.features
        self._family_setups: dict[object, _FamilySetups] = {}
        self._frozen_families = [
            work.numbered.families[family_of(row.job, row.family)]
            for machine in work.availability
            for row in machine.frozen_later
        ]

    def least_setups(self, machine: int, family: int) -> tuple[int, int]:
        """Return the family's least setup on the machine, and the least before the first of its tasks there."""
        spec = self._numbered.specs[machine]
        if spec.setup_kind == CONSTANT or self._are_varied:
            return spec.minor, 0
        setups = self._setups_of(spec)
        least = setups.least.item(family)
        if self._has_frozen_work[machine]:
            return least, least
        as_first_task = setup_length(spec, self._statuses[machine], family, True, self._numbered.matrices)
        return least, min(as_first_task, least + setups.extra.item(family))

    def extra_times(self, machines: list[int], families: Array) -> Array:
        """Return, for each of the families, the least that a changeover to it adds on any of the machines."""
        specs = {id(self._numbered.specs[machine]): self._numbered.specs[machine] for machine in machines}.values()
        if self._are_varied or any(spec.setup_kind == CONSTANT for spec in specs):
            return np.zeros(len(families))
        return np.min([self._setups_of(spec).extra[families] for spec in specs], axis=0).astype(float)

    def unavoidable_time(self, machines: list[int], families: Array) -> float:
        """Return the least extra time of all changeovers, if each of the families has to run on these machines.

        A family that is mounted needs none. A machine that may start out prepared for any family saves the longest.
        """
        mounted = []
        prepared_machines = 0
        for machine in machines:
            family = self._statuses[machine].family
            if self._has_frozen_work[machine] or family == FRESH:
                prepared_machines += 1
            elif family != UNKNOWN:
                mounted.append(family)
            elif self._numbered.specs[machine].setup_kind == BY_MATRIX:
                prepared_machines += 1
        longest_first = np.sort(self.extra_times(machines, np.setdiff1d(families, mounted)))[::-1]
        return float(longest_first[prepared_machines:].sum())

    def _setups_of(self, spec: MachineSpec) -> _FamilySetups:
        key = id(spec) if spec.setup_kind == BY_MATRIX else (spec.minor, spec.major)
        if key not in self._family_setups:
            count = len(self._numbered.families)
            setups = _FamilySetups(np.full(count, spec.minor), np.full(count, spec.major - spec.minor))
            if spec.setup_kind == BY_MATRIX and spec.families:
                from_matrix = self._setups_in_matrix(spec)
                setups.least[: spec.families] = from_matrix.least
                setups.extra[: spec.families] = from_matrix.extra
            setups.extra[self._frozen_families] = 0  # a task can follow a frozen operation of its own family
            self._family_setups[key] = setups
        return self._family_setups[key]

    def _setups_in_matrix(self, spec: MachineSpec) -> _FamilySetups:
        """Take the least of each column of the matrix. A forbidden entry counts as the longest that is allowed."""
        rows = setup_matrix(self._tables, spec).clip(max=spec.major)
        initial = rows[0]
        between_families = rows[-UNKNOWN:]
        may_precede = self._visitors(spec)[:, None] & ~np.eye(spec.families, dtype=bool)
        after_another = np.where(may_precede, between_families, NEVER).min(axis=0).clip(max=spec.major)
        least = np.minimum(after_another, np.minimum(initial, between_families.diagonal()))
        return _FamilySetups(least, after_another - least)

    def _visitors(self, spec: MachineSpec) -> Array:
        """Return, by family of the matrix, whether it can ever be on one of the machines that have this matrix."""
        tables = self._tables
        machines = [machine for machine, other in enumerate(self._numbered.specs) if other is spec]
        if any(self._has_frozen_work[machine] for machine in machines):
            return np.ones(spec.families, bool)
        visits = np.zeros(spec.families, bool)
        visits[tables.tasks["family"][tables.durations[:, machines].any(axis=1)]] = True
        mounted = [self._statuses[machine].family for machine in machines]
        visits[[family for family in mounted if 0 <= family < spec.families]] = True
        return visits


def setup_matrix(tables: Tables, spec: MachineSpec) -> Array:
    """Return a machine's setups by previous and next family. The row of a previous family is `family - UNKNOWN`."""
    size = (spec.families - UNKNOWN) * spec.families
    return tables.matrices[spec.first_entry : spec.first_entry + size].reshape(-1, spec.families)
