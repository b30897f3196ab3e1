"""Numbers of any type count as Python's own."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from small_shops import job, one_machine

import shopwright as sw
from shopwright.model.problem_file import problem_to_json

KINDS = [np.int8, np.uint8, np.int16, np.int32, np.uint64, np.float16, np.float32, np.float64, Decimal, Fraction]


def plant(n):
    """Each number is made by `n`, and is large enough that a product of two overflows a byte."""
    calendar = sw.Calendar([(n(0), n(100))], n(120), holidays=[(n(3), n(5))], outages=[{"from": n(7), "to": n(9)}])
    matrix = sw.SetupMatrix({"x": {"y": n(70)}, "y": {"x": n(80)}}, {"x": n(60), "y": n(60)})
    stages = [
        sw.Stage("saw", [sw.Machine("band", n(2), calendar)], sw.FamilySetup(n(90), n(100))),
        sw.Stage("drill", setup=matrix, needs={"crew": sw.Need("both", n(2))}),
        sw.Stage("pack", setup=n(100)),
    ]
    route = [
        sw.Operation({"saw": n(100)}, lag=n(100), time_per_unit=n(20), setup=n(100), release=n(30)),
        sw.Operation({"drill": n(100)}, lag=n(0), time_per_unit=n(0)),
        sw.Operation({"pack": n(100)}),
    ]
    jobs = [sw.Job(name, route, n(20), n(120), n(100), name, n(20)) for name in "xy"]
    time = {"distribution": "uniform", "low": n(100), "high": n(120)}
    stream = sw.Arrivals([sw.JobType([{"pack": time}, {"pack": n(9)}], lags=[n(90)])], interarrival=n(50))
    return sw.Problem(
        sw.Shop(stages, resources=[sw.Resource("crew", n(2))]),
        jobs,
        objective=sw.Objective({"makespan": n(100), "weighted-tardiness": n(100)}, n(100)),
        state=sw.ShopState(n(1), machines={"pack-1": sw.MachineState(n(100))}),
        arrivals=[stream],
        breakdowns=[sw.Breakdowns(n(120), n(10), on="pack")],
        until=n(110),
    )


def run(n):
    def pause(shop):
        shop.stop("drill-1")
        yield shop.env.timeout(n(125))
        shop.resume("drill-1")

    stages = "saw", "drill", "pack"
    policy = sw.Policy([(n(0), dict.fromkeys(stages, "FIFO")), (n(100), dict.fromkeys(stages, "SPT"))])
    return sw.simulate(plant(n), policy, processes=[pause], warm_up=n(10), until=n(120), seed=np.int8(7))


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_is_the_same_whatever_the_type_of_its_numbers(kind, tmp_path):
    found, expected = run(kind), run(int)
    assert found.schedule.operations == expected.schedule.operations
    assert found.objective == expected.objective
    sw.save_result(found, tmp_path / "run")
    assert sw.load_result(tmp_path / "run").objective == expected.objective


def test_a_float32_is_the_number_that_it_shows():
    problem = one_machine([job("a", ("m", np.float32(4321.1)))])
    assert problem_to_json(problem) == problem_to_json(one_machine([job("a", ("m", 4321.1))]))


def test_the_steps_of_a_plan_and_the_rows_of_a_schedule():
    problem = one_machine([job("a", ("m", 100))])
    result = sw.simulate(problem, sw.Plan([("a", np.int8(1), "m-1", None, np.int32(5000))]))
    assert result.metrics.makespan == 5100
    (row,) = result.schedule.operations
    assert sw.check(sw.Schedule(problem, [row._replace(start=np.int16(5000), end=Decimal(5100))])) == []


def test_a_span_of_time_is_not_taken_for_a_number():
    with pytest.raises(sw.InputError, match="shop's time unit"):
        sw.Operation({"m": np.timedelta64(5, "h")})
