"""A line with finite buffers, here and in Ciw: the figures and the time. Run: python benchmarks/buffered_line.py"""

import argparse
import time
from statistics import fmean

import ciw
from common import header, row

import shopwright
from shopwright import Arrivals, Estimate, JobType, Problem, Shop, Stage

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--replications", type=int, default=20)
parser.add_argument("--until", type=float, default=50_000)
options = parser.parse_args()

RATE, WARM_UP = 0.075, 2_000
# By stage: its machines, its buffer, and its time here and in Ciw.
LINE = {
    "saw": (1, None, {"distribution": "exponential", "mean": 8}, ciw.dists.Exponential(1 / 8)),
    "mill": (2, 2, {"distribution": "gamma", "mean": 20, "sd": 10}, ciw.dists.Gamma(4, 5)),
    "drill": (1, 1, {"distribution": "uniform", "low": 4, "high": 14}, ciw.dists.Uniform(4, 14)),
}


def in_shopwright(replications: int) -> dict[str, Estimate]:
    shop = Shop([Stage(name, machines, buffer=buffer) for name, (machines, buffer, _, _) in LINE.items()])
    stream = Arrivals(mix=JobType([{name: time} for name, (_, _, time, _) in LINE.items()]), rate=RATE)
    problem = Problem(shop, arrivals=stream, until=options.until)
    found = shopwright.compare(problem, "FIFO", replications=replications, warm_up=WARM_UP, workers=1)
    return {metric: found.mean("FIFO", metric) for metric in found.runs[0].metrics}


def one_run_in_ciw(seed: int) -> dict[str, float]:
    machines, buffers, _, times = zip(*LINE.values(), strict=True)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(RATE), *[None] * (len(LINE) - 1)],
        service_distributions=list(times),
        number_of_servers=list(machines),
        queue_capacities=[float("inf") if buffer is None else buffer for buffer in buffers],
        routing=[[float(to == source + 1) for to in range(len(LINE))] for source in range(len(LINE))],
    )
    ciw.seed(seed)
    run = ciw.Simulation(network)
    run.simulate_until_max_time(options.until + WARM_UP / 2)  # so that all who came in time get through
    records, span = run.get_all_records(), options.until - WARM_UP
    came = {record.id_number: record.arrival_date for record in records if record.node == 1}
    left = {record.id_number: record.exit_date for record in records if record.node == len(LINE)}
    counted = {job for job in left if WARM_UP <= came[job] < options.until}

    def observed(begin: float, end: float) -> float:
        return max(0.0, min(end, options.until) - max(begin, WARM_UP)) / span

    figures = {
        "mean_flow_time": fmean(left[job] - came[job] for job in counted),
        "throughput": sum(WARM_UP < end <= options.until for end in left.values()) / span,
        "mean_wip": sum(observed(came[job], left[job]) for job in left),
    }
    for node, name in enumerate(LINE, 1):
        own, count = [record for record in records if record.node == node], machines[node - 1]
        figures[f"mean_wait_{name}"] = fmean(r.waiting_time for r in own if r.id_number in counted)
        figures[f"mean_queue_{name}"] = sum(observed(r.arrival_date, r.service_start_date) for r in own)
        figures[f"utilization_{name}"] = sum(observed(r.service_start_date, r.service_end_date) for r in own) / count
        if node < len(LINE):
            figures[f"blocked_{name}"] = sum(observed(r.service_end_date, r.exit_date) for r in own) / count
    return figures


def in_ciw(replications: int) -> dict[str, Estimate]:
    runs = [one_run_in_ciw(seed) for seed in range(replications)]
    return {metric: Estimate.of(run[metric] for run in runs) for metric in runs[0]}


found, seconds = [], []
for simulator in (in_shopwright, in_ciw):
    simulator(2)  # so that neither pays for its imports
    began = time.process_time()
    found.append(simulator(options.replications))
    seconds.append(time.process_time() - began)

header(f"Mean of {options.replications} runs", "Shopwright", f"Ciw {ciw.__version__}", "Same within 95%")
for metric, theirs in found[1].items():
    ours = found[0][metric]
    halves = [each.high - each.mean for each in (ours, theirs)]
    agrees = abs(ours.mean - theirs.mean) <= (halves[0] ** 2 + halves[1] ** 2) ** 0.5
    cells = (f"{each.mean:.4g} ± {half:.2g}" for each, half in zip((ours, theirs), halves, strict=True))
    row(metric, *cells, "yes" if agrees else "no")
row("CPU seconds, with the figures", *(f"{each:.1f}" for each in seconds), "")
