"""Time and memory of each main command in a fresh process, at the usual size and beyond, and of the first run."""

import json
import tempfile
from pathlib import Path

from common import command, header, row, warm_up

SIZES = (  # what `generate` is given, and the time limit
    ("165 PCB orders", ("pcb", "--jobs", 165), 10),
    ("1,600 PCB orders", ("pcb", "--jobs", 1_600), 30),
    ("20,000 PCB orders", ("pcb", "--jobs", 20_000), 10),
    ("500 job shop operations", ("job-shop", "--jobs", 25, "--set", "machines=20"), 10),
    ("5,000 job shop operations", ("job-shop", "--jobs", 100, "--set", "machines=50"), 10),
)


def shown(seconds: float, memory: float, _: str) -> str:
    return f"{seconds:.1f} s, {memory:.0f} MB"


warm_up()
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    scenario, out = folder / "scenario.toml", folder / "out"
    header("Size", "Limit", "optimize", "Searched", "Gap", "simulate", "replan, 1 s", "check", "plot")
    for label, kind, limit in SIZES:
        command("generate", *kind, "--seed", 100, "--out", folder)
        optimized = command("optimize", scenario, "--time-limit", limit, "--out", out, "--json")
        summary = json.loads(optimized[2])
        others = (
            command("simulate", scenario, "--rule", "EDD", "--out", folder / "other"),
            command("replan", out, "--at", summary["metrics"]["makespan"] / 3, "--time-limit", 1),
            command("check", out),
            command("plot", out),
        )
        searched, gap = f"{summary['seconds']:.1f} s", f"{summary['gap']:.1%}"
        row(label, f"{limit} s", shown(*optimized), searched, gap, *(shown(*other) for other in others))

    header("Start", "Whole command")
    command("generate", "pcb", "--out", folder)
    row("--help", f"{min(command('--help')[0] for _ in range(3)):.2f} s")
    for method in ("rule-switching", "memetic"):
        line = ("optimize", scenario, "--method", method, "--generations", 1, "--out", out)
        for run in ("first run, which compiles", "later run"):
            row(f"{method}, one generation, {run}", shown(*command(*line, NUMBA_CACHE_DIR=str(folder / method))))
