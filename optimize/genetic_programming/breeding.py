"""New formulas from old: `deap.gp` grows, crosses and mutates their terms, and their weights are blended and nudged."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from deap import gp

from ...model import Objective
from ...model.formulas import OPERATIONS, Formula, parts, terminals
from ...rules.dispatching import RULES
from ...rules.terminals import parse
from ..genetic_algorithm import drawing_from
from .decision_sample import DecisionSample
from .weighted_sums import SPANS, Sum, is_leaf, nodes, rounded, size, tidied, weight_like, with_term

_MOST_TERMS, _MOST_NODES_OF_A_TERM, _MOST_SIZE = 10, 7, 32  # so that a formula fits on a line or two

_OF_WORK: tuple[Formula, ...] = (
    *("duration", "setup", "next_duration", "remaining", "operations_left", "next_queue"),
    *("queue_work", "queue_jobs", "family_work", "family_jobs", *SPANS[2:]),
)
_OF_DUE_DATES: tuple[Formula, ...] = ("slack", "critical_ratio", *SPANS[:2])
_USUAL = (  # what most good rules weigh up, the plainest first
    *("duration", "setup", "next_duration", "next_queue", "family_work", "family_jobs"),
    *("slack", "weight", "remaining", "operations_left"),
)
_PRIMITIVES = ("+", "-", "*", "/", "min", "max")
_NUMBER = "number"  # a leaf whose value is yet to be drawn
_LEAST_NUDGE = 0.04  # a share, which lets a slight term grow or change its sign
_CUT_STEP = 0.5  # of a cut-off's value, beside the step of a weight
_CHANGES = 0.6  # the chance that a child has a term more, another or one less
_NEW_SHARES = 0.05, 1  # of a new term: a slight one hardly disturbs a good formula, and a large one can upset it


class Breeder:
    """Makes formulas for one group of stages, of the terminals that vary there and can matter to the objective."""

    def __init__(self, choices: DecisionSample, goal: Objective, generator: random.Random) -> None:
        self.choices, self._random, self._gp = choices, generator, drawing_from(generator, gp)
        leaves = [*_OF_WORK, *_OF_DUE_DATES * any("tard" in term for term in goal.weights)]
        self._leaves = choices.varying(leaves + ["weight"] * any("weighted" in term for term in goal.weights))
        self._telling = [leaf for leaf in self._leaves if choices.spread(leaf)]
        self._usual = choices.independent(leaf for leaf in _USUAL if leaf in self._telling)
        if "family_work" in self._usual:  # a large family can be a bottleneck of its own
            large = "max", "family_work", rounded(np.quantile(choices.values("family_work"), 0.8))
            self._usual += [large] * bool(choices.spread(large))
        self._urgent: list[Formula] = []  # jobs with time to spare leave room for other aims
        if "slack" in self._telling:
            cuts = np.quantile(choices.values("slack"), (0.1, 0.2, 0.35, 0.5))
            self._urgent = [term for cut in cuts if choices.spread(term := ("min", "slack", rounded(cut)))]
        self._set = gp.PrimitiveSet("term", 0)
        for name in _PRIMITIVES:
            self._set.addPrimitive(OPERATIONS[name], 2, name)
        for leaf in (*self._leaves, *[_NUMBER] * (1 + len(self._leaves) // 4)):
            self._set.terminals[object].append(gp.Terminal(leaf, False, object))

    def starts(self) -> list[Sum]:
        """The named rules, also with some regard for setups, and each terminal alone. None, if all jobs are alike."""
        known = {*self._leaves, "weight", "queue_work", "queue_jobs"}
        named: list[Sum] = [{rule: 1} for rule in map(parse, RULES.values()) if terminals(rule) <= known]
        alone: list[Sum] = [{leaf: sign} for leaf in self._telling for sign in (1, -1)]
        named += [{term: 1, "slack": weight} for term in self._urgent for weight in (0.05, 0.01)]
        named = [formula for each in named if (formula := tidied(each, self.choices))]
        if "setup" in self._telling:
            named += [with_term(formula, "setup", 0.3 / self.choices.spread("setup")) for formula in named]
        return [formula for each in named + alone if (formula := tidied(each, self.choices))] if alone else []

    def blend(self, parents: Sequence[Sum], portions: Sequence[float]) -> Sum:
        """A weighted mean, which averages out the luck that each parent has had, less its slightest terms."""
        parts_of: dict[Any, list[tuple[Any, float]]] = {}  # cut-offs that differ only in their value count as one term
        for parent, portion in zip(parents, portions, strict=True):
            for term, weight in parent.items():
                parts_of.setdefault(_kind(term), []).append((term, portion * weight))
        blended: dict[Formula, float] = {}
        for kind, own in parts_of.items():
            terms, weights = zip(*own, strict=True)
            if kind != terms[0]:
                kind = (*kind, rounded(np.average([term[2] for term in terms], weights=np.abs(weights))))
            blended[kind] = sum(weights)
        kept = dict(tidied(blended, self.choices) or parents[0])
        while len(kept) > _MOST_TERMS or size(kept) > _MOST_SIZE:
            del kept[min(kept, key=lambda term: abs(kept[term]) * self.choices.spread(term) / (3 + nodes(term)))]
        return tidied(kept, self.choices)

    def compileds(self, formula: Sum, step: float, is_broad: bool) -> list[Sum]:
        """Two children, whose weights and cut-offs are nudged in opposite ways by about `step` of themselves.

        While the search `is_broad`, all usual terms are nudged, present or not. Later, a term often changes as well.
        """
        terms = dict(formula)
        if is_broad:
            kinds, usual = set(map(_kind, formula)), [*self._usual, *self._urgent[:2][-1:]]
            terms |= {term: 0.0 for term in usual if _kind(term) not in kinds}
        draws = [(self._random.gauss(0, step), self._random.gauss(0, _CUT_STEP * step)) for _ in terms]
        children = []
        for sign in (1, -1):
            nudged: Sum = {}
            for (term, weight), (of_weight, of_cut) in zip(terms.items(), draws, strict=True):
                weight += sign * of_weight * (abs(weight) + _LEAST_NUDGE / self.choices.spread(term))
                nudged = with_term(nudged, self._with_moved_cut(term, sign * of_cut), weight)
            if not is_broad and self._random.random() < _CHANGES:
                nudged = self._random.choices((self._add, self._vary, self._drop), (7, 2, 1))[0](nudged)
            children.append(tidied(nudged, self.choices) or formula)
        return children

    def _with_moved_cut(self, term: Any, change: float) -> Formula:
        own: Formula = term
        if _kind(own) == own:
            return own
        moved = term[0], term[1], rounded(term[2] * math.exp(change))
        return moved if self.choices.spread(moved) else own

    def _add(self, formula: Sum) -> Sum:
        """Most new terms are of the simple kinds that rules are known to need, and the rest are grown or bred."""
        kind, leaf = self._random.random(), self._random.choice(self._telling)
        if kind < 0.25:
            term: Formula | None = leaf
        elif kind < 0.45:
            term = self._cut_off(self._random.choice([leaf, *filter(is_leaf, formula)]))
        elif kind < 0.7:
            term = self._pair(leaf)
        elif kind < 0.8:
            term = self._first_of_use(self._gp.genHalfAndHalf(self._set, 1, 2) for _ in range(10))
        else:
            term = self._varied(self._random.choice(list(formula)), formula)
        if term is None or not self.choices.spread(term):
            return formula
        share = self._random.choice((1, -1)) * math.exp(self._random.uniform(*map(math.log, _NEW_SHARES)))
        return with_term(formula, term, share / self.choices.spread(term))

    def _cut_off(self, leaf: Formula) -> Formula:
        """The leaf, where it matters only below or above some value, as slack does."""
        return self._random.choice(("min", "min", "max")), leaf, rounded(self._random.choice(self.choices.values(leaf)))

    def _pair(self, leaf: Formula) -> Formula:
        return self._random.choice("*/"), leaf, self._random.choice(self._leaves)

    def _vary(self, formula: Sum) -> Sum:
        others = dict(formula)
        weight = others.pop(old := self._random.choice(list(formula)))
        new = self._varied(old, formula)
        return formula if new is None else with_term(others, new, weight_like(old, weight, new, self.choices))

    def _drop(self, formula: Sum) -> Sum:
        dropped = self._random.choice(list(formula))
        return {term: weight for term, weight in formula.items() if term != dropped}

    def _varied(self, term: Formula, formula: Sum) -> Formula | None:
        """The term after one of DEAP's operators. Its mate in a crossover is any term of the formula."""
        tools, primitives, mates = self._gp, self._set, list(filter(_can_vary, formula))
        if term not in mates:
            return None

        def grown(pset: Any, type_: Any) -> Any:
            return tools.genGrow(pset, 0, 1, type_)

        operators: tuple[Callable[[Any], Any], ...] = (
            lambda tree: tools.mutInsert(tree, primitives),
            lambda tree: tools.mutInsert(tree, primitives),
            lambda tree: tools.mutUniform(tree, grown, primitives),
            lambda tree: tools.mutNodeReplacement(tree, primitives),
            lambda tree: tools.cxOnePoint(tree, self._tree(self._random.choice(mates))),
            lambda tree: [[self._nudged(node) for node in tree]],
        )
        trees = (self._random.choice(operators)(self._tree(term))[0] for _ in range(10))
        return self._first_of_use(trees, but=term)

    def _nudged(self, node: Any) -> Any:
        if node.arity or not isinstance(node.value, float):
            return node
        return gp.Terminal(rounded(node.value * self._random.lognormvariate(0, 0.4)), False, object)

    def _first_of_use(self, trees: Iterator[Sequence[Any]], but: Formula | None = None) -> Formula | None:
        terms = (self._term(iter(tree)) for tree in trees if len(tree) <= _MOST_NODES_OF_A_TERM)
        return next((term for term in terms if term not in (but, _NUMBER) and self.choices.spread(term)), None)

    def _tree(self, term: Formula) -> Any:
        if not isinstance(term, tuple) or is_leaf(term):
            return gp.PrimitiveTree([gp.Terminal(term, False, object)])
        return gp.PrimitiveTree([self._set.mapping[term[0]], *(node for part in term[1:] for node in self._tree(part))])

    def _term(self, tree: Iterator[Any]) -> Formula:
        """The tree as a formula. A new number is a factor near 1, or else one of the values of what it meets."""
        node = next(tree)
        if not node.arity:
            leaf: Formula = node.value
            return leaf
        arguments = [self._term(tree) for _ in range(node.arity)]
        for position, argument in enumerate(arguments):
            if argument == _NUMBER:
                other, number = arguments[position - 1], self._random.lognormvariate(0, 1)
                if node.name not in ("*", "/") and other != _NUMBER:
                    number = self._random.choice(self.choices.values(other))
                arguments[position] = rounded(number)
        return (node.name, *arguments)


def _kind(term: Formula) -> Formula:
    """A cut-off without its value, and any other term as it is."""
    match term:
        case ("min" | "max" as name, what, float()):
            return name, what
    return term


def _can_vary(term: Formula) -> bool:
    """ATC brings a logarithm, which is too slow and too obscure to be passed on."""
    return all(part[0] in _PRIMITIVES for part in parts(term) if isinstance(part, tuple))
