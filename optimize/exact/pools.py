"""Pools in the exact model: the amounts that tasks and started operations hold never exceed the capacity."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ...model.resource import Need
from ...model.ticks import to_ticks
from .variables import Placement, Variables

Claim = tuple[str, Need, Any]  # a pool, what is needed of it, and the interval in which that is held


def add_pools(variables: Variables) -> None:
    pools = variables.work.problem.shop._pools
    if not pools:
        return
    claims: dict[str, list[tuple[Any, int]]] = defaultdict(list)
    open_claims = [claim for own in variables.in_time(variables.placements) for claim in _claims(variables, own)]
    for pool, need, interval in [*open_claims, *_started_claims(variables)]:
        claims[pool].append((interval, _millionths(need.amount)))
    for pool, own in claims.items():
        intervals, amounts = zip(*own, strict=True)
        unit = math.gcd(*amounts)
        capacity: Any = _millionths(pools[pool].capacity) // unit
        for guard in variables.guard(f"pool {pool!r} has a capacity of {pools[pool].capacity:g}"):
            capacity += sum(amounts) // unit * (1 - guard)
        variables.model.add_cumulative(intervals, [amount // unit for amount in amounts], capacity)


def _millionths(amount: float) -> int:
    """Rounded down, so that three thirds fit in one."""
    return max(1, math.floor(amount * 1e6 + 1e-6))


def _claims(variables: Variables, own: Placement) -> Iterator[Claim]:
    users: dict[tuple[str, Need], list[Any]] = defaultdict(list)
    for machine, chosen in own.machines.items():
        for pool, need in variables.work.conditions(own.task, machine).needs.items():
            users[pool, need].append(chosen)
    spans = {"setup": (own.begin, own.setup_end), "processing": (own.start, own.end), "both": (own.first_work, own.end)}
    for (pool, need), literals in users.items():
        begin, end = spans[need.during]
        if begin is not end:
            is_present = True if len(literals) == len(own.machines) else variables.any_of(literals)
            yield pool, need, variables.interval(begin, end, is_present)


def _started_claims(variables: Variables) -> Iterator[Claim]:
    now = variables.numbered.now
    problem = variables.work.problem
    for row in problem.state.started:
        begin, setup_end, _, end = map(to_ticks, row[5:])
        start = to_ticks(problem.incidents.first_start(row))
        spans = {"setup": (begin, setup_end), "processing": (start, end)}
        spans["both"] = begin if begin < setup_end else start, end
        for pool, need in variables.work.conditions_of(row).needs.items() if end > now else ():
            first, last = (variables.units(max(now, tick)) for tick in spans[need.during])
            if first < last:
                yield pool, need, variables.model.new_fixed_size_interval_var(first, last - first, "")
