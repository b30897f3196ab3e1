"""Measure how long it takes to write a result folder, for a real order book and for multiples of it.

Each measurement runs in a fresh process, so that it includes importing the libraries that draw and write.
Run: python benchmarks/writing.py [--copies 1 15 122] [--repeats 3]
"""

import argparse
import multiprocessing
import os
import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path

DATA = Path(os.environ.get("SHOPWRIGHT_DATA", Path(__file__).parents[2] / "shared" / "data"))


def make_result(copies):
    """The first order book, `copies` times in a row; a short search gives the single one all three charts."""
    from shopwright import simulate, solve
    from shopwright.scenarios import load

    problem = load(DATA / "pcb" / "input.xlsx", shop="pcb", sheet="dataset 1")
    if copies == 1:
        return solve(problem, method="rule-switching", generations=5, seed=1)
    span = max(job.due for job in problem.jobs)
    jobs = [
        replace(job, id=f"{job.id}-{copy}", release=copy * span, due=job.due + copy * span)
        for copy in range(copies)
        for job in problem.jobs
    ]
    return simulate(replace(problem, jobs=jobs), "EDD")


def measure(result):
    with tempfile.TemporaryDirectory() as folder:
        began, cpu_began = time.perf_counter(), time.process_time()
        from shopwright.report import save_result

        paths = save_result(result, folder)
        return time.perf_counter() - began, time.process_time() - cpu_began, sum(path.stat().st_size for path in paths)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--copies", type=int, nargs="+", default=[1, 15, 122], help="sizes, in order books")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print("operations  seconds  processor seconds  megabytes  (medians)")
    for copies in arguments.copies:
        result = make_result(copies)
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            runs = [pool.apply(measure, (result,)) for _ in range(arguments.repeats)]
        seconds, cpu, size = map(statistics.median, zip(*runs, strict=True))
        print(f"{len(result.schedule.operations):10,}  {seconds:7.2f}  {cpu:17.2f}  {size / 1e6:9.1f}")


if __name__ == "__main__":
    main()
