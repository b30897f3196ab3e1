"""New formulas from old: their weights are averaged and mutated, and terms are added, varied or dropped.

A *clipped* term is the minimum or the maximum of something and a threshold, such as `min(slack, 480)`.
"""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...model import Objective
from ...model.formulas import Formula, terminals
from ...rules.dispatching import RULES
from ...rules.terminals import parse
from .decision_sample import DecisionSample
from .term_trees import TermTrees
from .weighted_sums import (
    SPANS_TO_DUE_DATES,
    SPANS_WAITED,
    WeightedSum,
    equivalent_weight,
    is_leaf,
    node_count,
    normalized,
    rounded,
    size,
    with_term,
    without_term,
)

# These let a formula fit on a line or two.
_MOST_TERMS = 10
_MOST_SIZE = 32

_WORK_LEAVES: tuple[Formula, ...] = (
    "duration",
    "setup",
    "next_duration",
    "remaining",
    "operations_left",
    "next_queue",
    "queue_work",
    "queue_jobs",
    "family_work",
    "family_jobs",
    *SPANS_WAITED,
)
_DUE_DATE_LEAVES: tuple[Formula, ...] = ("slack", "critical_ratio", *SPANS_TO_DUE_DATES)
_USUAL_LEAVES = (  # what most good rules weigh up, the plainest first
    "duration",
    "setup",
    "next_duration",
    "next_queue",
    "family_work",
    "family_jobs",
    "slack",
    "weight",
    "remaining",
    "operations_left",
)
_LARGE_FAMILY_QUANTILE = 0.8
_URGENT_SLACK_QUANTILES = (0.1, 0.2, 0.35, 0.5)
_FIRST_SETUP_SHARE = 0.3  # that is added to a named rule, whose shares add up to 1

_LEAST_STEP_SHARE = 0.04  # lets a slight term grow or change its sign
_THRESHOLD_STEP = 0.5  # of a clipped term's threshold, relative to the step of a weight
_STRUCTURAL_MUTATION_CHANCE = 0.6  # that a child has a term more, another one, or one less
# A slight new term hardly disturbs a good formula, and a large one can upset it.
_LEAST_NEW_SHARE = 0.05
_MOST_NEW_SHARE = 1


