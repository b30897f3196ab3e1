"""An evolved formula is a weighted sum of small terms: how one is normalized, written and made shorter.

A term's *share* is its weight times its spread, which says how much it sways a decision.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache

from ...model.formulas import NEGATE, Formula, written
from .decision_sample import DecisionSample

WeightedSum = Mapping[Formula, float]  # the weight of each term
Genome = tuple[WeightedSum, ...]  # one for each group of stages

# Moments appear in terms only as spans from now, so that a formula means the same on any day.
SPANS_TO_DUE_DATES: tuple[Formula, ...] = (("-", "due", "now"), ("-", "operation_due", "now"))
SPANS_WAITED: tuple[Formula, ...] = (("-", "now", "joined"), ("-", "now", "release"))
_SPANS = SPANS_TO_DUE_DATES + SPANS_WAITED


def is_leaf(term: Formula) -> bool:
    """Return whether the term is a terminal, a number or a span, none of which is ever taken apart."""
    return not isinstance(term, tuple) or term in _SPANS


@lru_cache(maxsize=10_000)
def node_count(term: Formula) -> int:
    if isinstance(term, tuple) and not is_leaf(term):
        return 1 + sum(map(node_count, term[1:]))
    return 1


def size(formula: WeightedSum) -> int:
    """Return the number of nodes in all terms, and one for each weight."""
    return sum(1 + node_count(term) for term in formula)


def rounded(number: float) -> float:
    """Round to two significant digits. More would only fit the noise of the cases."""
    return float(f"{number:.2g}")


def normalized(formula: WeightedSum, sample: DecisionSample) -> WeightedSum:
    """Return the same rule with each term once, the largest share first, and shares that add up to 1.

    Terms without a share are dropped, which may leave nothing.
    """
    weights: dict[Formula, float] = {}
    for compound, weight in formula.items():
        for term, factor in _summands(_simplified(compound, sample)):
            weights[term] = weights.get(term, 0) + weight * factor
    shares = {term: abs(weight) * sample.spread(term) for term, weight in weights.items()}
    kept = [term for term in shares if shares[term] > 0]
    total = sum(shares[term] for term in kept)
    return {term: weights[term] / total for term in sorted(kept, key=shares.__getitem__, reverse=True)}


def text_of(formula: WeightedSum) -> str:
    """Return the formula as a rule, with rounded weights of which the first is 1.

    Adding `now` to all that wait changes nothing, so it is left out of the spans.
    """
    unit = abs(next(iter(formula.values())))
    text = ""
    for term, weight in formula.items():
        match term:
            case ("-", "now", moment):
                term = moment
                weight = -weight
            case ("-", moment, "now"):
                term = moment
        factor = rounded(abs(weight) / unit)
        summand = written(term) if factor == 1 else f"{written(factor)} * {written(term)}".replace(" * 1 / ", " / ")
        if text:
            text += " - " if weight < 0 else " + "
        elif weight < 0:
            text = "-"
        text += summand
    return text


def shorter_variants(formula: WeightedSum, sample: DecisionSample) -> list[WeightedSum]:
    """Return the formula without each of its terms, and with each operation replaced by one of its arguments."""
    variants = []
    for term, weight in formula.items():
        others = without_term(formula, term)
        variants.append(normalized(others, sample))
        for pruned in _pruned(term):
            if sample.spread(pruned):
                replaced = with_term(others, pruned, equivalent_weight(term, weight, pruned, sample))
                variants.append(normalized(replaced, sample))
    return [variant for variant in variants if variant]


def with_term(formula: WeightedSum, term: Formula, weight: float) -> WeightedSum:
    return {**formula, term: formula.get(term, 0) + weight}


def without_term(formula: WeightedSum, dropped: Formula) -> WeightedSum:
    return {term: weight for term, weight in formula.items() if term != dropped}


def equivalent_weight(old: Formula, weight: float, new: Formula, sample: DecisionSample) -> float:
    """Return the weight with which a new term has the old one's share, and pulls the same way."""
    old_values = sample.values(old)
    new_values = sample.values(new)
    covariance = (old_values - old_values.mean()) @ (new_values - new_values.mean())
    sign = 1 if covariance >= 0 else -1
    return sign * weight * sample.spread(old) / sample.spread(new)


def _pruned(term: Formula) -> Iterator[Formula]:
    """Yield the term with one operation, at any depth, replaced by one of its arguments."""
    if not isinstance(term, tuple) or is_leaf(term):
        return
    arguments = list(term[1:])
    for position, argument in enumerate(arguments):
        yield argument
        for smaller in _pruned(argument):
            with_smaller = [*arguments[:position], smaller, *arguments[position + 1 :]]
            yield (term[0], *with_smaller)


def _summands(formula: Formula) -> Iterator[tuple[Formula, float]]:
    """Yield the terms and weights of the formula as a sum, with constant factors moved into the weights."""
    match formula:
        case ("+" | "-" as sign, first, second) if not is_leaf(formula):
            yield from _summands(first)
            yield from _times(1 if sign == "+" else -1, second)
        case ("*", float(number), other):
            yield from _times(number, other)
        case ("/", other, float(number)) if number:
            yield from ((term, factor / number) for term, factor in _summands(other))
        case ("/", float(number), other) if number != 1:
            yield from _times(number, ("/", 1.0, other))
        case ("*" | "/" as name, ("*", float(number), first), second):
            yield from _times(number, (name, first, second))
        case ("*" | "/" as name, ("/", float(number), first), second) if number != 1:
            yield from _times(number, (name, ("/", 1.0, first), second))
        case ("*" | "/" as name, first, ("*", float(number), second)) if number:
            yield from _times(number if name == "*" else 1 / number, (name, first, second))
        case (name, other) if name == NEGATE:
            yield from _times(-1, other)
        case _:
            yield formula, 1


def _times(number: float, formula: Formula) -> Iterator[tuple[Formula, float]]:
    return ((term, factor * number) for term, factor in _summands(formula))


def _simplified(term: Formula, sample: DecisionSample) -> Formula:
    """Return the term without what makes no difference in the sample, and with its arguments in a fixed order."""
    if not isinstance(term, tuple) or is_leaf(term):
        return term
    name = term[0]
    arguments = [_simplified(argument, sample) for argument in term[1:]]
    if name == "*":
        arguments.sort(key=lambda argument: (not isinstance(argument, float), written(argument)))
    elif name in ("+", "min", "max"):
        arguments.sort(key=lambda argument: (isinstance(argument, float), written(argument)))
    ordered: Formula = (name, *arguments)
    values = sample.values(ordered)
    if values.min() == values.max() and abs(values[0]) < 1e12:
        return rounded(values[0])
    for argument in arguments:
        if (sample.values(argument) == values).all():
            return argument
    return ordered
