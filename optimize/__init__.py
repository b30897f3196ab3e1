"""Methods that search for a good schedule, and bounds on how good one can be."""

from .rescheduler import Reschedule
from .simulating import simulate
from .solving import solve

__all__ = ["Reschedule", "simulate", "solve"]
