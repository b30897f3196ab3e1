"""The scorecard: how far `memetic` ends above the reference on each kind of shop, with PyJobShop beside it if asked.

Where the reference is PyJobShop's result in 40 s on two workers, it is computed once and kept in the user's cache.
"""

import argparse
import json
import math
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import mean

from common import header, row
from scorecard_instances import Instance, instances

import shopwright
from shopwright.model.files import user_cache_folder
from shopwright.optimize.memetic import portfolio
from shopwright.optimize.search import available_cores

REFERENCES = (user_cache_folder() or Path()) / "scorecard-references.json"


def by_peer(problem: shopwright.Problem, seconds: float, workers: int) -> float:
    from peer import by_pyjobshop, can_state  # needs the extra `benchmark`

    return by_pyjobshop(problem, seconds, workers) if can_state(problem) else math.nan


def reference_of(instance: Instance, problem: shopwright.Problem, may_compute: bool) -> float:
    """Not a number if it is PyJobShop's, and neither kept nor to be computed."""
    if instance.reference is not None:
        return instance.reference
    kept = json.loads(REFERENCES.read_text()) if REFERENCES.exists() else {}
    if instance.name not in kept and may_compute:
        kept[instance.name] = by_peer(problem, 40, 2)
        REFERENCES.parent.mkdir(parents=True, exist_ok=True)
        REFERENCES.write_text(json.dumps(kept, indent=1))
    return float(kept.get(instance.name, math.nan))


def percent(gap: float) -> str:
    """A gap is infinite without a schedule, and not a number if the solver was not run."""
    if math.isnan(gap):
        return "not run"
    return f"{gap:.2%}" if gap < math.inf else "unsolved"


def summary(gaps: Sequence[float]) -> str:
    """Return the mean of the instances that have a schedule, and how many have none."""
    solved = [gap for gap in gaps if math.isfinite(gap)]
    if not solved:
        return percent(gaps[0])
    return percent(mean(solved)) + (f", {len(gaps) - len(solved)} unsolved" if len(solved) < len(gaps) else "")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("families", nargs="*", metavar="FAMILY", help="as the scorecard names it; by default, all")
parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="instances with this in their name")
parser.add_argument("--seconds", type=float, default=10)
parser.add_argument("--generations", type=int, help="count work, not seconds")
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--workers", type=int, default=available_cores())
parser.add_argument("--peer", action="store_true", help="run PyJobShop too, for the same time on the same workers")
parser.add_argument("--no-new-references", action="store_true", help="leave out references that are not yet kept")
kinds = {kind.__name__: kind for kind in portfolio.LOCAL_SEARCHES}
parser.add_argument("--without", nargs="+", default=[], choices=kinds, help="leave out these local searches")
options = parser.parse_args()
portfolio.LOCAL_SEARCHES = tuple(kind for name, kind in kinds.items() if name not in options.without)
known = dict.fromkeys(instance.family for instance in instances())
if strangers := [family for family in options.families if family not in known]:
    parser.error(f"there is no family {strangers[0]!r}; there are: {'; '.join(known)}")

budget = {"time_limit": options.seconds} if options.generations is None else {"generations": options.generations}
solvers = ["Shopwright", "PyJobShop"][: 1 + options.peer]
gaps = defaultdict(list)
header("Instance", "Reference", *solvers, *(f"{solver} above" for solver in solvers), "Seconds", "CPU seconds")
for instance in instances():
    if instance.family in (options.families or known) and any(text in instance.name for text in options.only):
        problem = instance.problem()
        reference = reference_of(instance, problem, not options.no_new_references)
        began = time.process_time()
        result = shopwright.solve(problem, seed=options.seed, workers=options.workers, **budget)
        times = f"{result.seconds:.1f}", f"{time.process_time() - began:.1f}"
        values = [result.objective, *([by_peer(problem, options.seconds, options.workers)] if options.peer else [])]
        values = [instance.comparable(value) if math.isfinite(value) else value for value in values]
        gaps[instance.family].append([value / reference - 1 for value in values])
        row(instance.name, reference, *values, *map(percent, gaps[instance.family][-1]), *times)
header("Family", "Instances", *solvers, "Worst of Shopwright")
for family, rows in gaps.items():
    columns = list(zip(*rows, strict=True))
    row(family, len(rows), *map(summary, columns), percent(max(columns[0])))
