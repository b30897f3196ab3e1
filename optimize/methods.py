"""The registry of methods."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any

from ..model import InputError
from ..model.errors import unknown
from .exact.method import EXACT_SUPPORTS, exact
from .memetic.population import MEMETIC_SUPPORTS, memetic
from .published.heuristics import heuristic
from .published.pezzella import PezzellaSettings, pezzella
from .published.rkga import RkgaSettings, rkga
from .published.rkgaf import RkgafSettings, rkgaf
from .published.three_row import ThreeRowSettings, three_row
from .rule_switching import RULES_SUPPORT, RuleSwitchingSettings, rule_switching
from .search import Budget, Found, Search


@dataclass(frozen=True)
class NoSettings:
    """The settings of a method that has nothing to set."""


@dataclass(frozen=True)
class Method:
    """A way to solve a problem.

    `run` takes a search and an instance of the dataclass `settings`. `budget` holds if the user sets no limit.
    `objective` is the method's own, which holds if neither the user nor the scenario names one. The method is refused
    for a problem with any feature that `supports` does not list.
    """

    run: Callable[[Search, Any], Found]
    budget: Budget
    settings: type[Any] = NoSettings
    objective: str | None = None
    warm_starts: bool = False
    supports: Collection[str] = ()


METHODS = {
    "memetic": Method(memetic, Budget(time_limit=10), warm_starts=True, supports=MEMETIC_SUPPORTS),
    "rule-switching": Method(rule_switching, Budget(generations=400), RuleSwitchingSettings, supports=RULES_SUPPORT),
    "rkga": Method(rkga, Budget(generations=500), RkgaSettings, "makespan"),
    "rkgaf": Method(rkgaf, Budget(generations=500), RkgafSettings, "makespan"),
    "three-row": Method(three_row, Budget(generations=125), ThreeRowSettings, "max-flow-time"),
    "pezzella": Method(pezzella, Budget(generations=200), PezzellaSettings, "makespan"),
    "johnson": Method(heuristic("johnson"), Budget(generations=0), objective="makespan"),
    "sptch": Method(heuristic("sptch"), Budget(generations=0), objective="makespan"),
    "palmer": Method(heuristic("palmer"), Budget(generations=0), objective="makespan"),
    "exact": Method(exact, Budget(time_limit=60), warm_starts=True, supports=EXACT_SUPPORTS),
}


def find_method(name: str, settings: Mapping[str, object]) -> tuple[Method, Any]:
    """Return the method with this name, and the settings as an instance of its dataclass."""
    if name not in METHODS:
        raise unknown("method", name, METHODS)
    method = METHODS[name]
    known = [field.name for field in fields(method.settings)]
    for key in settings:
        if key not in known:
            raise InputError(f"the method {name} has no setting {key!r}; it has {', '.join(known) or 'none'}")
    return method, method.settings(**settings)
