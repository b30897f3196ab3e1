"""An evolved formula is a weighted sum of small terms: how one is tidied, written and made shorter."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

from ...model.formulas import NEGATE, Formula, written
from .decision_sample import DecisionSample

Sum = Mapping[Formula, float]  # the weight of each term
Genome = tuple[Sum, ...]  # one for each group of stages

# Moments appear in terms only as spans from now, so that a formula means the same on any day.
SPANS: tuple[Formula, ...] = (
    ("-", "due", "now"),
    ("-", "operation_due", "now"),
    ("-", "now", "joined"),
    ("-", "now", "release"),
)


def is_leaf(term: Formula) -> bool:
    return not isinstance(term, tuple) or term in SPANS


@lru_cache(maxsize=10_000)
def nodes(term: Formula) -> int:
    return 1 + sum(map(nodes, term[1:])) if isinstance(term, tuple) and not is_leaf(term) else 1


def size(formula: Sum) -> int:
    return sum(1 + nodes(term) for term in formula)


def rounded(number: float) -> float:
    """To two digits. More would only fit the noise of the cases."""
    return float(f"{number:.2g}")


def tidied(formula: Sum, choices: DecisionSample) -> Sum:
    """The same rule with each term once, the most telling first, and weights whose shares add up to 1.

    A term's *share* is its weight times its spread. Constraints that have none are dropped, which may leave nothing.
    """
    weights: dict[Formula, float] = {}
    for whole, weight in formula.items():
        for term, factor in _terms(_plain(whole, choices)):
            weights[term] = weights.get(term, 0) + weight * factor
    shares = {term: share for term, weight in weights.items() if (share := abs(weight) * choices.spread(term)) > 0}
    total = sum(shares.values())
    return {term: weights[term] / total for term in sorted(shares, key=shares.__getitem__, reverse=True)}


def text_of(formula: Sum) -> str:
    """With rounded weights, the first of them 1. Adding `now` to all that wait changes nothing, so it is left out."""
    text, unit = "", abs(next(iter(formula.values())))
    for term, weight in formula.items():
        match term:
            case ("-", "now", moment):
                term, weight = moment, -weight
            case ("-", moment, "now"):
                term = moment
        factor = rounded(abs(weight) / unit)
        weighted = written(term) if factor == 1 else f"{written(factor)} * {written(term)}".replace(" * 1 / ", " / ")
        text += (" - " if weight < 0 else " + ") + weighted
    return text[3:] if text[1] == "+" else "-" + text[3:]


def shorter(formula: Sum, choices: DecisionSample) -> list[Sum]:
    """The formula without one of its terms, or with one operation in a term replaced by one of its arguments."""
    found = []
    for term, weight in formula.items():
        others = {other: formula[other] for other in formula if other != term}
        found.append(tidied(others, choices))
        for pruned in _pruned(term):
            if choices.spread(pruned):
                found.append(tidied(with_term(others, pruned, weight_like(term, weight, pruned, choices)), choices))
    return [each for each in found if each]


def with_term(formula: Sum, term: Formula, weight: float) -> Sum:
    return {**formula, term: formula.get(term, 0) + weight}


def weight_like(old: Formula, weight: float, new: Formula, choices: DecisionSample) -> float:
    """The weight with which a new term has the old one's share, and pulls the same way."""
    before, after = choices.values(old), choices.values(new)
    sign = 1 if (before - before.mean()) @ (after - after.mean()) >= 0 else -1
    return sign * weight * choices.spread(old) / choices.spread(new)


def _pruned(term: Formula) -> Iterator[Formula]:
    if isinstance(term, tuple) and not is_leaf(term):
        arguments = list(term[1:])
        for position, argument in enumerate(arguments):
            yield argument
            for smaller in _pruned(argument):
                yield (term[0], *[*arguments[:position], smaller, *arguments[position + 1 :]])


def _terms(formula: Formula) -> Iterator[tuple[Formula, float]]:
    """The formula as a weighted sum."""
    match formula:
        case ("+" | "-" as sign, first, second) if not is_leaf(formula):
            yield from _terms(first)
            yield from ((term, factor if sign == "+" else -factor) for term, factor in _terms(second))
        case ("*", float(number), other):
            yield from ((term, factor * number) for term, factor in _terms(other))
        case ("/", other, float(number)) if number:
            yield from ((term, factor / number) for term, factor in _terms(other))
        case ("/", float(number), other) if number != 1:
            yield from ((term, factor * number) for term, factor in _terms(("/", 1.0, other)))
        case ("*" | "/" as name, ("*", float(number), first), second):
            yield from ((term, factor * number) for term, factor in _terms((name, first, second)))
        case ("*" | "/" as name, ("/", float(number), first), second) if number != 1:
            yield from ((term, factor * number) for term, factor in _terms((name, ("/", 1.0, first), second)))
        case ("*" | "/" as name, first, ("*", float(number), second)) if number:
            number = number if name == "*" else 1 / number
            yield from ((term, factor * number) for term, factor in _terms((name, first, second)))
        case (name, other) if name == NEGATE:
            yield from ((term, -factor) for term, factor in _terms(other))
        case _:
            yield formula, 1


def _plain(term: Formula, choices: DecisionSample) -> Formula:
    """The term without what makes no difference in any of the choices, and with its arguments in a fixed order."""
    if not isinstance(term, tuple) or is_leaf(term):
        return term
    name, arguments = term[0], [_plain(argument, choices) for argument in term[1:]]
    if name in ("+", "*", "min", "max"):
        arguments.sort(key=lambda each: (isinstance(each, float) != (name == "*"), written(each)))
    whole: Formula = (name, *arguments)
    values = choices.values(whole)
    if values.min() == values.max() and abs(values[0]) < 1e12:
        return rounded(values[0])
    same = (argument for argument in arguments if (choices.values(argument) == values).all())
    return next(same, whole)