class Breeder:
    """Makes formulas for one group of stages, of the terminals that vary there and can matter to the objective."""

    def __init__(self, sample: DecisionSample, goal: Objective, generator: random.Random) -> None:
        self.sample = sample
        self._random = generator
        self._leaves = sample.varying(_leaves_for(goal))
        self._deciding_leaves = [leaf for leaf in self._leaves if sample.spread(leaf)]  # they differ within a queue
        self._usual_terms = self._find_usual_terms()
        self._urgency_terms = self._find_urgency_terms()
        self._trees = TermTrees(self._leaves, sample, generator)

    def _find_usual_terms(self) -> list[Formula]:
        terms = self.sample.independent(leaf for leaf in _USUAL_LEAVES if leaf in self._deciding_leaves)
        if "family_work" in terms:  # a large family can be a bottleneck of its own
            threshold = rounded(np.quantile(self.sample.values("family_work"), _LARGE_FAMILY_QUANTILE))
            large_family = "max", "family_work", threshold
            if self.sample.spread(large_family):
                terms.append(large_family)
        return terms

    def _find_urgency_terms(self) -> list[Formula]:
        """Return the slack clipped at several thresholds, so that jobs with time to spare leave room for other aims."""
        if "slack" not in self._deciding_leaves:
            return []
        thresholds = np.quantile(self.sample.values("slack"), _URGENT_SLACK_QUANTILES)
        terms: list[Formula] = [("min", "slack", rounded(threshold)) for threshold in thresholds]
        return [term for term in terms if self.sample.spread(term)]

    def initial_formulas(self) -> list[WeightedSum]:
        """Return the named rules, also with some regard for setups, and each leaf alone; none if all jobs are alike."""
        if not self._deciding_leaves:
            return []
        known = {*self._leaves, "weight", "queue_work", "queue_jobs"}
        rules: list[WeightedSum] = [{rule: 1} for rule in map(parse, RULES.values()) if terminals(rule) <= known]
        rules += [{term: 1, "slack": weight} for term in self._urgency_terms for weight in (0.05, 0.01)]
        rules = self._all_normalized(rules)
        if "setup" in self._deciding_leaves:
            setup_weight = _FIRST_SETUP_SHARE / self.sample.spread("setup")
            rules += [with_term(rule, "setup", setup_weight) for rule in rules]
        rules += [{leaf: sign} for leaf in self._deciding_leaves for sign in (1, -1)]
        return self._all_normalized(rules)

    def _all_normalized(self, formulas: list[WeightedSum]) -> list[WeightedSum]:
        return list(filter(None, (normalized(formula, self.sample) for formula in formulas)))

    def recombine(self, parents: Sequence[WeightedSum], portions: Sequence[float]) -> WeightedSum:
        """Return the weighted mean of the parents, which averages out their luck, less its slightest terms.

        Clipped terms that differ only in their threshold count as one term, with the mean threshold.
        """
        by_shape: dict[Any, list[tuple[Any, float]]] = defaultdict(list)
        for parent, portion in zip(parents, portions, strict=True):
            for term, weight in parent.items():
                by_shape[_without_threshold(term)].append((term, portion * weight))
        mean: dict[Formula, float] = {}
        for shape, weighted_terms in by_shape.items():
            terms, weights = zip(*weighted_terms, strict=True)
            if _is_clipped(terms[0]):
                threshold = np.average([term[2] for term in terms], weights=np.abs(weights))
                shape = (*shape, rounded(threshold))
            mean[shape] = sum(weights)
        kept = dict(normalized(mean, self.sample) or parents[0])

        def share_for_its_size(term: Formula) -> float:
            return abs(kept[term]) * self.sample.spread(term) / (3 + node_count(term))

        while len(kept) > _MOST_TERMS or size(kept) > _MOST_SIZE:
            del kept[min(kept, key=share_for_its_size)]
        return normalized(kept, self.sample)

    def mirrored_children(self, formula: WeightedSum, step: float, is_linear_phase: bool) -> list[WeightedSum]:
        """Return two children, whose weights and thresholds move in opposite ways by about `step` of themselves.

        In the linear phase, all usual terms get a weight, present or not. Later, a term often changes as well.
        """
        weights = self._with_usual_terms(formula) if is_linear_phase else formula
        draws = [(self._random.gauss(0, step), self._random.gauss(0, _THRESHOLD_STEP * step)) for _ in weights]
        children = []
        for sign in (1, -1):
            child: WeightedSum = {}
            for (term, weight), (weight_draw, threshold_draw) in zip(weights.items(), draws, strict=True):
                scale = abs(weight) + _LEAST_STEP_SHARE / self.sample.spread(term)
                moved_term = self._with_moved_threshold(term, sign * threshold_draw)
                child = with_term(child, moved_term, weight + sign * weight_draw * scale)
            if not is_linear_phase and self._random.random() < _STRUCTURAL_MUTATION_CHANCE:
                (mutation,) = self._random.choices((self._add_term, self._vary_term, self._drop_term), (7, 2, 1))
                child = mutation(child)
            children.append(normalized(child, self.sample) or formula)
        return children

    def _with_usual_terms(self, formula: WeightedSum) -> WeightedSum:
        """Add the usual terms that the formula lacks, and one for urgency, with weights of 0."""
        shapes = set(map(_without_threshold, formula))
        one_for_urgency = self._urgency_terms[1:2] or self._urgency_terms
        missing = [term for term in self._usual_terms + one_for_urgency if _without_threshold(term) not in shapes]
        return {**formula, **dict.fromkeys(missing, 0.0)}

    def _with_moved_threshold(self, term: Formula, log_factor: float) -> Formula:
        match term:
            case ("min" | "max" as name, clipped, float(threshold)):
                moved = name, clipped, rounded(threshold * math.exp(log_factor))
                if self.sample.spread(moved):
                    return moved
        return term

    def _add_term(self, formula: WeightedSum) -> WeightedSum:
        term = self._new_term(formula)
        if term is None or not self.sample.spread(term):
            return formula
        sign = self._random.choice((1, -1))
        share = math.exp(self._random.uniform(math.log(_LEAST_NEW_SHARE), math.log(_MOST_NEW_SHARE)))
        return with_term(formula, term, sign * share / self.sample.spread(term))

    def _new_term(self, formula: WeightedSum) -> Formula | None:
        """Most new terms are of the simple kinds that rules are known to need, and the rest are grown or varied."""
        draw = self._random.random()
        leaf = self._random.choice(self._deciding_leaves)
        if draw < 0.25:
            return leaf
        if draw < 0.45:
            return self._clipped(self._random.choice([leaf, *filter(is_leaf, formula)]))
        if draw < 0.7:
            return self._random.choice("*/"), leaf, self._random.choice(self._leaves)
        if draw < 0.8:
            return self._trees.grown()
        return self._trees.varied(self._random.choice(list(formula)), formula)

    def _clipped(self, leaf: Formula) -> Formula:
        """Return a term in which the leaf matters only below or above one of its values, as slack does."""
        name = self._random.choice(("min", "min", "max"))
        return name, leaf, rounded(self._random.choice(self.sample.values(leaf)))

    def _vary_term(self, formula: WeightedSum) -> WeightedSum:
        old = self._random.choice(list(formula))
        new = self._trees.varied(old, formula)
        if new is None:
            return formula
        return with_term(without_term(formula, old), new, equivalent_weight(old, formula[old], new, self.sample))

    def _drop_term(self, formula: WeightedSum) -> WeightedSum:
        return without_term(formula, self._random.choice(list(formula)))


def _leaves_for(goal: Objective) -> list[Formula]:
    leaves = list(_WORK_LEAVES)
    if any("tard" in term for term in goal.weights):
        leaves += _DUE_DATE_LEAVES
    if any("weighted" in term for term in goal.weights):
        leaves.append("weight")
    return leaves


def _without_threshold(term: Formula) -> Formula:
    """Return a clipped term without its threshold, and any other term as it is."""
    match term:
        case ("min" | "max" as name, clipped, float()):
            return name, clipped
    return term


def _is_clipped(term: Formula) -> bool:
    return _without_threshold(term) != term
