"""The one error that bad input raises, and the checks that most often raise it."""

import difflib
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING
from numbers import Real
from typing import Any, TypeVar

from .limits import MAX_TIME

T = TypeVar("T")


class InputError(ValueError):
    """A file, an argument or a model cannot be used. The message says where, why and what to do."""


class DeadEnd(InputError):
    """A run cannot go on, as jobs are stuck or a constraint can no longer be met."""


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put `place`, unless it is empty, before the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        if place == "":
            raise
        raise InputError(f"{place}: {error}") from None


def unknown(what: str, found: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, listing them and the nearest."""
    names = list(choices)
    near = difflib.get_close_matches(str(found), names, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    listed = ", ".join(names[:30]) + (f" and {len(names) - 30} more" if len(names) > 30 else "")
    return InputError(f"unknown {what} {found!r}.{hint} Choose from: {listed or '(none)'}.")


def require_number(what: str, value: float, *, positive: bool = False, signed: bool = False) -> None:
    """Refuse anything but a finite number within the limit on times; negative ones too, unless `signed`."""
    if (type(value) is float or type(value) is int) and 0 < value <= MAX_TIME:  # nearly all, and there are millions
        return
    if not isinstance(value, float | int | Real) or isinstance(value, bool) or value != value:
        raise InputError(f"{what} must be a number, not {value!r}")
    if value in (math.inf, -math.inf) or abs(value) > MAX_TIME:
        raise InputError(f"{what} is {value}, beyond the limit of {MAX_TIME:,}")
    if positive and value <= 0:
        raise InputError(f"{what} must be above 0, not {value}")
    if not signed and value < 0:
        raise InputError(f"{what} must not be negative, but is {value}")


def require_count(what: str, value: int, least: int = 1, most: int | None = None) -> None:
    """Refuse anything but a whole number from `least` to `most`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}")
    if most is not None and value > most:
        raise InputError(f"{what} is {value:,}, beyond the limit of {most:,}")


def require_chance(what: str, value: float) -> None:
    """Refuse anything but a number from 0 to 1."""
    require_number(what, value)
    if value > 1:
        raise InputError(f"{what} must be between 0 and 1, not {value}")


def require_flag(what: str, value: object) -> None:
    """Refuse what would only pass for true, such as the text "no"."""
    if value not in (True, False):
        raise InputError(f"{what} must be True or False, not {value!r}")


def require_unique(what: str, names: Iterable[str]) -> None:
    """Refuse a name that is empty or given twice."""
    seen: set[str] = set()
    for name in names:
        if not isinstance(name, str) or not name:
            raise InputError(f"a {what} must be text that is not empty, not {name!r}")
        if name in seen:
            raise InputError(f"the {what} {name!r} is used twice; give each its own")
        seen.add(name)


def built(kind: type[T], value: Any) -> T:
    """The value as an instance of the dataclass `kind`, for which a mapping of its fields may stand, as in a file."""
    if isinstance(value, kind):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"expected a {kind.__name__}, or a mapping of its fields, not {value!r}")
    known = kind.__dataclass_fields__  # type: ignore[attr-defined]  # unlike `fields`, with the init-only ones
    for key in value:
        if key not in known:
            raise unknown(f"key of a {kind.__name__}", key, known)
    for name, field in known.items():
        if name not in value and field.default is MISSING and field.default_factory is MISSING:
            raise InputError(f"a {kind.__name__} needs its {name}, which {value!r} lacks")
    return kind(**value)


def names_of(names: str | Iterable[str]) -> tuple[str, ...]:
    """One name may stand for a list of one."""
    return (names,) if isinstance(names, str) else tuple(names)
