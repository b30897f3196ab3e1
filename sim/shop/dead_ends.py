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
    """Return the error for a shop that is stuck. It names first the jobs on machines, which others merely wait for."""
    shop = dispatcher.shop
    stations = shop.running.stations
    on_machines = {shop.numbered.tasks[station.task].job for station in stations if station.task != NONE}
    jobs = sorted(
        shop.traffic.unfinished, key=lambda job: (job not in on_machines, job not in shop.traffic.inside, job)
    )
    reasons = [f"job {shop.numbered.jobs[job].id} {_why_it_waits(dispatcher, job)}" for job in jobs[:_MOST_NAMED]]
    if len(jobs) > _MOST_NAMED:
        reasons.append(f"and {len(jobs) - _MOST_NAMED:,} more jobs wait")
    stops = (machine.outages[-1].begin for machine in shop.machines if machine.station.stops)
    since = format_time(to_time(max([shop.latest_time, *stops])))
    text = f"the run can never end, as the shop is stuck after {since}: {'; '.join(reasons)}"
    if any(station.phase == BLOCKED for station in stations):
        text += ". This is a deadlock, which more buffer space, a lower wip_limit or another policy may avoid"
    return DeadEnd(text)


def _why_it_waits(dispatcher: Dispatcher, job: int) -> str:
    """Return the rest of a sentence that begins with the job's name."""
    shop = dispatcher.shop
    numbered = shop.numbered
    state = shop.running.jobs[job]
    if state.missing:
        parts = [name for name in numbered.jobs[job].after if numbered.job_index[name] in shop.traffic.unfinished]
        return f"comes after {', '.join(parts)}"
    if job not in shop.traffic.inside:
        limit = numbered.problem.wip_limit
        return f"waits outside, as the shop is at its wip_limit of {limit}" if limit else "has yet to arrive"
    task = next(task for task in shop.route(job) if not shop.has_ended(task))
    holding = "" if state.holding == NONE else f"blocks {numbered.machines[state.holding].name} and "

    def with_obstacle(machine: int, otherwise: str) -> str:
        return f"{numbered.machines[machine].name}, which {next(_obstacles(dispatcher, task, machine), otherwise)}"

    if shop.has_begun(task):
        return f"{holding}is on {with_obstacle(shop.running.begun[task.index], 'gets no working time')}"
    machines = [state.route] if state.route != NONE else list(task.durations)[:_MOST_NAMED]
    awaited = [with_obstacle(machine, "never gets to it") for machine in machines]
    return f"{holding}waits for {', or for '.join(awaited)}"


def _obstacles(dispatcher: Dispatcher, task: Task, machine: int) -> Iterator[str]:
    """Yield what keeps the machine from doing the task, as clauses about the machine, the most telling first."""
    shop = dispatcher.shop
    plant = shop.plant
    station = shop.running.stations[machine]
    pools = shop.numbered.problem.shop.resources
    if station.stops:
        awaited = " or ".join(pools[pool].name for pool in shop.pool_usage.awaited_pools())
        yield f"is broken, and its repair waits for pool {awaited}" if awaited else "is stopped and not resumed"
    if station.phase != IDLE and station.task != task.index:
        yield f"is {'blocked' if station.phase == BLOCKED else 'taken'} by job {_job_of(shop, station.task)}"
    if not shop.has_begun(task):
        yield from _obstacles_to_the_setup(dispatcher, task, machine)
    mode = mode_on(plant, task.index, machine)
    for claim in plant.claims[mode.first_claim : mode.end_claim]:
        level = shop.running.levels[claim.pool]
        if level.tasks + level.elsewhere + claim.amount > plant.capacities[claim.pool]:
            yield f"needs pool {pools[claim.pool].name}, whose units are held"
    if first_start(plant.calendars, mode, shop.now, task.durations[machine]) == NEVER:
        yield "has no stretch of working time that is long enough"
    if plant.looks_ahead and not shop.has_begun(task):
        yield "cannot take it and still keep the pinned starts and each max_lag"


def _obstacles_to_the_setup(dispatcher: Dispatcher, task: Task, machine: int) -> Iterator[str]:
    shop = dispatcher.shop
    numbered = shop.numbered
    running = shop.running
    plan = dispatcher.plan
    if isinstance(plan, FixedPlan) and plan.covers(task):
        first = plan.next_on(machine)
        if first is not None and first is not task:
            yield f"by the plan does job {_job_of(shop, first.index)} first"
    cart, free = free_cart(shop.plant, running, task.index, machine, shop.now)
    if free == NEVER:
        yield f"needs the cart that {numbered.machines[running.carts[cart].machine].name} holds"
    if setup_for(shop.plant, running.stations, running.carts, task.index, machine, cart) == NEVER:
        mounted = running.stations[machine].family
        position = f"after {numbered.family_list[mounted].name}" if mounted >= 0 else "first"
        yield f"is forbidden to do family {numbered.family_list[task.family].name} {position}"


def _job_of(shop: SimulatedShop, task: int) -> str:
    return shop.numbered.jobs[shop.numbered.tasks[task].job].id
