"""Policies as the command line names them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..model import InputError, Problem

if TYPE_CHECKING:
    from ..run.controls import Control

HELP = (
    "A rule such as EDD, a formula, STAGE=RULE,STAGE=RULE, a policy.json, reschedule, reschedule:RULE, "
    "or a schedule to follow."
)


def read_policies(texts: Sequence[str], problem: Problem, rescheduling: Mapping[str, Any]) -> list[Control]:
    """`rescheduling` holds the settings for those of the policies that reschedule."""
    from ..run.reschedule import Reschedule

    controls = [_control(text, problem) for text in texts]
    if rescheduling and not any(isinstance(control, Reschedule) for control in controls):
        raise InputError("--trigger, --threshold, --period, --evaluations and --method go with --policy reschedule")
    return [
        Reschedule(rule=control.rule, **rescheduling) if isinstance(control, Reschedule) else control
        for control in controls
    ]


def _control(text: str, problem: Problem) -> Control:
    from ..run.controls import as_control
    from ..scenarios import load_schedule

    path = Path(text)
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods") or (path / "schedule.csv").is_file():
        return load_schedule(path, problem)
    if "=" not in text or path.suffix.lower() == ".json":
        return as_control(text, problem)
    pairs = [part.strip().rpartition("=") for part in _outside_brackets(text)]
    rules = {stage.name: rule for _, equals, rule in pairs if not equals for stage in problem.shop.stages}
    return as_control(rules | {stage: rule for stage, equals, rule in pairs if equals}, problem)


def _outside_brackets(text: str) -> list[str]:
    """The text, split at those commas that are not a formula's."""
    parts = [""]
    for piece in text.split(","):
        if parts[-1].count("(") > parts[-1].count(")") and "=" not in piece:
            parts[-1] += "," + piece
        else:
            parts.append(piece)
    return parts[1:]
