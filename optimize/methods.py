"""The registry of methods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from ..model import InputError
from ..model.errors import unknown
from .published.pezzella import PezzellaSettings, pezzella
from .rule_switching import RuleSwitchingSettings, rule_switching
from .search import Budget, Found, Search


@dataclass(frozen=True)
class NoSettings:
    """For a method with nothing to set."""


@dataclass(frozen=True)
class Method:
    """`run` takes a search and an instance of the dataclass `settings`. `budget` holds if the user sets no limit.

    `objective` is the method's own, which holds if neither the user nor the scenario names one.
    """

    run: Callable[[Search, Any], Found]
    budget: Budget
    settings: type[Any] = NoSettings
    objective: str | None = None
    warm_starts: bool = False


METHODS = {
    "rule-switching": Method(rule_switching, Budget(generations=400), RuleSwitchingSettings),
    "pezzella": Method(pezzella, Budget(generations=200), PezzellaSettings, "makespan"),
}


def find_method(name: str, settings: Mapping[str, object]) -> tuple[Method, Any]:
    """The method, and its settings."""
    if name not in METHODS:
        raise unknown("method", name, METHODS)
    known = [field.name for field in fields(METHODS[name].settings)]
    for key in settings:
        if key not in known:
            raise InputError(f"the method {name} has no setting {key!r}; it has {', '.join(known) or 'none'}")
    return METHODS[name], METHODS[name].settings(**settings)
