"""A line with finite buffers, here and in Ciw: the figures and the time. Run: python benchmarks/buffered_line.py"""

import argparse
import time
from statistics import fmean

import ciw
from common import header, row

import shopwright
from shopwright import Arrivals, JobType, Problem, Shop, Stage
from shopwright.sim.stochastic.sampling import Sampler, Seed

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--replications", type=int, default=20)
parser.add_argument("--until", type=float, default=50_000)
options = parser.parse_args()

RATE, WARM_UP = 0.075, 2_000
LINE = {  # by stage: its machines, its buffer and its time
    "saw": (1, None, {"distribution": "exponential", "mean": 8}),
    "mill": (2, 2, {"distribution": "gamma", "mean": 20, "sd": 10}),
    "drill": (1, 1, {"distribution": "uniform", "low": 4, "high": 14}),
}
PROBLEM = Problem(
    Shop([Stage(name, machines, buffer=buffer) for name, (machines, buffer, _) in LINE.items()]),
    arrivals=Arrivals(mix=JobType([{name: time} for name, (_, _, time) in LINE.items()]), rate=RATE),
    until=options.until,
)


class ByJob(ciw.dists.Distribution):
    """Gives Ciw the times that Shopwright draws, so that the figures of each run can be held side by side."""

    def __init__(self, times: list[float]) -> None:
        self.times = times

    def sample(self, t: float | None = None, ind: ciw.Individual | None = None) -> float:
        return self.times[ind.id_number - 1]


def in_shopwright(replications: int) -> list[dict[str, float]]:
    found = shopwright.compare(PROBLEM, "FIFO", replications=replications, warm_up=WARM_UP, workers=1)
    return [dict(run.metrics) for run in found.runs]


def one_run_in_ciw(replication: int) -> dict[str, float]:
    (stream,), (machines, buffers, _) = Sampler(PROBLEM).streams(Seed(0, replication)), zip(*LINE.values(), strict=True)
    releases = stream.releases.tolist()
    gaps = [later - earlier for earlier, later in zip([0, *releases], [*releases, float("inf")], strict=True)]
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential(gaps), *[None] * (len(LINE) - 1)],
        service_distributions=[
            ByJob(step[name].tolist()) for name, step in zip(LINE, stream.types[0].times, strict=True)
        ],
        number_of_servers=list(machines),
        queue_capacities=[float("inf") if buffer is None else buffer for buffer in buffers],
        routing=[[float(to == source + 1) for to in range(len(LINE))] for source in range(len(LINE))],
    )
    run = ciw.Simulation(network)
    run.simulate_until_max_customers(len(releases), method="Finish")
    records, span = run.get_all_records(), options.until - WARM_UP
    came = {record.id_number: record.arrival_date for record in records if record.node == 1}
    left = {record.id_number: record.exit_date for record in records if record.node == len(LINE)}
    counted = {job for job in left if came[job] >= WARM_UP}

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


def in_ciw(replications: int) -> list[dict[str, float]]:
    return [one_run_in_ciw(replication) for replication in range(replications)]


found, seconds = [], []
for simulator in (in_shopwright, in_ciw):
    simulator(options.replications if simulator is in_shopwright else 1)  # neither pays for imports or compilation
    began = time.process_time()
    found.append(simulator(options.replications))
    seconds.append(time.process_time() - began)

header(f"Mean of {options.replications} runs", "Shopwright", f"Ciw {ciw.__version__}", "Largest difference in a run")
for metric in found[1][0]:
    ours, theirs = ([run[metric] for run in runs] for runs in found)
    largest = max(abs(one - other) for one, other in zip(ours, theirs, strict=True))
    row(metric, f"{fmean(ours):.6g}", f"{fmean(theirs):.6g}", f"{largest:.1e}")
row("CPU seconds, with the draws and figures", *(f"{each:.1f}" for each in seconds), "")
