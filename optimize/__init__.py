"""Methods that search for a good schedule, and bounds on how good one can be."""

from .evolving import evolve_policy
from .replanning import replan
from .rescheduler import Reschedule
from .simulating import simulate
from .solving import solve

__all__ = ["Reschedule", "evolve_policy", "replan", "simulate", "solve"]
