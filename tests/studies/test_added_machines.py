"""An added machine takes the work and the disturbances of the one that it is like."""

import pytest
from small_shops import job

from shopwright import Arrivals, Breakdowns, InputError, Inspection, JobType, Problem, Shop, Stage, Variation, compare
from shopwright.studies.variants import variants

ONE_PRESS = Shop([Stage("press", ["P7"]), Stage("gauge")])
TWO_PRESSES = Shop([Stage("press", ["P6", "P7"]), Stage("gauge")])
JOBS = [job(name, ("P7", 20)) for name in "abc"]


def means(problem, figure):
    found = compare(problem, ["FIFO"], vary={"press.machines": [1, 3]}, replications=2, workers=1)
    return [found.mean(f"FIFO, press.machines={number}", figure).mean for number in (1, 3)], found.notes


def test_orders_that_name_the_only_machine_can_use_the_added_ones():
    assert means(Problem(ONE_PRESS, JOBS), "makespan")[0] == [60, 20]


def test_the_added_ones_vary_and_break_down_alike():
    problem = Problem(ONE_PRESS, JOBS, variations=[Variation(2, on="P7")], breakdowns=[Breakdowns(30, 5, on="P7")])
    assert means(problem, "makespan")[0] == [120 + 3 * 5, 40 + 5]


def test_arriving_jobs_use_them_and_keep_their_pace_and_their_due_dates():
    stream = Arrivals([JobType([{"P7": 20}])], jobs=3, utilization=0.5, batch=3, due_factor=1)
    tardiness, notes = means(Problem(ONE_PRESS, arrivals=[stream]), "total_tardiness")
    assert tardiness == [20 + 40, 0]
    assert not any("overloaded" in note for note in notes)


def test_they_take_no_work_of_the_other_machines():
    problem = Problem(TWO_PRESSES, [job("a", ("P6", 5)), job("b", ("P7", 8))])
    ((_, variant),) = variants(problem, {"press.machines": [3]})
    assert [order.operations[0].times for order in variant.jobs] == [{"P6": 5}, {"P7": 8, "press-3": 8}]


def test_rework_goes_back_to_them_too():
    jobs, inspections = [job("a", ("P7", 5), ("gauge", 1))], [Inspection("gauge", 0.5, back_to="P7")]
    ((_, variant),) = variants(Problem(ONE_PRESS, jobs, inspections=inspections), {"press.machines": [2]})
    assert variant.inspections[0].back_to == "press"
    with pytest.raises(InputError, match='write back_to = "press"'):
        variants(Problem(TWO_PRESSES, jobs, inspections=inspections), {"press.machines": [3]})
