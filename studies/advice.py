"""The notes of a comparison: what may mislead, which warm-up to take, and how many replications to make."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ..model import Comparison, Problem
from ..model.comparison import variant_name
from ..model.notes import gathered_notes, note
from ..sim.stochastic.warnings import warnings_about
from .replications import Measured
from .variants import as_written
from .warm_up import suggested_warm_up

Variants = Sequence[tuple[Mapping[str, object], Problem]]
Runs = Sequence[Mapping[str, Sequence[Measured]]]  # by variant, and then by policy

_MOST_OF_A_KIND = 5


def advised(comparison: Comparison, variants: Variants, runs: Runs, has_processes: bool) -> Comparison:
    """The comparison with its notes and its suggested warm-up."""
    every = [own for by_policy in runs for own in by_policy.values()]
    warm_up = None
    with gathered_notes() as notes:
        doubts = *_lack_of_chance(comparison, has_processes), *_idle_keys(variants, runs)
        for text in (*_cautions(comparison.problem, variants, runs), *doubts):
            note(text)
        of_runs = list(dict.fromkeys(text for own in every for run in own for text in run["notes"]))
        for text in _first_few(of_runs, "notes of single runs, which simulate shows for each replication"):
            notes.add(text)  # each run has told the logger already
        if comparison.problem.arrivals:
            suggestions = [suggested_warm_up([run["course"] for run in own]) for own in every]
            warm_up = None if None in suggestions else max(filter(None, suggestions), default=0.0)
            note(_on_warm_up(comparison, warm_up), minor=True)
        for text in _first_few(list(_unclear_differences(comparison)), "differences that are not clear"):
            note(text, minor=True)
    return replace(comparison, notes=tuple(notes), suggested_warm_up=warm_up)


def _cautions(problem: Problem, variants: Variants, runs: Runs) -> Iterator[str]:
    """One that holds for only some of the variants names them."""
    found: dict[str, list[str]] = {}
    for (settings, variant), by_policy in zip(variants, runs, strict=True):
        symptoms = {policy: [run["symptoms"] for run in own] for policy, own in by_policy.items()}
        for text in warnings_about(variant, symptoms, as_written(variant, problem)):
            found.setdefault(text, []).append(variant_name(settings))
    for text, names in found.items():
        yield text if len(names) == len(variants) else f"With {' or '.join(names)}: {text[0].lower()}{text[1:]}"


def _lack_of_chance(comparison: Comparison, has_processes: bool) -> Iterator[str]:
    problem, by_policy = comparison.problem, comparison._by_policy.values()
    are_equal = all(run.metrics == own[0].metrics for own in by_policy for run in own)
    if not (problem.is_random or has_processes) and (are_equal or problem.routing != "random"):
        yield (
            "Nothing in this input is random, so the intervals say nothing about risk. Compare on a scenario with "
            "arrivals, variations or breakdowns; a result folder holds only what happened in its one run."
        )
    elif are_equal and comparison.replications > 1:
        yield "All replications gave the same figures: nothing random had any effect, so the intervals show no risk."


def _idle_keys(variants: Variants, runs: Runs) -> Iterator[str]:
    figures = [[run["metrics"] for own in by_policy.values() for run in own] for by_policy in runs]
    for key in variants[0][0]:
        alike: dict[str, list[object]] = {}  # the figures of the variants that differ in this key alone
        for (settings, _), own in zip(variants, figures, strict=True):
            alike.setdefault(variant_name({**settings, key: None}), []).append(own)
        if len(alike) < len(variants) and all(own == group[0] for group in alike.values() for own in group):
            yield f"Varying {key} changed no figure in any run."


def _on_warm_up(comparison: Comparison, warm_up: float | None) -> str:
    if warm_up is None:
        return "MSER finds no warm-up: the number of jobs in the shop has not settled halfway through the runs."
    if not warm_up:
        return "By MSER, these runs need no warm-up."
    time = f"{warm_up:.12g}"
    advice = "which the one given covers" if warm_up <= comparison.warm_up else f"for the long run: --warm-up {time}"
    return f"MSER suggests a warm-up of {time} {comparison.problem.shop.time_unit}, {advice}."


def _unclear_differences(comparison: Comparison) -> Iterator[str]:
    for policy, other in (pair for pairs in comparison._pairings.values() for pair in pairs):
        _, low, high = comparison.difference(policy, against=other)
        needed = comparison.replications_needed(policy, against=other)
        if needed and low is not None and high is not None and low <= 0 <= high:
            yield (
                f"The difference in the objective between {policy} and {other} is not clear. If it is as large as "
                f"measured, about {needed:,} replications would show it."
            )


def _first_few(texts: list[str], what: str) -> list[str]:
    more = len(texts) - _MOST_OF_A_KIND
    return [*texts[:_MOST_OF_A_KIND], f"There are {more:,} more {what}."] if more > 1 else texts
