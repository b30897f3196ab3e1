"""The kinds of output that a folder can hold side by side, and the names of their files."""

from ...model.output_folder import POLICY, Kind
from ..charts.figure import IMAGE_FORMATS

_CHARTS = ("gantt", "convergence", "rules", "wip", "queues", "machines", "flow-times", "pools")

RESULT = Kind(
    "result",
    "summary.json",
    reserved=("schedule.csv", "problem.json", POLICY, "changes.csv", "events.csv", "report.html", "schedule.xlsx"),
    patterns=tuple(f"{chart}.{suffix}" for chart in _CHARTS for suffix in IMAGE_FORMATS),
)
FRONT = Kind("front", "front.json", patterns=("front.csv", "front.png"))
COMPARISON = Kind(
    "comparison",
    "comparison.json",
    reserved=("late_jobs.csv",),
    patterns=("replications.csv", "report.html", "comparison.png"),
)
STUDY = Kind("study", "study.json", patterns=("runs.csv", "table-[0-9].csv", "study.png"))
EVOLVED = Kind("evolved", "evolved.json", patterns=(POLICY, "trials.csv", "evolved.png"))
RULE_SEQUENCE = Kind("policy", "evolved-policy.json")  # of `compare --evolve`; it outlasts its comparison

# A result is opened with the `policy.json` that lies beside it, so that must not be an evolved one.
RIVALS = {RESULT: EVOLVED, EVOLVED: RESULT}
