"""`memetic` on made-up plants with pools and calendars: its gain on the rules, and a command's time and memory."""

import argparse
import json
import random
import tempfile
from pathlib import Path

from common import command, header, row

import shopwright
from shopwright import Calendar, FamilySetup, Job, Machine, Operation, Problem, Resource, Shop, Stage

STAGES, STEPS, DAY = 8, 5, 1440
TWO_SHIFTS, LONG_DAY = Calendar(((0, 960),), DAY), Calendar(((0, 720),), DAY)


def plant(operations: int, is_flow: bool, seed: int = 0) -> Problem:
    """16 machines on two shifts share 11 operators, 2 setters with a shorter day, and a mould for each family."""
    rng, families = random.Random(seed), [f"F{number}" for number in range(12)]
    pools = [Resource("operators", 11, TWO_SHIFTS), Resource("setters", 2, LONG_DAY)]
    pools += [Resource(f"mould-{family}", 1) for family in families]
    stages = [
        Stage(
            f"s{number}",
            [Machine(f"s{number}{letter}", calendar=TWO_SHIFTS) for letter in "ab"],
            FamilySetup(0, 15),
            needs={"operators": "processing", "setters": "setup"},
        )
        for number in range(STAGES)
    ]
    jobs = []
    for number in range(operations // STEPS):
        family, route = rng.choice(families), rng.sample(range(STAGES), STEPS)
        steps = [
            Operation({f"s{stage}": rng.randint(20, 140)}, needs={f"mould-{family}": "both"} if stage == 0 else None)
            for stage in (sorted(route) if is_flow else route)
        ]
        jobs.append(Job(f"j{number}", steps, due=DAY * (2 + number // 18), family=family))
    return Problem(Shop(stages, resources=pools), jobs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, nargs="+", default=[200, 2_000, 20_000])
    parser.add_argument("--seconds", type=float, default=10)
    options = parser.parse_args()
    header("Operations", "Routes", "Best fixed rule", "memetic", "Lower bound", "Searched", "Whole command", "Memory")
    with tempfile.TemporaryDirectory() as name:
        scenario, out = Path(name) / "scenario.toml", Path(name) / "out"
        for is_flow in (True, False):
            shopwright.solve(plant(100, is_flow), generations=60)  # so that no measurement pays for compiling
            for operations in options.operations:
                shopwright.save_scenario(plant(operations, is_flow), scenario)
                seconds, memory, text = command(
                    "optimize", scenario, "--time-limit", options.seconds, "--out", out, "--json"
                )
                summary = json.loads(text)
                values = summary["baseline"]["objective"], summary["objective"], summary["lower_bound"]
                times = f"{summary['seconds']:.1f} s", f"{seconds:.1f} s"
                row(
                    f"{operations:,}",
                    "flow" if is_flow else "any order",
                    *map(float, values),
                    *times,
                    f"{memory:.0f} MB",
                )
