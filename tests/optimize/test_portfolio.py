"""How the memetic algorithm shares its time between local searches."""

from collections import Counter

import pytest

from shopwright import generate, solve
from shopwright.optimize.local_search.interface import Batch, LocalSearch
from shopwright.optimize.memetic import portfolio


@pytest.mark.parametrize("values", [(10, 20), (20, 10)])
def test_the_search_whose_trial_ends_best_gets_most_of_the_time(monkeypatch, values):
    batches = Counter()

    def search_that_ends_at(value):
        class Steady(LocalSearch):
            moves = 100
            suits = classmethod(lambda cls, search: True)

            def improve(self, run):
                for _ in range(5):
                    batches[value] += 1
                    yield Batch(1, run.plan, 10**6 * value)

        return Steady

    monkeypatch.setattr(portfolio, "LOCAL_SEARCHES", tuple(map(search_that_ends_at, values)))
    solve(generate("job-shop", jobs=8, seed=1), generations=200, workers=1)
    assert batches[10] > 5 * batches[20] > 0
