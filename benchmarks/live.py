"""Rescheduling beside fixed rules, and the time of a replication. Run: python benchmarks/live.py [--help]"""

import argparse
import time

from common import header, row, warm_up

import shopwright
from shopwright.rules.dispatching import RULE_NAMES, RULES

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--replications", type=int, default=20)
replications = parser.parse_args().replications


def shown(estimate: shopwright.Estimate) -> str:
    return f"{estimate.mean:,.1f} ± {estimate.high - estimate.mean:.1f}"


warm_up()
job_shop, line = shopwright.load("dynamic-job-shop"), shopwright.load("pcb-live")
header("Shop", "Policy", "Objective", "Best rule", "Its objective", "Paired difference", "Rules beaten with 95%")
for problem, routing, policy, rules in (
    (job_shop, "random", "reschedule:FIFO", ["FIFO"]),
    (job_shop, "pooled", "reschedule", list(RULES)),
    (line, "pooled", "reschedule", list(RULE_NAMES)),
):
    found = shopwright.compare(problem, [policy, *rules], routing=routing, replications=replications, seed=1)
    best = min(rules, key=lambda rule: found.mean(rule).mean)
    beaten = sum(found.difference(rule).low > 0 for rule in rules)
    figures = shown(found.mean(policy)), best, shown(found.mean(best)), shown(found.difference(policy, against=best))
    row(f"{problem.name}, {routing}", policy, *figures, f"{beaten} of {len(rules)}")

header("One replication of 300 jobs", "Mean seconds of 3")
for policy, routing in (("FIFO", "pooled"), ("reschedule:FIFO", "random"), ("reschedule", "pooled")):
    began = time.perf_counter()
    shopwright.compare(job_shop, [policy], routing=routing, replications=3, workers=1)
    row(policy, f"{(time.perf_counter() - began) / 3:.2f}")
