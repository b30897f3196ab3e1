"""A misspelt id in a ranking is refused, wherever a ranking can be given."""

from dataclasses import replace

import pytest
from small_shops import job, one_machine, order_of

from shopwright import Arrivals, Evaluator, InputError, JobType, Ranking, Reschedule, compare, simulate

PROBLEM = one_machine([job("x", ("m", 9)), job("y", ("m", 2))])
TYPO = Ranking(["Y ", "x"])


def add_one(shop):
    shop.add(job("z", ("m", 1)))


@pytest.mark.parametrize(
    "run",
    [
        lambda: simulate(PROBLEM, TYPO),
        lambda: simulate(PROBLEM, {"m": TYPO}, processes=[add_one]),
        lambda: simulate(PROBLEM, Reschedule(rule=TYPO)),
        lambda: simulate(PROBLEM, Reschedule(method=lambda remaining: TYPO)),
        lambda: Evaluator(PROBLEM).score(TYPO),
        lambda: Evaluator(PROBLEM).score_all([TYPO]),
        lambda: compare(PROBLEM, [TYPO], replications=2, workers=1),
    ],
)
def test_a_misspelt_id_is_refused(run):
    with pytest.raises(InputError, match=r"'Y ' \(did you mean 'y'\?\)"):
        run()


def test_it_may_name_jobs_that_are_yet_to_come():
    assert order_of(simulate(PROBLEM, Ranking(["z", "y"]), processes=[add_one])) == "zyx"
    live = replace(PROBLEM, arrivals=[Arrivals([JobType([{"m": 1}])], jobs=1, interarrival=1, name="K")])
    assert order_of(simulate(live, Ranking(["K1", "y", "x"]))) == "yK1x"
    with pytest.raises(InputError, match="'k1'"):
        simulate(live, Ranking(["k1", "y", "x"]))


def test_beside_all_jobs_a_further_id_has_no_effect():
    result = simulate(PROBLEM, Ranking(["gone", "y", "x"]))
    assert order_of(result) == "yx"
    assert "'gone'" in result.notes[0]
