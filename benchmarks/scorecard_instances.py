"""The scorecard's instances: readers for its formats, and the changes that turn one instance into several shops."""

import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from common import DATA

import shopwright
from shopwright import Calendar, Job, Machine, Objective, Operation, Problem, SetupMatrix, Shop, Stage
from shopwright.model.resource import Resource

SHOPS = DATA / "scorecard"
PLANTS = DATA / "plants"
DAY_SHIFT = Calendar(((0, 960),), 1440)


class Instance(NamedTuple):
    """A `reference` of None is what PyJobShop reaches in a long run."""

    family: str
    folder: Path
    file: str
    change: str
    reference: float | None

    @property
    def name(self) -> str:
        return ", ".join(filter(None, (self.file.rpartition(".")[0], self.change)))

    def problem(self) -> Problem:
        read = shopwright.load if self.folder == PLANTS else READERS[self.file.partition("/")[0]]
        return changed(read(self.folder / self.file), self.change)

    def comparable(self, objective: float) -> float:
        """The objective in the reference's terms."""
        return DAY_SHIFT.working_time(0, objective) if self.change == "nights" else objective


def instances() -> list[Instance]:
    """Return the pure shops, and then the plants."""
    listed = []
    for folder in (SHOPS, PLANTS):
        for row in csv.DictReader((folder / f"{folder.name}.csv").read_text().splitlines()):
            reference = None if row["reference"] == "peer" else float(row["reference"])
            listed.append(Instance(row["family"], folder, row["file"], row.get("change", ""), reference))
    return listed


