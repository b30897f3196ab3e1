"""A problem's families by number, and the setups and carts of its machines as the timing core reads them."""

import math
from collections.abc import Iterator

from ...model import FamilySetup, Problem, SetupMatrix, Stage
from ...model.job import Family, family_of
from ...model.limits import MAX_OPERATIONS
from ...model.shop import SETUP_TIMINGS, Setup
from ...model.ticks import NEVER, length_ticks
from ..timing.setups import BY_FAMILY, BY_MATRIX, CONSTANT, MachineSpec


class MachineSetups:
    """The number of each of the `families`, the `specs` of the machines, and the entries of all setup `matrices`.

    Families that meet a setup matrix are numbered first, so that the matrices stay small. If the problem `can_grow`,
    the matrices cover every family that they name, and carts are counted for the families that may yet come.
    """

    def __init__(self, problem: Problem, can_grow: bool) -> None:
        met = list(_families_met(problem, can_grow))
        self._in_matrices = list(dict.fromkeys(family for family, meets_matrix in met if meets_matrix))
        ordered = dict.fromkeys(self._in_matrices + [family for family, _ in met])
        self.families = {family: number for number, family in enumerate(ordered)}
        self.specs: list[MachineSpec] = []
        self.matrices: list[int] = []
        self.cart_count = 0
        family_count = MAX_OPERATIONS if can_grow else len(self.families)
        for index, stage in enumerate(problem.shop.stages):
            self._add_stage(index, stage, family_count)

    def _add_stage(self, index: int, stage: Stage, family_count: int) -> None:
        carts = stage.carts_per_family or 0
        if carts >= len(stage.machines):  # with a cart for every machine, none ever waits or moves
            carts = 0
        timing = SETUP_TIMINGS.index(stage.setup_timing)
        spec_of_setup: dict[int, MachineSpec] = {}
        for setup in map(stage._setup_of, stage.machines):
            if id(setup) not in spec_of_setup:
                first_entry = len(self.matrices)
                kind, minor, major = self._add_setup(setup)
                spec_of_setup[id(setup)] = MachineSpec(
                    stage=index,
                    timing=timing,
                    setup_kind=kind,
                    minor=minor,
                    major=major,
                    first_entry=first_entry,
                    families=len(self._in_matrices),
                    first_cart=self.cart_count,
                    carts=carts,
                )
            self.specs.append(spec_of_setup[id(setup)])
        self.cart_count += carts * family_count

    def _add_setup(self, setup: Setup) -> tuple[int, int, int]:
        """Return the setup's kind, and its shortest and longest time.

        A matrix is added to `matrices`, where a forbidden changeover takes for ever.
        """
        if isinstance(setup, FamilySetup):
            return BY_FAMILY, length_ticks(setup.minor), length_ticks(setup.major)
        if not isinstance(setup, SetupMatrix):
            return CONSTANT, length_ticks(setup), length_ticks(setup)
        names = [family.name for family in self._in_matrices]
        rows = [None, None, *names]  # the first two are for UNKNOWN and FRESH
        times = (setup.between(row, name) for row in rows for name in names)
        entries = [NEVER if time == math.inf else length_ticks(time) for time in times]
        self.matrices += entries
        allowed = set(entries) - {NEVER}
        return BY_MATRIX, min(allowed, default=0), max(allowed, default=0)


def _families_met(problem: Problem, can_grow: bool) -> Iterator[tuple[Family, bool]]:
    """Yield the family of each machine and each job, and whether it meets a setup matrix there."""
    places: set[str] = set()  # the names of the stages and machines that have a matrix
    named_in_matrices: list[str] = []
    for stage in problem.shop.stages:
        for machine in stage.machines:
            setup = stage._setup_of(machine)
            if isinstance(setup, SetupMatrix):
                places |= {stage.name, machine.name}
                if can_grow:
                    named_in_matrices += [*setup.initial, *setup.matrix]
    for machine_name, stated in problem.state.machines.items():
        if stated.family:
            yield Family(stated.family), machine_name in places
    for machine in problem.shop.machines:
        if machine.mounted:
            yield Family(machine.mounted), machine.name in places
    for job in problem.jobs:
        visits: dict[str | None, bool] = {}
        for operation in job.operations:
            visits[operation.family] = visits.get(operation.family) or not places.isdisjoint(operation.times)
        for family, meets_matrix in visits.items():
            yield family_of(job.id, family or job.family), meets_matrix
    for name in named_in_matrices:
        yield Family(name), True
