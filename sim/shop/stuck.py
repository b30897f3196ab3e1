"""Says what a shop that can never empty is waiting for."""

from collections.abc import Iterator

from ...model.errors import DeadEnd
from ...model.ticks import NEVER, format_time, to_time
from ..dispatch.starting import free_cart
from ..instance.tasks import Task
from ..timing.operations import first_start, mode_on, setup_for
from ..timing.records import BLOCKED, IDLE
from ..timing.setups import NONE
from .dispatcher import Dispatcher
from .fixed_plan import FixedPlan
from .simulated import SimulatedShop

_MOST_NAMED = 8


def dead_end(dispatcher: Dispatcher) -> DeadEnd:
    shop = dispatcher.shop
    running = shop.running
    # Those that hold a machine or are on one come first, and last those that merely wait for others.
    on_machines = {shop.numbered.tasks[station.task].job for station in running.stations if station.task != NONE}
    jobs = sorted(
        shop.traffic.unfinished, key=lambda job: (job not in on_machines, job not in shop.traffic.inside, job)
    )
    reasons = [f"job {shop.numbered.jobs[job].id} {_why(dispatcher, job)}" for job in jobs[:_MOST_NAMED]]
    if len(jobs) > _MOST_NAMED:
        reasons.append(f"and {len(jobs) - _MOST_NAMED:,} more jobs wait")
    stops = (machine.outages[-1].begin for machine in shop.machines if machine.station.stops)
    since = format_time(to_time(max([shop.latest_time, *stops])))
    text = f"the run can never end, as the shop is stuck after {since}: {'; '.join(reasons)}"
    if any(station.phase == BLOCKED for station in running.stations):
        text += ". This is a deadlock, which more buffer space, a lower wip_limit or another policy may avoid"
    return DeadEnd(text)


def _why(dispatcher: Dispatcher, job: int) -> str:
    shop, numbered = dispatcher.shop, dispatcher.shop.numbered
    state, task = shop.running.jobs[job], next(task for task in shop.route(job) if not shop.has_ended(task))
    if state.missing:
        parts = [name for name in numbered.jobs[job].after if numbered.job_index[name] in shop.traffic.unfinished]
        return f"comes after {', '.join(parts)}"
    if job not in shop.traffic.inside:
        limit = numbered.problem.wip_limit
        return f"waits outside, as the shop is at its wip_limit of {limit}" if limit else "has yet to arrive"
    holding = "" if state.holding == NONE else f"blocks {numbered.machines[state.holding].name} and "
    if (machine := shop.running.begun[task.index]) != NONE:
        obstacle = next(_obstacles(dispatcher, task, machine), "gets no working time")
        return f"{holding}is on {numbered.machines[machine].name}, which {obstacle}"
    machines = [state.route] if state.route != NONE else list(task.durations)[:_MOST_NAMED]
    return f"{holding}waits for " + ", or for ".join(
        f"{numbered.machines[m].name}, which {next(_obstacles(dispatcher, task, m), 'never gets to it')}"
        for m in machines
    )


def _obstacles(dispatcher: Dispatcher, task: Task, machine: int) -> Iterator[str]:
    shop, numbered = dispatcher.shop, dispatcher.shop.numbered
    core, running, station = shop.core, shop.running, shop.running.stations[machine]
    pools, mode = numbered.problem.shop.resources, mode_on(core, task.index, machine)
    if station.stops:
        short = " or ".join(pools[pool].name for pool in shop.lending.is_short())
        yield f"is broken, and its repair waits for pool {short}" if short else "is stopped and not resumed"
    if station.phase != IDLE and station.task != task.index:
        yield f"is {'blocked' if station.phase == BLOCKED else 'taken'} by job {_job_of(shop, station.task)}"
    if running.begun[task.index] == NONE:
        plan = dispatcher.plan
        if isinstance(plan, FixedPlan) and plan.covers(task) and (first := plan.next_on(machine)) not in (None, task):
            assert first
            yield f"by the plan does job {_job_of(shop, first.index)} first"
        cart, free = free_cart(core, running, task.index, machine, shop.now)
        if free == NEVER:
            yield f"needs the cart that {numbered.machines[running.carts[cart].machine].name} holds"
        if setup_for(core, running.stations, running.carts, task.index, machine, cart) == NEVER:
            previous = f"after {numbered.family_list[station.family].name}" if station.family >= 0 else "first"
            yield f"is forbidden to do family {numbered.family_list[task.family].name} {previous}"
    for claim in core.claims[mode.first_claim : mode.end_claim]:
        level = running.levels[claim.pool]
        if level.tasks + level.elsewhere + claim.amount > core.capacities[claim.pool]:
            yield f"needs pool {pools[claim.pool].name}, whose units are held"
    if first_start(core.calendars, mode, shop.now, task.durations[machine]) == NEVER:
        yield "has no stretch of working time that is long enough"
    if core.looks_ahead and running.begun[task.index] == NONE:
        yield "cannot take it and still keep the pinned starts and each max_lag"


def _job_of(shop: SimulatedShop, task: int) -> str:
    return shop.numbered.jobs[shop.numbered.tasks[task].job].id
