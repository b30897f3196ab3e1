"""What the formula of a dispatching rule can speak of."""

from ..model import formulas
from ..model.errors import unknown

# The terminals, by what their value depends on besides the operation: nothing, the choosing machine, or the moment.
OF_THE_OPERATION = (
    "remaining",
    "due",
    "weight",
    "release",
    "latest_start",
    "operation_due",
    "operations_left",
    "next_duration",
)
OF_THE_MACHINE = ("duration", "mean_setup", "joined")
OF_THE_MOMENT = (
    "now",
    "setup",
    "slack",
    "critical_ratio",
    "next_queue",
    "queue_work",
    "queue_jobs",
    "family_work",
    "family_jobs",
)
TERMINALS = (*OF_THE_OPERATION, *OF_THE_MACHINE, *OF_THE_MOMENT)


def parse(text: str) -> formulas.Formula:
    """The tree of a rule's formula, in which names count in any letter case."""
    return formulas.parse(text, _terminal)


def _terminal(name: str) -> str:
    if name.lower() not in TERMINALS:
        raise unknown("terminal", name.lower(), TERMINALS)
    return name.lower()
