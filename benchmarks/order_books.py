"""`memetic` on the real PCB order books, and on generated ones. Run: python benchmarks/order_books.py [--help]"""

import argparse
from statistics import median

from common import BOOKS, header, row, warm_up

import shopwright

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seconds", type=float, default=10)
parser.add_argument("--seeds", type=int, default=5)
parser.add_argument("--generated", type=int, default=0, help="use so many generated order books instead")
options = parser.parse_args()

warm_up()
problems = [shopwright.generate("pcb", seed=100 + n) for n in range(options.generated)] or map(shopwright.load, BOOKS)
header("Order book", "Best fixed rule", "Median", "Best", "Worst", "Most tardiness", "Lower bound", "Gap", "Seconds")
for problem in problems:
    results = [shopwright.solve(problem, time_limit=options.seconds, seed=seed) for seed in range(options.seeds)]
    values, bound = [result.objective for result in results], results[0].lower_bound
    row(
        problem.name,
        results[0].baseline.objective,
        *(median(values), min(values), max(values)),
        max(result.metrics.total_tardiness for result in results),
        bound,
        f"{median(values) / bound - 1:.1%}",
        f"{max(result.seconds for result in results):.2f}",
    )
