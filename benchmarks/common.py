"""What the benchmarks share: the data folder, warm kernels, fresh processes and Markdown tables."""

import os
import subprocess
import sys
import time
from pathlib import Path

import shopwright

DATA = Path(os.environ.setdefault("SHOPWRIGHT_DATA", str(Path(__file__).resolve().parents[2] / "shared" / "data")))
BOOKS = ("pcb-1", "pcb-2", "pcb-3", "pcb-4")


def warm_up() -> None:
    """Load the compiled code, so that no measurement pays for it."""
    for kind in ("pcb", "job-shop"):
        shopwright.solve(shopwright.generate(kind, jobs=12), generations=1)


def command(*arguments: object, **environment: str) -> tuple[float, float, str]:
    """Run `shopwright` in a fresh process. Return its seconds, its peak memory in MB and its output."""
    began = time.perf_counter()
    line = [sys.executable, "-m", "shopwright", *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True, env=os.environ | environment) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{line} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024, output


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{cell:,.0f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )
