"""Turns the numbers of NumPy, `decimal` and `fractions` into Python's own, wherever they enter the model or a verb.

Arithmetic in a type such as `int32` or `float32` overflows or loses ticks without an error.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from decimal import Decimal
from fractions import Fraction
from functools import wraps
from itertools import chain
from typing import Any, ParamSpec, TypeVar

from .errors import InputError

P = ParamSpec("P")
T = TypeVar("T")

_PLAIN_TYPES = frozenset({int, float, bool, str, type(None)})


def are_plain(values: Iterable[object]) -> bool:
    """Whether all are Python's own numbers, text or None. This is far quicker than converting them."""
    return _PLAIN_TYPES.issuperset(map(type, values))


def plain(value: Any) -> Any:
    """Return the value with each number in it as an `int` or a `float`. An array becomes a list."""
    if type(value) in _PLAIN_TYPES:
        return value
    if isinstance(value, dict | Mapping):
        return value if are_plain(value.values()) else {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        rebuild = getattr(value, "_make", list if isinstance(value, list) else tuple)  # a named tuple keeps its type
        return value if are_plain(value) else rebuild(map(plain, value))
    if isinstance(value, Decimal | Fraction):
        return int(value) if float(value).is_integer() else float(value)
    return _from_numpy(value) if hasattr(value, "dtype") else value


def plain_rows(rows: Iterable[Any]) -> tuple[Any, ...]:
    """Return the rows with plain numbers. A schedule may have a million, which are nearly always plain already."""
    rows = tuple(rows)
    return rows if are_plain(chain.from_iterable(rows)) else tuple(map(plain, rows))


def make_plain(owner: Any, *names: str) -> None:
    """Convert these fields of a frozen dataclass that is being built; by default, all of them."""
    for name in names or [field.name for field in fields(owner)]:
        object.__setattr__(owner, name, plain(getattr(owner, name)))


def with_plain_arguments(function: Callable[P, T]) -> Callable[P, T]:
    """Decorate a public function, so that it gets plain numbers whatever kind it is called with."""

    @wraps(function)
    def converting(*arguments: P.args, **keywords: P.kwargs) -> T:
        return function(*plain(arguments), **plain(keywords))

    return converting


def _from_numpy(value: Any) -> Any:
    if value.dtype.kind in "mM":
        raise InputError(f"a time is a number in the shop's time unit, not {value!r}; for a date, use Shop.to_time")
    if value.ndim:
        return [plain(each) for each in value]
    if value.dtype.kind == "f":
        return float(str(value))  # as it is printed: a float32 of 0.1 would else become 0.10000000149
    return value.item()
