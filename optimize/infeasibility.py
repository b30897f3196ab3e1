"""Quick proofs that a problem has no schedule, which need no solver and can say why."""

from collections.abc import Iterator

import numpy as np

from ..model.ticks import NEVER, format_time, to_time
from ..sim.instance.tasks import Task
from ..sim.timing.setups import AFTER_LAG, BY_MATRIX, NONE, UNKNOWN
from ..sim.timing.tables import Array, Tables
from .bounds.changeovers import setup_matrix
from .bounds.single_job import SingleJobRelaxation
from .remaining_work import RemainingWork

_MOST_FAMILIES = 300  # whose changeovers are followed through, in a few milliseconds


def forbidden_sequences(work: RemainingWork, tables: Tables) -> Iterator[str]:
    """Yield, in words, each way in which forbidden changeovers leave no sequence for a group of machines."""
    numbered = work.numbered
    if "forbidden changeovers" not in numbered.features:
        return
    for machines in dict.fromkeys(task.machines for task in numbered.tasks):
        have_matrices = all(numbered.specs[machine].setup_kind == BY_MATRIX for machine in machines)
        if have_matrices and not any(work.availability[machine].frozen_later for machine in machines):
            yield from _forbidden_sequences_on(work, tables, machines)


def _forbidden_sequences_on(work: RemainingWork, tables: Tables, machines: tuple[int, ...]) -> Iterator[str]:
    """Follow the allowed changeovers between the families that can visit these machines.

    A family that has to run here must be within reach of what is mounted. And families of which none can ever come
    behind another need a machine each.
    """
    numbered = work.numbered
    options_here = np.count_nonzero(tables.durations[:, machines], axis=1)
    visitors = np.unique(tables.tasks["family"][options_here > 0]).astype(np.int64)
    if len(visitors) > _MOST_FAMILIES:
        return
    is_confined = options_here == tables.tasks["end_option"] - tables.tasks["first_option"]
    # From here on, a family is its position among the visitors.
    confined = np.flatnonzero(np.isin(visitors, tables.tasks["family"][is_confined])).tolist()

    statuses = numbered.machine_statuses()
    may_follow = np.zeros((len(visitors), len(visitors)), bool)
    may_be_first = np.zeros(len(visitors), bool)
    for machine in machines:
        is_allowed = setup_matrix(tables, numbered.specs[machine]) < NEVER
        may_follow |= is_allowed[np.ix_(visitors - UNKNOWN, visitors)]
        may_be_first |= is_allowed[statuses[machine].family - UNKNOWN, visitors]
    leads_to = _transitive_closure(may_follow)

    names = [repr(numbered.family_list[family].name) for family in visitors]
    place = _describe_machines(work, machines)
    is_reachable = leads_to[may_be_first].any(axis=0)
    for family in confined:
        if not is_reachable[family]:
            yield f"family {names[family]} has to run on {place}, but every sequence that leads to it is forbidden"
    separate = _independent_set(leads_to | leads_to.T, confined)
    if len(separate) > len(machines):
        yield (
            f"the families {' and '.join(names[family] for family in separate)} have to run on {place}, but need a "
            "machine each, as every sequence from one to another has a forbidden changeover"
        )


def _transitive_closure(may_follow: Array) -> Array:
    """Return whether one family leads to another in any number of changeovers, by Warshall's algorithm."""
    leads_to = may_follow | np.eye(len(may_follow), dtype=bool)
    for between in range(len(leads_to)):
        leads_to[leads_to[:, between]] |= leads_to[between]
    return leads_to


def _independent_set(are_linked: Array, families: list[int]) -> list[int]:
    """Return some of the families of which no two are linked, chosen greedily by the fewest links."""
    chosen: list[int] = []
    for family in sorted(families, key=lambda family: are_linked[family, families].sum()):
        if not are_linked[family, chosen].any():
            chosen.append(family)
    return chosen


def _describe_machines(work: RemainingWork, machines: tuple[int, ...]) -> str:
    names = [work.numbered.machines[machine].name for machine in machines]
    stages = dict.fromkeys(repr(work.problem.shop.stage_of(name).name) for name in names)
    return f"{', '.join(names)} (stage {' and '.join(stages)})"


def missed_max_lags(work: RemainingWork, tables: Tables) -> Iterator[str]:
    """Yield, in words, each maximum lag after a started or a pinned operation that even an empty shop would miss."""
    numbered = work.numbered
    if "max_lag" not in numbered.features:
        return
    relaxation = SingleJobRelaxation(work, tables)
    for task in numbered.tasks:
        if task.constraints.begun_setup:
            continue
        specs = (numbered.specs[machine] for machine in task.machines)
        setup_takes_job = any(spec.timing == AFTER_LAG and (spec.major or task.constraints.setup) for spec in specs)
        earliest_take = int(relaxation.setup_starts[task.index] if setup_takes_job else relaxation.starts[task.index])
        for arc in work.arcs(task):
            end = arc.end if arc.task == NONE else _latest_end(work, numbered.tasks[arc.task])
            if end + arc.max_lag < earliest_take:
                predecessor = "its predecessor"
                if arc.task != NONE:
                    predecessor = f"the pinned {work.describe(numbered.tasks[arc.task])}"
                yield (
                    f"{work.describe(task)} has to follow {predecessor}, which ends at {_formatted(end)}, within a "
                    f"max_lag of {_formatted(arc.max_lag)}, but cannot take its job before {_formatted(earliest_take)}"
                )


def _latest_end(work: RemainingWork, task: Task) -> int:
    """Return when a pinned task ends on the slowest of its machines, and NEVER for any other."""
    if task.constraints.pin == NONE:
        return NEVER
    return max(
        work.conditions(task, machine).processing.end_of(task.constraints.pin, duration)
        for machine, duration in task.durations.items()
    )


def _formatted(ticks: int) -> str:
    return format_time(to_time(ticks))
