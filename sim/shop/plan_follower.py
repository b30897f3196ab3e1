"""What the dispatcher asks of a plan."""

from ..instance.tasks import Task
from .machine import SimulatedMachine


class PlanFollower:
    """A plan, as the dispatcher meets it. The rules leave alone what it `covers`. This base class covers nothing."""

    keeps_pins = False  # else machines are booked for them

    def covers(self, task: Task) -> bool:
        return False

    def covers_everything(self) -> bool:
        """Whether it is certain that no task is left to the rules, which then need not look through the queues."""
        return False

    def forget(self, task: Task) -> None:
        """Take the task out of the plan."""

    def retire(self) -> None:
        """Let go of whatever is kept for the plan, as another takes its place."""

    def begin_in_turn(self) -> None:
        """Begin the planned tasks whose turn has come."""

    def begin_out_of_turn(self, machine: SimulatedMachine) -> bool:
        """Give an idle machine some other planned task, if the plan allows that. Return whether it did."""
        return False

    def lets_start(self, task: Task) -> bool:
        """Whether the task, whose processing could start now, does."""
        return True

    def swap(self) -> bool:
        """Let blocked machines swap jobs as planned. Return whether the rules have to keep out of it."""
        return False
