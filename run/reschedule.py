"""`Reschedule`: the settings of a policy that plans anew while the shop runs."""

import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..model import InputError, Policy, Problem, Ranking
from ..model.errors import require_count, require_number, unknown
from ..model.plain_numbers import make_plain
from ..optimize.methods import find_method
from ..rules.dispatching import rule_name
from ..rules.policies import RuleChoice, describe
from ..sim.shop.watching import ShopView

TRIGGERS = ("breakdown", "arrival", "threshold", "period")  # of those that fire together, the first is the cause
_DEFAULT_THRESHOLD = 100  # the paper's


@dataclass(frozen=True, kw_only=True)
class Reschedule:
    """A policy that plans all waiting work anew whenever one of its `triggers` fires.

    A trigger is `arrival`, `breakdown`, `period`, which fires every `period` time units, `threshold`, which fires when
    a job that no plan covers has been in the shop for longer than `threshold`, 100 by default, or a function of a
    `ShopView`. The `method` is the name of one, which gets a budget of `evaluations`, or a function from the remaining
    `Problem` to a rule, a `Ranking`, a `Policy`, a `Plan` or a `Schedule`. Jobs that no plan covers go by the `rule`.

    By default `memetic` plans at each arrival and breakdown, from the last plan. With a `rule`, the defaults are those
    of Sanatizadeh, Badamchizadeh, Khanmohammadi and Ashtiani Haghighi: `pezzella` plans at the threshold. As in
    `solve`, a published method minimizes its paper's objective unless the run or the problem names one.
    """

    rule: RuleChoice | None = None
    triggers: Sequence[str | Callable[[ShopView], object]] | None = None
    threshold: float | None = None
    period: float | None = None
    evaluations: int | None = None
    method: str | Callable[[Problem], Any] | None = None

    def __post_init__(self) -> None:
        make_plain(self)
        if self.threshold is not None:
            require_number("the threshold", self.threshold)
        if self.period is not None:
            require_number("the rescheduling period", self.period, positive=True)
        if self.evaluations is not None:
            require_count("the number of evaluations", self.evaluations)
        if isinstance(self.rule, str):
            object.__setattr__(self, "rule", rule_name(self.rule))
        if isinstance(self.method, str):
            find_method(self.method, {})
        elif self.method is not None and not callable(self.method):
            raise InputError(
                f"a method is a name, or a function of the remaining problem, not {reprlib.repr(self.method)}"
            )
        triggers = self._all_triggers()
        object.__setattr__(self, "triggers", triggers)
        for trigger in triggers:
            if not callable(trigger) and trigger not in TRIGGERS:
                raise unknown("trigger", trigger, TRIGGERS)
        if "period" in triggers and self.period is None:
            raise InputError("the trigger 'period' needs a period")

    def __str__(self) -> str:
        text = "reschedule"
        if self.rule is not None:
            text += f":{_name(self.rule)}"
        if self.method is not None:
            text += f" by {_name(self.method)}"
        return text

    @property
    def _threshold(self) -> float:
        return _DEFAULT_THRESHOLD if self.threshold is None else self.threshold

    def _all_triggers(self) -> tuple[Any, ...]:
        """Return the triggers that are given; or else the defaults, with those whose setting is given."""
        if self.triggers is not None:
            is_list = isinstance(self.triggers, Iterable) and not isinstance(self.triggers, str)
            return tuple(self.triggers) if is_list else (self.triggers,)
        defaults = ("arrival", "breakdown") if self.rule is None else ("threshold",)
        asked_for = [name for name in ("threshold", "period") if getattr(self, name) is not None]
        return tuple(dict.fromkeys((*defaults, *asked_for)))


def _name(value: object) -> str:
    """Return how a result names a rule or a method."""
    if isinstance(value, Policy):
        return describe(value)
    if isinstance(value, Mapping):
        return ",".join(f"{stage}={_name(rule)}" for stage, rule in value.items())
    if isinstance(value, str | Ranking):
        return str(value)
    return getattr(value, "__name__", "a function")
