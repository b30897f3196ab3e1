"""What the benchmarks share: the data folder, warm kernels, fresh processes and Markdown tables."""

import os
import subprocess
import sys
from pathlib import Path

import shopwright

DATA = Path(os.environ.setdefault("SHOPWRIGHT_DATA", str(Path(__file__).resolve().parents[2] / "shared" / "data")))
BOOKS = ("pcb-1", "pcb-2", "pcb-3", "pcb-4")

# A process inherits its parent's peak memory, so a small one in between starts the command.
_MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def warm_up() -> None:
    """Load the compiled code, so that no measurement pays for it."""
    for kind in ("pcb", "job-shop"):
        shopwright.solve(shopwright.generate(kind, jobs=12), generations=1)


def command(*arguments: object, python: str = sys.executable, **environment: str) -> tuple[float, float, str]:
    """Run the `shopwright` of that Python in a fresh process. Return its seconds, peak memory in MB and output."""
    line = [sys.executable, "-S", "-c", _MEASURE, python, "-m", "shopwright", *map(str, arguments)]
    done = subprocess.run(line, stdout=subprocess.PIPE, text=True, env=os.environ | environment, check=True)
    output, _, figures = done.stdout.rstrip().rpartition("\n")
    seconds, kilobytes = map(float, figures.split())
    return seconds, kilobytes / 1024, output


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{cell:,.0f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )
