"""What is drawn has the stated mean, in the shop's unit."""

import numpy as np
import pytest
from scipy import stats

from shopwright import Arrivals, Breakdowns, Distribution, InputError, JobType, Problem, Shop, Stage, simulate
from shopwright.sim.stochastic.draws import draw


def normal(mean, sd):
    return Distribution("normal", {"mean": mean, "sd": sd})


def arriving(time, unit="min", **keys):
    stream = Arrivals([JobType([{"m": time}])], jobs=1, interarrival=1)
    return Problem(Shop([Stage("m")], unit), arrivals=[stream], **keys)


@pytest.mark.parametrize("sd", [8, 10, 15])
def test_a_normal_distribution_that_is_cut_at_zero_keeps_its_mean_and_its_sd(sd):
    sample = draw(normal(20, sd), np.random.default_rng(0), 400_000)
    assert sample.min() > 0
    assert (sample.mean(), sample.std()) == pytest.approx((20, sd), rel=0.004)


def test_a_narrow_one_is_drawn_as_it_is():
    sample = draw(normal(30, 10), np.random.default_rng(0), 5)
    assert sample.tolist() == np.random.default_rng(0).normal(30, 10, 5).tolist()


def test_all_that_cannot_keep_their_mean_are_refused_at_once():
    problem = arriving(normal(6, 5), breakdowns=[Breakdowns(100, stats.uniform(-2, 10))])
    with pytest.raises(InputError, match=r"time on 'm'.*normal.*gamma.*\nthe repair.*mean of 3, .* 4;"):
        simulate(problem)


def test_so_is_one_of_scipy_that_has_no_name():
    with pytest.raises(InputError, match="mean of 1, "):
        arriving(stats.rv_histogram(([1], [-1, 3]))())


def test_one_that_has_no_name_keeps_the_mean_of_a_long_tail():
    class LongTailed(type(stats.pareto)):
        pass

    (stream,) = arriving(LongTailed(a=1)(1.5)).arrivals
    assert stream.mix[0].route[0]["m"].mean == pytest.approx(3)


@pytest.mark.parametrize(("header", "unit", "time"), [("Cut (s)", "min", 1.5), ("Cut (h)", "h", 90), ("Cut", "h", 90)])
def test_recorded_times_are_converted_to_the_unit_of_the_shop(tmp_path, header, unit, time):
    (tmp_path / "times.csv").write_text(f"{header}\n90\n90\n")
    recorded = Distribution("empirical", {"file": tmp_path / "times.csv", "column": header})
    problem = arriving(recorded, unit, breakdowns=[Breakdowns(1000, recorded)])
    assert simulate(problem).metrics.mean_flow_time == time
    assert problem.breakdowns[0].repair.mean == time
