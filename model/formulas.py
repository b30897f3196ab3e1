"""Reads the formulas of dispatching rules and of columns into trees. No formula is ever run as Python."""

import math
import re
from collections.abc import Callable, Iterator
from typing import TypeAlias

from .errors import InputError, unknown

MAX_CHARACTERS = 2_000
MAX_TERMS = 200  # numbers and terminals
MAX_NESTING = 20  # brackets, functions and signs within one another

# A number, a terminal, or an operation's name followed by its one or two arguments.
Formula: TypeAlias = "float | str | tuple[str, *tuple[Formula, ...]]"


def divide(a: float, b: float) -> float:
    """Division by zero is infinite, with the sign of `a`; but 0 / 0 is 0."""
    if b != 0:
        return a / b
    return a * math.inf if a != 0 else 0.0


def ceil(a: float) -> float:
    """Rounds up, but not for the dust that arithmetic leaves on a whole number."""
    return float(math.ceil(a - 1e-9)) if abs(a) < 1e15 else a


NEGATE = "negate"
OPERATIONS: dict[str, Callable[..., float]] = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": divide,
    "min": lambda a, b: b if b < a else a,
    "max": lambda a, b: b if b > a else a,
    NEGATE: lambda a: -a,
    "abs": abs,
    "log": lambda a: -math.inf if a <= 0 else math.log(a),
    "ceil": ceil,
}
_FUNCTIONS = ("min", "max", "abs", "log", "ceil")
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NAME_IN_BRACKETS = r"\[(?:[^][]|\[[^][]*\])*+\]"  # which may hold brackets itself, as in [Time [h]]
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME_IN_BRACKETS}|\w+|\S")


def parse(text: str, terminal: Callable[[str], str]) -> Formula:
    """The formula's tree. `terminal` is given each name as it is written, and returns its terminal or refuses it."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"a formula has {len(text):,} characters, beyond the limit of {MAX_CHARACTERS:,}; shorten it")
    try:
        return _Parser(text, terminal).whole()
    except InputError as error:
        raise InputError(f"in the formula {text if len(text) < 200 else text[:200] + '...'!r}: {error}") from None


def parts(formula: Formula) -> Iterator[Formula]:
    """The formula and all that is in it, each part after its arguments."""
    if isinstance(formula, tuple):
        for argument in formula[1:]:
            yield from parts(argument)
    yield formula


def terminals(formula: Formula) -> set[str]:
    return {part for part in parts(formula) if isinstance(part, str)}


def written(formula: Formula) -> str:
    """Text that reads as this formula, with no more brackets than it needs."""
    if not isinstance(formula, tuple):
        return formula if isinstance(formula, str) else f"{formula:.15g}"
    name, arguments = formula[0], list(formula[1:])
    if name in _FUNCTIONS:
        return f"{name}({', '.join(map(written, arguments))})"
    if name == NEGATE:
        return "-" + _bracketed(arguments[0], "+-*/")
    (first, second), is_sum = arguments, name in "+-"
    return f"{_bracketed(first, '' if is_sum else '+-')} {name} {_bracketed(second, '+-' if is_sum else '+-*/')}"


def _bracketed(formula: Formula, if_one_of: str) -> str:
    return f"({written(formula)})" if isinstance(formula, tuple) and formula[0] in if_one_of else written(formula)


class _Parser:
    """Recursive descent, with the usual precedence."""

    def __init__(self, text: str, terminal: Callable[[str], str]) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(text))]  # the next one last
        self._terminal = terminal
        self._terms = self._nesting = 0

    def whole(self) -> Formula:
        formula = self._sum()
        self._expect("", "one of + - * /")
        return formula

    def _sum(self) -> Formula:
        formula = self._product()
        while self._tokens[-1] in ("+", "-"):
            formula = (self._tokens.pop(), formula, self._product())
        return formula

    def _product(self) -> Formula:
        formula = self._factor()
        while self._tokens[-1] in ("*", "/"):
            formula = (self._tokens.pop(), formula, self._factor())
        return formula

    def _factor(self) -> Formula:
        token = self._tokens.pop()
        if token.lower() not in ("(", "+", "-", *_FUNCTIONS):
            return self._term(token)
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise InputError(f"brackets and signs are nested deeper than the limit of {MAX_NESTING}; flatten it")
        if token == "(":
            formula = self._sum()
            self._expect(")", "')'")
        elif token.lower() in _FUNCTIONS:
            formula = self._call(token.lower())
        else:
            formula = (NEGATE, self._factor()) if token == "-" else self._factor()
        self._nesting -= 1
        return formula

    def _call(self, function: str) -> Formula:
        self._expect("(", f"'(' after {function}")
        formula = self._sum()
        if function not in ("min", "max"):
            formula = (function, formula)
        else:
            self._expect(",", f"a comma and a second value for {function}")
            formula = (function, formula, self._sum())
            while self._tokens[-1] == ",":
                self._tokens.pop()
                formula = (function, formula, self._sum())
        self._expect(")", "')'")
        return formula

    def _term(self, token: str) -> Formula:
        self._terms += 1
        if self._terms > MAX_TERMS:
            raise InputError(f"there are more numbers and terminals than the limit of {MAX_TERMS}; shorten it")
        if re.match(r"\.?[0-9]", token):
            if math.isinf(float(token)):
                raise InputError(f"the number {token} is too large")
            return float(token)
        if not re.match(r"\w|\[.", token):
            raise _misplaced(token, "a number, a terminal or '('")
        if self._tokens[-1] == "(":
            raise unknown("function", token, _FUNCTIONS)
        return self._terminal(token)

    def _expect(self, token: str, wanted: str) -> None:
        if (found := self._tokens.pop()) != token:
            raise _misplaced(found, wanted)


def _misplaced(token: str, wanted: str) -> InputError:
    return InputError(f"expected {wanted}, but found {repr(token) if token else 'the end'}")
