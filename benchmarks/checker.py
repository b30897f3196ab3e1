"""How the checker's time grows with the schedule, on a plant that has every kind of constraint."""

import time

from common import header, row

from shopwright import Calendar, FamilySetup, Job, Machine, Operation, Problem, Schedule, Shop, ShopState, Stage, check
from shopwright.model import ScheduledOperation
from shopwright.model.job import Pin
from shopwright.model.resource import Resource

LANES, CYCLE = 10, 30  # in each cycle, each lane makes one job: on a press, in an oven, and at a bench
SIZES = (10_000, 100_000)


def valid_schedule(operations: int) -> Schedule:
    """Its first third has started."""
    cycles = operations // (3 * LANES)
    day = Calendar(((0, 25),), CYCLE, outages=tuple((n * CYCLE + 23, n * CYCLE + 24) for n in range(cycles)))

    def machines(stage: str) -> list[Machine]:
        return [Machine(f"{stage}-{lane}", calendar=day) for lane in range(LANES)]

    stages = [
        Stage("press", machines("press"), FamilySetup(1, 3), "anticipatory", 2, {"setters": "setup"}, blocking=True),
        Stage("oven", machines("oven"), 1, needs={"operators": "both"}, interruptible=False),
        Stage("bench", machines("bench"), buffer=2),
    ]
    jobs, rows = [], []
    for cycle in range(cycles):
        for lane in range(LANES):
            name, family, begin = f"{cycle}-{lane}", f"f{lane // 2}", cycle * CYCLE
            route = [
                Operation({"press": 5}, max_lag=2),
                Operation({"oven": 5}, lag=1, pin=Pin(start=begin + 10) if lane == 0 else None),
                Operation({"bench": 5}),
            ]
            jobs.append(Job(name, route, family=family, after=[f"{cycle - 1}-{lane}"] if cycle else []))
            for number, (stage, times) in enumerate(
                zip(stages, [(0, 1, 3, 8), (9, 10, 10, 15), (16, 16, 16, 21)], strict=True), 1
            ):
                machine = stage.machines[lane].name
                rows.append(ScheduledOperation(name, number, stage.name, machine, family, *(begin + t for t in times)))
    pools = [Resource(name, LANES, Calendar(((0, 20),), CYCLE)) for name in ("setters", "operators")]
    now = cycles // 3 * CYCLE
    state = ShopState(now, [each for each in rows if each.start < now])
    return Schedule(Problem(Shop(stages, resources=pools), jobs, state=state, wip_limit=LANES), rows)


def heaped(schedule: Schedule) -> Schedule:
    """All cycles at once, so that nearly every operation clashes with thousands of others."""
    rows = [ScheduledOperation(*each[:5], *(moment % CYCLE for moment in each[5:])) for each in schedule.operations]
    return Schedule(schedule.problem, rows)


header("Operations", "Schedule", "Violations", "CPU time", "For each operation")
for size in SIZES:
    valid = valid_schedule(size)
    for label, schedule in (("valid", valid), ("all at once", heaped(valid))):
        began = time.process_time()
        found = check(schedule)
        seconds, count = time.process_time() - began, len(schedule.operations)
        row(f"{count:,}", label, f"{len(found):,}", f"{seconds:.2f} s", f"{seconds / count * 1e6:.0f} µs")
