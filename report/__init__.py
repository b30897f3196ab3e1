"""Charts, the HTML report, the workbook and the result folder. Drawing libraries load only when they are used."""

from ..model.folder_update import check_writable
from .charts.active_rules import plot_rules
from .charts.convergence import plot_convergence
from .charts.findings import plot_findings
from .charts.flow_times import plot_flow_times
from .charts.gantt import plot_gantt
from .charts.levels import plot_pools, plot_queues, plot_wip
from .charts.machine_states import plot_machine_states
from .headline import KeyFigure, key_figures
from .notebook import notebook_html
from .page import write_report
from .saving.folder import save_charts, save_findings, save_result
from .workbook import write_workbook

__all__ = [
    "KeyFigure",
    "check_writable",
    "key_figures",
    "notebook_html",
    "plot_convergence",
    "plot_findings",
    "plot_flow_times",
    "plot_gantt",
    "plot_machine_states",
    "plot_pools",
    "plot_queues",
    "plot_rules",
    "plot_wip",
    "save_charts",
    "save_findings",
    "save_result",
    "write_report",
    "write_workbook",
]
