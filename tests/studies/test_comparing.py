"""Comparisons: their statistics, and the same results wherever and however often they are run."""

import statistics
from dataclasses import replace

import pytest
from small_shops import job, one_machine

from shopwright import Distribution, Estimate, InputError, Variation, compare, load, save_findings, simulate


@pytest.fixture(scope="module")
def shop():
    problem = load("dynamic-job-shop")
    return replace(problem, arrivals=[replace(problem.arrivals[0], jobs=60)])


@pytest.fixture(scope="module")
def local(shop):
    return compare(shop, ["MWCR", "LWKR"], replications=12, workers=1)


def test_an_estimate_is_students_interval():
    assert Estimate.of([1, 2, 3]) == pytest.approx((2, 2 - 4.302653 / 3**0.5, 2 + 4.302653 / 3**0.5))
    assert Estimate.of([5]) == (5, None, None)


def test_each_replication_is_the_run_that_simulate_makes(shop, local):
    flows = [simulate(shop, "LWKR", replication=number).metrics.mean_flow_time for number in range(12)]
    assert local.mean("LWKR", "mean_flow_time").mean == pytest.approx(statistics.mean(flows))
    assert local.difference("LWKR").mean == pytest.approx(local.mean("LWKR").mean - local.mean("MWCR").mean)
    assert local.difference("LWKR").high < 0


def test_the_warm_up_leaves_out_early_jobs():
    problem = one_machine([job("a", ("m", 10)), job("b", ("m", 2), release=5)])
    assert compare(problem, ["FIFO"], replications=1, warm_up=5).mean("FIFO", "mean_flow_time").mean == 7
    with pytest.raises(InputError, match="no job is released after the warm-up"):
        compare(problem, ["FIFO"], replications=1, warm_up=6)


def test_how_likely_each_job_of_a_fixed_plan_is_to_be_late():
    problem = one_machine([job("a", ("m", 10), due=10), job("b", ("m", 10), due=100)])
    varying = replace(problem, variations=[Variation(Distribution("uniform", {"low": 0.75, "high": 1.75}))])
    chances = compare(varying, [simulate(problem).schedule], replications=200, workers=1).late_chances("fixed plan")
    assert chances == pytest.approx({"a": 0.75, "b": 0}, abs=0.08)


def test_processes_give_the_same_results_even_for_a_lambda(shop, local):
    policies = {"MWCR": "MWCR", "LWKR": lambda waiting: waiting.remaining}
    assert compare(shop, policies, replications=12, workers=2).runs == local.runs


def test_an_interrupted_comparison_resumes(shop, local, tmp_path):
    def interrupt(done, _):
        if done == 5:
            raise KeyboardInterrupt

    options, seen = {"replications": 12, "workers": 1, "checkpoint": tmp_path / "runs"}, []
    with pytest.raises(KeyboardInterrupt):
        compare(shop, ["MWCR", "LWKR"], on_progress=interrupt, **options)
    with (tmp_path / "runs").open("a") as file:
        file.write('\n{"run": "cut sh')
    assert compare(shop, ["MWCR", "LWKR"], on_progress=lambda done, _: seen.append(done), **options).runs == local.runs
    assert seen == list(range(5, 25))
    seen.clear()
    compare(shop, ["MWCR"], seed=1, on_progress=lambda done, _: seen.append(done), **options)
    assert seen[0] == 0


def test_a_cluster_gives_the_same_results_although_a_worker_is_killed(shop, local):
    import os
    import signal
    import subprocess
    import sys

    from distributed import Client, LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_port=0) as cluster:
        address = cluster.scheduler_address
        options = ["--nthreads", "2", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]

        def kill_one(done, _):
            if done == 4:
                os.kill(workers[0].pid, getattr(signal, "SIGKILL", signal.SIGTERM))

        try:
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            assert (
                compare(shop, ["MWCR", "LWKR"], replications=12, cluster=address, on_progress=kill_one).runs
                == local.runs
            )
            assert (workers[0].wait(10) != 0, workers[1].poll()) == (True, None)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_the_files_and_the_notebook_view(local, tmp_path):
    names = [path.name for path in save_findings(local, tmp_path)]
    assert names == ["replications.csv", "report.html", "comparison.png", "comparison.json"]
    header, *rows = (tmp_path / "replications.csv").read_text().splitlines()
    assert header.startswith("policy,replication,objective,makespan,")
    assert header.endswith(",reschedules")
    assert len(rows) == len(local.to_pandas()) == 24
    assert "Paired differences from MWCR" in local._repr_html_()
