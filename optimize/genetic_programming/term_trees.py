"""The terms of a formula as `deap.gp` trees, which DEAP grows, mutates and crosses."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from deap import gp

from ...model.formulas import OPERATIONS, Formula, parts
from ..genetic_algorithm import drawing_from
from .decision_sample import DecisionSample
from .weighted_sums import WeightedSum, is_leaf, rounded

_PRIMITIVES = ("+", "-", "*", "/", "min", "max")
_NUMBER = "number"  # a leaf whose value is yet to be drawn
_MOST_NODES = 7  # of a term, so that a formula fits on a line or two
_ATTEMPTS = 10  # to get a term that is short enough and of some use
_NUMBER_STEP = 0.4  # the standard deviation of the logarithm of the factor by which a number is mutated


class TermTrees:
    """Makes terms of these `leaves` that tell the operations in the `sample` apart."""

    def __init__(self, leaves: Sequence[Formula], sample: DecisionSample, generator: random.Random) -> None:
        self._sample = sample
        self._random = generator
        self._gp = drawing_from(generator, gp)
        self._primitives = gp.PrimitiveSet("term", 0)
        for name in _PRIMITIVES:
            self._primitives.addPrimitive(OPERATIONS[name], 2, name)
        numbers = [_NUMBER] * (1 + len(leaves) // 4)
        self._primitives.terminals[object].extend(map(_terminal, [*leaves, *numbers]))

    def grown(self) -> Formula | None:
        """Return a new random term, or None if no attempt gives a useful one."""
        return self._first_useful(self._gp.genHalfAndHalf(self._primitives, 1, 2) for _ in range(_ATTEMPTS))

    def varied(self, term: Formula, formula: WeightedSum) -> Formula | None:
        """Return the term after one of DEAP's operators, or None. Its mate in a crossover is a term of the formula."""
        tools = self._gp
        primitives = self._primitives
        mates = list(filter(_can_vary, formula))
        if term not in mates:
            return None

        def subtree(pset: Any, type_: Any) -> Any:
            return tools.genGrow(pset, 0, 1, type_)

        operators: tuple[Callable[[Any], Any], ...] = (
            lambda tree: tools.mutInsert(tree, primitives),
            lambda tree: tools.mutInsert(tree, primitives),  # twice as likely as each of the others
            lambda tree: tools.mutUniform(tree, subtree, primitives),
            lambda tree: tools.mutNodeReplacement(tree, primitives),
            lambda tree: tools.cxOnePoint(tree, self._tree(self._random.choice(mates))),
            lambda tree: [[self._with_mutated_number(node) for node in tree]],
        )
        trees = (self._random.choice(operators)(self._tree(term))[0] for _ in range(_ATTEMPTS))
        return self._first_useful(trees, other_than=term)

    def _with_mutated_number(self, node: Any) -> Any:
        if node.arity or not isinstance(node.value, float):
            return node
        return _terminal(rounded(node.value * self._random.lognormvariate(0, _NUMBER_STEP)))

    def _first_useful(self, trees: Iterable[Sequence[Any]], other_than: Formula | None = None) -> Formula | None:
        for tree in trees:
            if len(tree) <= _MOST_NODES:
                term = self._term(iter(tree))
                if term not in (other_than, _NUMBER) and self._sample.spread(term):
                    return term
        return None

    def _tree(self, term: Formula) -> Any:
        if not isinstance(term, tuple) or is_leaf(term):
            return gp.PrimitiveTree([_terminal(term)])
        arguments = [node for argument in term[1:] for node in self._tree(argument)]
        return gp.PrimitiveTree([self._primitives.mapping[term[0]], *arguments])

    def _term(self, nodes: Iterator[Any]) -> Formula:
        """Read a term from the nodes of a tree, which are in prefix order, and draw its new numbers."""
        node = next(nodes)
        if not node.arity:
            leaf: Formula = node.value
            return leaf
        arguments = [self._term(nodes) for _ in range(node.arity)]
        for position, argument in enumerate(arguments):
            if argument == _NUMBER:
                arguments[position] = self._new_number(node.name, other_argument=arguments[position - 1])
        return (node.name, *arguments)

    def _new_number(self, operation: str, other_argument: Formula) -> float:
        """Return a factor near 1, or else one of the values of what the number is added to or compared with."""
        number = self._random.lognormvariate(0, 1)
        if operation not in ("*", "/") and other_argument != _NUMBER:
            number = self._random.choice(self._sample.values(other_argument))
        return rounded(number)


def _terminal(leaf: Formula) -> Any:
    return gp.Terminal(leaf, False, object)


def _can_vary(term: Formula) -> bool:
    """Return whether the term has only primitives. ATC's logarithm is too slow and too obscure to be passed on."""
    return all(part[0] in _PRIMITIVES for part in parts(term) if isinstance(part, tuple))
