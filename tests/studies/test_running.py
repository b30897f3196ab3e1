"""Calls on workers: the user's own functions and errors, and workers that die."""

import os
import threading
import traceback
from dataclasses import replace

import pytest
from distributed import LocalCluster

from shopwright import InputError, Reschedule, compare, load
from shopwright.run import pickling
from shopwright.studies import cluster
from shopwright.studies.running import Call, Runner

CELL = """
class Fussy(Exception):
    def __init__(self, what, why):
        super().__init__(f"{what}: {why}")

def my_rule(number):
    return 1 / number

def fussy():
    raise Fussy("job", "too big")
"""


@pytest.fixture
def cell(monkeypatch):
    """The names of a notebook's cell, whose text no file holds."""
    monkeypatch.setitem(traceback.linecache.cache, "<cell>", (0, None, CELL.splitlines(keepends=True), "<cell>"))
    exec(compile(CELL, "<cell>", "exec"), names := {"__name__": "__main__"})
    return names


def test_a_notebooks_function_fails_with_its_own_error_and_line(cell):
    with pytest.raises(ZeroDivisionError) as caught:
        Runner(workers=2).run([Call(None, cell["my_rule"], [number]) for number in (1, 0)])
    assert "in my_rule\n    return 1 / number" in str(caught.value.__cause__)


def test_an_error_that_cannot_be_rebuilt_keeps_its_text(cell):
    with pytest.raises(RuntimeError, match="Fussy: job: too big"):
        pickling.unpack(pickling.attempt(pickling.pack(cell["fussy"], [])))


def test_a_killed_workers_runs_are_made_again(tmp_path, caplog):
    def square(number):
        if number == 2 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(9)
        return number**2

    assert Runner(workers=2).run([Call(None, square, [number]) for number in range(4)]) == [0, 1, 4, 9]
    assert "worker process was killed" in caplog.text


def test_what_cannot_be_sent_runs_here(caplog):
    lock = threading.Lock()
    assert Runner(workers=2).run([Call(None, lambda: lock.locked(), [])] * 2) == [False, False]
    assert "on one core" in caplog.text


def test_searches_in_two_threads_of_a_worker_give_the_local_results():
    problem = load("dynamic-job-shop")
    problem = replace(problem, arrivals=[replace(problem.arrivals[0], jobs=20)])
    policies = {"pezzella": Reschedule(rule="FIFO", triggers=["arrival"], evaluations=300)}
    place = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **place) as local:
        remote = compare(problem, policies, replications=4, cluster=local.scheduler_address)
    assert remote.runs == compare(problem, policies, replications=4, workers=1).runs
    assert remote.mean("pezzella", "reschedules").mean > 10


def test_a_cluster_without_workers_and_a_lost_scheduler_are_named(monkeypatch, caplog):
    monkeypatch.setattr(cluster, "_LOOK_SECONDS", 0.05)
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_port=0) as local:
        runner, calls = Runner(cluster=local.scheduler_address), [Call(None, abs, [-1])]
        with monkeypatch.context() as patch, pytest.raises(InputError, match="no worker has joined"):
            patch.setattr(cluster, "_WORKERLESS_SECONDS", 0)
            runner.run(calls)
        assert "has no workers" in caplog.text
        with pytest.raises(InputError, match=r"scheduler at .* was lost"):
            list(cluster.on_cluster([0], lambda _: local.close() or pickling.pack(abs, [-1]), local.scheduler_address))
