"""Shopwright schedules a shop floor, and compares scheduling policies in simulation.

    problem = shopwright.load("orders.xlsx", shop="pcb")
    result = shopwright.solve(problem, time_limit=10)
    shopwright.save_result(result, "out")

The names in `__all__` are the public interface. The sub-packages are private, and may change in any release.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from .model import (
    Actual,
    Arrivals,
    Breakdowns,
    Calendar,
    Changes,
    Comparison,
    Distribution,
    Estimate,
    Evolved,
    FamilySetup,
    Front,
    InputError,
    Inspection,
    Job,
    JobType,
    Machine,
    MachineState,
    Metrics,
    Need,
    Objective,
    Operation,
    Phase,
    Pin,
    Plan,
    Policy,
    Problem,
    Progress,
    Ranking,
    Resource,
    Result,
    Schedule,
    ScheduledOperation,
    SetupMatrix,
    Shop,
    ShopState,
    Stage,
    Step,
    Study,
    Table,
    Variation,
    Violation,
    Waiting,
    check,
)
from .model.display import Displayable as _Displayable

if TYPE_CHECKING:
    from .report import (
        plot_convergence,
        plot_findings,
        plot_flow_times,
        plot_gantt,
        plot_machine_states,
        plot_pools,
        plot_queues,
        plot_rules,
        plot_wip,
        save_findings,
        save_result,
        write_report,
        write_workbook,
    )
    from .run.evaluator import Evaluator
    from .run.evolve import evolve
    from .run.replan import replan
    from .run.reschedule import Reschedule
    from .run.rule_sequences import evolve_policy
    from .run.simulate import simulate
    from .run.solve import solve
    from .run.trade_off import trade_off
    from .scenarios import generate, load, load_jobs, load_progress, load_result, load_schedule, save_scenario
    from .showing import show
    from .sim.shop.handle import RunningShop
    from .sim.shop.watching import ShopView
    from .studies import compare, run_study

__all__ = [
    "Actual",
    "Arrivals",
    "Breakdowns",
    "Calendar",
    "Changes",
    "Comparison",
    "Distribution",
    "Estimate",
    "Evaluator",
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
    "Reschedule",
    "Resource",
    "Result",
    "RunningShop",
    "Schedule",
    "ScheduledOperation",
    "SetupMatrix",
    "Shop",
    "ShopState",
    "ShopView",
    "Stage",
    "Step",
    "Study",
    "Table",
    "Variation",
    "Violation",
    "Waiting",
    "check",
    "compare",
    "evolve",
    "evolve_policy",
    "generate",
    "load",
    "load_jobs",
    "load_progress",
    "load_result",
    "load_schedule",
    "plot_convergence",
    "plot_findings",
    "plot_flow_times",
    "plot_gantt",
    "plot_machine_states",
    "plot_pools",
    "plot_queues",
    "plot_rules",
    "plot_wip",
    "replan",
    "run_study",
    "save_findings",
    "save_result",
    "save_scenario",
    "show",
    "simulate",
    "solve",
    "trade_off",
    "write_report",
    "write_workbook",
]

# These load NumPy, SimPy and more, so each is imported when it is first used.
_HOMES = {
    "showing": "show",
    "run.evaluator": "Evaluator",
    "run.evolve": "evolve",
    "run.rule_sequences": "evolve_policy",
    "run.replan": "replan",
    "run.reschedule": "Reschedule",
    "run.simulate": "simulate",
    "run.solve": "solve",
    "run.trade_off": "trade_off",
    "report": "plot_convergence plot_findings plot_flow_times plot_gantt plot_machine_states plot_pools plot_queues "
    "plot_rules plot_wip save_findings save_result write_report write_workbook",
    "scenarios": "generate load load_jobs load_progress load_result load_schedule save_scenario",
    "sim.shop.handle": "RunningShop",
    "sim.shop.watching": "ShopView",
    "studies": "compare run_study",
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for a real one

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _import_module("importlib.metadata").version(__name__)
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(_import_module(f".{home}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_Displayable._renderer = lambda shown: _import_module(".report", __name__).notebook_html(shown)
Distribution._read_column = lambda **keys: _import_module(".scenarios.files.history", __name__).read_numbers(**keys)
