"""The nouns of scheduling, and the checker."""

from .calendar import Calendar
from .checker import Violation, check
from .errors import InputError
from .job import Job, Operation, ScheduledOperation
from .objective import Objective
from .plan import Plan, Step
from .policy import Phase, Policy, Rule, Waiting
from .problem import Problem
from .randomness import Arrivals, Breakdowns, Distribution, JobType, Variation
from .result import Baseline, Changes, Move, Progress, Rescheduling, Result, SavingPoint
from .schedule import Metrics, Schedule
from .shop import FamilySetup, Machine, SetupMatrix, Shop, Stage
from .state import MachineState, ShopState

__all__ = [
    "Arrivals",
    "Baseline",
    "Breakdowns",
    "Calendar",
    "Changes",
    "Distribution",
    "FamilySetup",
    "InputError",
    "Job",
    "JobType",
    "Machine",
    "MachineState",
    "Metrics",
    "Move",
    "Objective",
    "Operation",
    "Phase",
    "Plan",
    "Policy",
    "Problem",
    "Progress",
    "Rescheduling",
    "Result",
    "Rule",
    "SavingPoint",
    "Schedule",
    "ScheduledOperation",
    "SetupMatrix",
    "Shop",
    "ShopState",
    "Stage",
    "Step",
    "Variation",
    "Violation",
    "Waiting",
    "check",
]
