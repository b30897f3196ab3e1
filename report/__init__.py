"""Charts, the HTML report, the workbook and the result folder. Drawing libraries load only when they are used."""

from .charts.active_rules import plot_rules
from .charts.convergence import plot_convergence
from .charts.findings import plot_findings
from .charts.gantt import plot_gantt
from .headline import KeyFigure, key_figures
from .notebook import notebook_html
from .page import write_report
from .saving.folder import save_charts, save_findings, save_result
from .saving.swap import check_writable, recover_folder
from .workbook import write_workbook

__all__ = [
    "KeyFigure",
    "check_writable",
    "key_figures",
    "notebook_html",
    "plot_convergence",
    "plot_findings",
    "plot_gantt",
    "plot_rules",
    "recover_folder",
    "save_charts",
    "save_findings",
    "save_result",
    "write_report",
    "write_workbook",
]
