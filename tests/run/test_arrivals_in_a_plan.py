"""Random arrivals are planned only when a replication is named."""

from dataclasses import replace

import pytest
from small_shops import job, one_machine

from shopwright import Arrivals, InputError, JobType, load_result, save_result, simulate, solve, trade_off
from shopwright.report.headline import is_simulation

KNOWN = one_machine([job("known", ("m", 7))])
LIVE = replace(KNOWN, arrivals=[Arrivals(jobs=4, mix=[JobType([{"m": 5}])], rate=0.1)])
TERMS = ["makespan", "mean-flow-time"]


def test_a_search_refuses_jobs_that_do_not_exist():
    with pytest.raises(InputError, match=r"arrivals.*--replication 0"):
        solve(LIVE, generations=1)
    with pytest.raises(InputError, match=r"arrivals.*--replication 0"):
        trade_off(LIVE, TERMS, generations=1)


def test_a_named_replication_has_the_jobs_of_that_simulation(tmp_path):
    came = simulate(LIVE, seed=3, replication=2).problem.jobs
    save_result(solve(LIVE, generations=1, seed=3, replication=2), tmp_path / "plan")
    front = trade_off(LIVE, TERMS, generations=1, seed=3, replication=2)
    for result in (load_result(tmp_path / "plan"), *front.results):
        assert result.problem.jobs == came
        assert result.replication == 2
        assert not is_simulation(result)


def test_a_replication_of_known_jobs_has_no_effect():
    result = solve(KNOWN, generations=1, replication=5)
    assert result.replication is None
    assert "The replication has no effect" in result.notes[0]
