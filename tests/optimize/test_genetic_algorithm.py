"""A search has random numbers of its own, although DEAP draws from the global generator."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest

import shopwright


@pytest.mark.parametrize("method", ["rule-switching", "pezzella"])
def test_a_search_neither_takes_nor_loses_the_users_random_numbers(method):
    problem, drawn = shopwright.generate("job-shop", jobs=8, seed=2), []

    def search(on_progress=None):
        result = shopwright.solve(problem, method, generations=5, population=12, workers=1, on_progress=on_progress)
        return result.schedule.operations, [point.objective for point in result.history], result.evaluations

    alone, own = search(), random.Random(7)
    random.seed(7)
    assert search(lambda *_: drawn.append(random.random())) == alone
    assert [*drawn, random.random()] == [own.random() for _ in range(7)]
    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(search, [None, None])) == [alone, alone]
