"""The dispatching rules, each a formula that both engines read: of the waiting operations, the lowest value wins."""

import re
from functools import lru_cache
from typing import NamedTuple

from ..model.errors import unknown
from ..model.formulas import Formula, terminals
from .terminals import OF_THE_MOMENT, TERMINALS, parse

SETUP_FIRST = "SST+"

# The logarithm of the apparent tardiness cost, negated. Slack is scaled by twice the mean time of the waiting work and
# a setup by half the mean one, which are customary values of the two look-ahead parameters.
_ATC = "log(duration / weight) + max(0, slack) / (2 * queue_work / queue_jobs)"

RULES = {
    "FIFO": "joined",
    "SPT": "duration",
    "EDD": "due",
    "MST": "latest_start",  # the order of `slack`, in a value that stays as it is
    "CR": "critical_ratio",
    "MWCR": "-remaining",
    "LWKR": "remaining",
    "WSPT": "duration / weight",
    "MOD": "max(operation_due, now + duration)",
    "ATC": _ATC,
    "ATCS": f"{_ATC} + setup / (0.5 * max(mean_setup, setup / 2))",  # an operation's own setup is not in the mean
    "WINQ": "next_queue",
    "PT+WINQ": "duration + next_queue",
    "2PT+WINQ+NPT": "2 * duration + next_queue + next_duration",
}
RULE_NAMES = (*RULES, *(SETUP_FIRST + name for name in RULES))


class DispatchingRule(NamedTuple):
    """A rule that has been read. With `setup_first`, the formula only decides between equally short setups."""

    name: str
    formula: Formula
    setup_first: bool
    terminals: frozenset[str]

    @property
    def reads_setup(self) -> bool:
        return self.setup_first or "setup" in self.terminals

    @property
    def formula_is_fixed(self) -> bool:
        """Whether the formula's value for an operation on a machine stays the same while it waits."""
        return self.terminals.isdisjoint(OF_THE_MOMENT)


@lru_cache(maxsize=1024)
def read_rule(text: str) -> DispatchingRule:
    """The rule that a name or a formula stands for. Either may follow `SST+`."""
    prefix = re.match(r"\s*SST\s*[+&]", text, re.IGNORECASE)
    rest = " ".join(text[prefix.end() if prefix else 0 :].split())
    name = rest.upper().replace(" ", "").replace("&", "+")
    if name in RULES:
        formula = parse(RULES[name])
    elif _looks_like_a_name(rest):
        raise unknown("rule", text, [*RULES, *TERMINALS] if rest.islower() else RULE_NAMES)
    else:
        name, formula = rest, parse(rest)
    return DispatchingRule(SETUP_FIRST * bool(prefix) + name, formula, bool(prefix), frozenset(terminals(formula)))


def rule_name(text: str) -> str:
    """The rule's name as `RULE_NAMES` spells it, or its formula with tidy spaces."""
    return read_rule(text).name


def _looks_like_a_name(text: str) -> bool:
    words = re.findall(r"[a-z_]{2,}", text.lower())
    return not text or (bool(words and re.fullmatch(r"[\w +&]*", text)) and set(words).isdisjoint(TERMINALS))