def changed(problem: Problem, change: str) -> Problem:
    stages, jobs = problem.shop.stages, problem.jobs
    if change == "far due dates":
        due = [replace(job, due=100_000) for job in jobs]
        return replace(problem, jobs=due, objective=Objective.parse("makespan+tardiness"))
    if change == "tight due dates":
        fifth = len(jobs) // 5
        weights = [4] * fifth + [2] * (len(jobs) - 2 * fifth) + [1] * fifth
        work = [sum(min(op.times.values()) for op in job.operations) for job in jobs]
        due = [replace(job, due=14 * own // 10, weight=w) for job, own, w in zip(jobs, work, weights, strict=True)]
        return replace(problem, jobs=due, objective=Objective.parse("weighted-tardiness"))
    if change == "no-wait":
        routes = [[*(replace(op, max_lag=0) for op in job.operations[:-1]), job.operations[-1]] for job in jobs]
        return replace(problem, jobs=[replace(job, operations=ops) for job, ops in zip(jobs, routes, strict=True)])
    if change == "nights":
        shop = Shop([replace(s, machines=[replace(m, calendar=DAY_SHIFT) for m in s.machines]) for s in stages])
    elif change == "blocking":
        shop = Shop([replace(stage, blocking=True) for stage in stages])
    elif change.endswith(" operators"):
        pool = Resource("operators", int(change.split()[0]))
        shop = Shop([replace(stage, needs={pool.name: "processing"}) for stage in stages], resources=[pool])
    elif change:
        raise ValueError(f"the scorecard names an unknown change, {change!r}")
    else:
        return problem
    return replace(problem, shop=shop)


def _lines(path: Path) -> list[list[int]]:
    lines = (line.partition("#")[0].split() for line in path.read_text().splitlines())
    return [list(map(int, words)) for words in lines if words]


def _numbers(path: Path) -> Iterator[int]:
    return (number for line in _lines(path) for number in line)


def _single_machines(count: int) -> Shop:
    return Shop([Stage(f"m{number}", [Machine(f"m{number}")]) for number in range(count)])


def _flow(numbers: Iterator[int], jobs: int, stages: int) -> list[Job]:
    routes = [[Operation({f"m{m}": time}) for m, time in enumerate(islice(numbers, stages))] for _ in range(jobs)]
    return [Job(f"j{number}", route) for number, route in enumerate(routes)]


def _pairs(values: Sequence[int]) -> list[tuple[str, int]]:
    return [(f"m{machine}", time) for machine, time in zip(values[::2], values[1::2], strict=True) if machine >= 0]


def job_shop(path: Path) -> Problem:
    (_, machines), *lines = _lines(path)
    routes = [[Operation({machine: time}) for machine, time in _pairs(line) if time] for line in lines]
    return Problem(_single_machines(machines), [Job(f"j{number}", route) for number, route in enumerate(routes)])


def assembly(path: Path) -> Problem:
    """Each stretch of operations without a fork or a join is a job."""
    (count, arcs, machines), *lines = _lines(path)
    before, after = defaultdict(list), defaultdict(list)
    for earlier, later in lines[:arcs]:
        before[later].append(earlier)
        after[earlier].append(later)
    follower = {one: after[one][0] for one in range(count) if len(after[one]) == 1 == len(before[after[one][0]])}
    chains = [[first] for first in range(count) if first not in follower.values()]
    for chain in chains:
        while chain[-1] in follower:
            chain.append(follower[chain[-1]])
    jobs = []
    for chain in chains:
        route = [Operation(dict(_pairs(lines[arcs + number][1:]))) for number in chain]
        jobs.append(Job(f"j{chain[-1]}", route, after=[f"j{number}" for number in before[chain[0]]]))
    return Problem(_single_machines(machines), jobs)


def flow_shop(path: Path) -> Problem:
    numbers = _numbers(path)
    jobs, machines = islice(numbers, 2)
    return Problem(_single_machines(machines), _flow(numbers, jobs, machines))


def flow_shop_with_setups(path: Path) -> Problem:
    numbers = _numbers(path)
    count, machines = islice(numbers, 2)
    jobs = _flow(numbers, count, machines)
    stages = []
    for stage in _single_machines(machines).stages:
        matrix = {previous.id: {job.id: next(numbers) for job in jobs} for previous in jobs}
        stages.append(replace(stage, setup=SetupMatrix(matrix), setup_timing="anticipatory"))
    return Problem(Shop(stages), jobs)


def hybrid_flow_shop(path: Path) -> Problem:
    numbers = _numbers(path)
    jobs, stages = islice(numbers, 2)
    shop = Shop([Stage(f"m{number}", size) for number, size in enumerate(islice(numbers, stages))])
    return Problem(shop, _flow(numbers, jobs, stages))


def unrelated_machines(path: Path) -> Problem:
    numbers = _numbers(path)
    jobs, machines = islice(numbers, 2)
    names = [f"m{number}" for number in range(machines)]
    operations = [Operation({name: next(numbers) for name in names}) for _ in range(jobs)]
    return Problem(Shop([Stage("all", names)]), [Job(f"j{number}", [op]) for number, op in enumerate(operations)])


def one_machine_with_setups(path: Path) -> Problem:
    parts = re.split(r"Process Times:|Weights:|Duedates:|Setup Times:|End Problem", path.read_text())
    times, weights, dues, setups = ([int(word) for word in part.split()] for part in parts[1:5])
    matrix: dict[str, dict[str, float]] = defaultdict(dict)
    for previous, following, time in zip(setups[::3], setups[1::3], setups[2::3], strict=True):
        matrix[f"j{previous}"][f"j{following}"] = time
    initial = matrix.pop("j-1")
    jobs = [
        Job(f"j{number}", [Operation({"m": time})], due=due, weight=weight)
        for number, (time, weight, due) in enumerate(zip(times, weights, dues, strict=True))
    ]
    shop = Shop([Stage("m", 1, SetupMatrix(dict(matrix), initial))])
    return Problem(shop, jobs, objective=Objective.parse("weighted-tardiness"))


READERS: dict[str, Callable[[Path], Problem]] = {
    "job-shop": job_shop,
    "flexible-job-shop": shopwright.load,
    "assembly": assembly,
    "flow-shop": flow_shop,
    "flow-shop-setups": flow_shop_with_setups,
    "hybrid-flow-shop": hybrid_flow_shop,
    "unrelated-machines": unrelated_machines,
    "one-machine-setups": one_machine_with_setups,
}
