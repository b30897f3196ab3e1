"""Methods side by side on one generated problem, each on one core."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..run.solve import solve
from ..scenarios import generate
from .running import Call

Scores = Mapping[str, Sequence[float]]  # by method, its objective and its seconds

VARIANTS: dict[str, tuple[str, dict[str, Any]]] = {"rkgaf, decoder=rkga": ("rkgaf", {"decoder": "rkga"})}


def contest(kind: str, options: Mapping[str, Any], methods: Sequence[str], seed: int, generations: int | None) -> Call:
    """The call that scores published `methods` or `VARIANTS`, and then `memetic` in the time of the quickest GA."""
    return Call(
        f"contest {kind} {options} {methods} {seed} {generations}", _scores, (kind, options, methods, seed, generations)
    )


def _scores(
    kind: str, options: Mapping[str, Any], methods: Sequence[str], seed: int, generations: int | None
) -> Scores:
    problem, results = generate(kind, seed=seed, **options), {}
    for name in methods:
        method, settings = VARIANTS.get(name, (name, {}))
        results[name] = solve(problem, method, generations=generations, seed=seed, workers=1, **settings)
    # A GA that reached the lower bound has stopped early, and does not say how long its budget lasts.
    seconds = [result.seconds for result in results.values() if result.history and not result.proven_optimal]
    results["memetic"] = solve(problem, time_limit=min(seconds, default=0.1), seed=seed, workers=1)
    return {method: (result.objective, result.seconds) for method, result in results.items()}
