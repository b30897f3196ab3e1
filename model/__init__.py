"""The nouns of scheduling, and the checker."""

from .calendar import Calendar
from .checker import Violation, check
from .comparison import Comparison, Replicated
from .distribution import Distribution
from .errors import InputError
from .estimates import Chart, Estimate, Study, Table, Timeline
from .evolved import Evolved
from .front import Front
from .job import Job, Operation, Pin, ScheduledOperation
from .metrics import Metrics
from .objective import Objective
from .plan import Plan, Step
from .policy import Phase, Policy, Ranking, Rule, Waiting
from .problem import Problem
from .progress import Actual
from .randomness import Arrivals, Breakdowns, Inspection, JobType, Variation
from .resource import Need, Resource
from .result import Baseline, Changes, Move, Progress, Rescheduling, Result, SavingPoint
from .schedule import Schedule
from .shop import FamilySetup, Machine, SetupMatrix, Shop, Stage
from .state import MachineState, ShopState

__all__ = [
    "Actual",
    "Arrivals",
    "Baseline",
    "Breakdowns",
    "Calendar",
    "Changes",
    "Chart",
    "Comparison",
    "Distribution",
    "Estimate",
    "Evolved",
    "FamilySetup",
    "Front",
    "InputError",
    "Inspection",
    "Job",
    "JobType",
    "Machine",
    "MachineState",
    "Metrics",
    "Move",
    "Need",
    "Objective",
    "Operation",
    "Phase",
    "Pin",
    "Plan",
    "Policy",
    "Problem",
    "Progress",
    "Ranking",
    "Replicated",
    "Rescheduling",
    "Resource",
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
    "Study",
    "Table",
    "Timeline",
    "Variation",
    "Violation",
    "Waiting",
    "check",
]
