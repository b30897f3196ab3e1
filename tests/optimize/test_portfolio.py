"""How the memetic algorithm shares its time between local searches."""

from collections import Counter

import pytest

from shopwright import generate, solve
from shopwright.optimize.memetic import portfolio
from shopwright.optimize.memetic.local_search import LocalSearch
from shopwright.optimize.memetic.pace import Stride


@pytest.mark.parametrize("values", [(10, 20), (20, 10)])
def test_the_search_whose_trial_ends_best_gets_most_of_the_time(monkeypatch, values):
    strides = Counter()

    def search_that_ends_at(value):
        class Steady(LocalSearch):
            moves = 100
            suits = classmethod(lambda cls, search: True)

            def improve(self, run):
                for _ in range(5):
                    strides[value] += 1
                    yield Stride(1, run.plan, 10**6 * value)

        return Steady

    monkeypatch.setattr(portfolio, "LOCAL_SEARCHES", tuple(map(search_that_ends_at, values)))
    solve(generate("job-shop", jobs=8, seed=1), generations=200, workers=1)
    assert strides[10] > 5 * strides[20] > 0
