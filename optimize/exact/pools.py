"""Pools in the exact model: the amounts that tasks and started operations hold never exceed the capacity."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...model.resource import Need
from ...model.ticks import to_ticks
from .variables import Placement, Variables


class _Claim(NamedTuple):
    pool: str
    amount: int  # in millionths
    interval: Any


def add_pools(variables: Variables) -> None:
    pools = variables.work.problem.shop._pools
    if not pools:
        return
    claims = [
        claim
        for placement in variables.within_budget(variables.placements)
        for claim in _task_claims(variables, placement)
    ]
    claims += _started_claims(variables)
    by_pool: dict[str, list[_Claim]] = defaultdict(list)
    for claim in claims:
        by_pool[claim.pool].append(claim)
    for name, pool_claims in by_pool.items():
        _add_cumulative(variables, name, pools[name].capacity, pool_claims)


def _add_cumulative(variables: Variables, pool: str, capacity: float, claims: list[_Claim]) -> None:
    unit = math.gcd(*(claim.amount for claim in claims))
    demands = [claim.amount // unit for claim in claims]
    limit: Any = _millionths(capacity) // unit
    for is_assumed in variables.assuming(f"pool {pool!r} has a capacity of {capacity:g}"):
        limit += sum(demands) * (1 - is_assumed)  # without the assumption, there is room for all
    variables.model.add_cumulative([claim.interval for claim in claims], demands, limit)


def _millionths(amount: float) -> int:
    """Return the amount in millionths, rounded down so that three thirds fit into one."""
    return max(1, math.floor(amount * 1e6 + 1e-6))


def _task_claims(variables: Variables, placement: Placement) -> Iterator[_Claim]:
    machines_by_need: dict[tuple[str, Need], list[Any]] = defaultdict(list)
    for machine, chosen in placement.machines.items():
        for pool, need in variables.work.conditions(placement.task, machine).needs.items():
            machines_by_need[pool, need].append(chosen)
    spans = {
        "setup": (placement.setup_start, placement.setup_end),
        "processing": (placement.start, placement.end),
        "both": (placement.first_work, placement.end),
    }
    for (pool, need), literals in machines_by_need.items():
        begin, end = spans[need.during]
        if begin is not end:
            is_present = True if len(literals) == len(placement.machines) else variables.any_of(literals)
            yield _Claim(pool, _millionths(need.amount), variables.interval(begin, end, is_present))


def _started_claims(variables: Variables) -> Iterator[_Claim]:
    """Yield what the started operations hold from now on."""
    now = variables.numbered.now
    problem = variables.work.problem
    for row in problem.state.started:
        end = to_ticks(row.end)
        if end <= now:
            continue
        setup_start = to_ticks(row.setup_start)
        setup_end = to_ticks(row.setup_end)
        start = to_ticks(problem.incidents.first_start(row))
        spans = {
            "setup": (setup_start, setup_end),
            "processing": (start, end),
            "both": (setup_start if setup_start < setup_end else start, end),
        }
        for pool, need in variables.work.conditions_of_row(row).needs.items():
            held_from, held_until = (variables.units(max(now, tick)) for tick in spans[need.during])
            if held_from < held_until:
                interval = variables.model.new_fixed_size_interval_var(held_from, held_until - held_from, "")
                yield _Claim(pool, _millionths(need.amount), interval)
