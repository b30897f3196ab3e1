"""The chart of which dispatching rule each stage followed when."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

from ...model import InputError, Result
from ...model.files import StrPath
from ..colours import palette
from ..wording import titled
from . import figure
from .bar_labels import Bar, label_bars

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Spell(NamedTuple):
    """A stretch of time in which a stage keeps one rule."""

    rule: str
    begin: float
    end: float


def plot_rules(result: Result, path: StrPath | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a lane for each stage, showing its rule from time 0 to the makespan. `path` ends in .png, .svg or .pdf."""
    if result.policy is None:
        raise InputError(f"this result of {result.method} has no rules to plot; it follows a plan, not a policy")
    stages, end = rule_spells(result), result.metrics.makespan
    rules = sorted({spell.rule for spells in stages.values() for spell in spells})
    colours = dict(zip(rules, palette(len(rules)), strict=True))
    with figure.chart(path, ax, rules_size(result)) as ax:
        figure.label_axes(ax, titled("Active rules", result.problem), y="Stage")
        figure.time_axis(ax, result.problem.shop, end)
        figure.lane_axis(ax, list(stages))
        figure.add_legend(ax, [(rule, figure.swatch(colour)) for rule, colour in colours.items()])
        bars = [Bar(s.rule, lane, s.begin, s.end) for lane, spells in enumerate(stages.values()) for s in spells]
        boxes: dict[str, list[figure.Box]] = defaultdict(list)
        for rule, lane, begin, until in bars:
            boxes[colours[rule]].append((begin, until, lane - 0.38, lane + 0.38))
        figure.draw_boxes(ax, boxes, zorder=2)
        label_bars(ax, bars, 0.76, size=8)
    return ax


def rules_size(result: Result) -> tuple[float, float]:
    return 12, min(30, max(2.8, 1.4 + 0.4 * len(result.problem.shop.stages)))


def rule_spells(result: Result) -> dict[str, list[Spell]]:
    """Each stage's rules up to the makespan. A phase that does not name a stage leaves its rule as it was."""
    phases, makespan = result.policy.phases if result.policy else (), result.metrics.makespan
    ends = [phase.time for phase in phases[1:]] + [makespan]
    stages: dict[str, list[Spell]] = {}
    for stage in result.problem.shop.stages:
        spells, name = stages.setdefault(stage.name, []), None
        for phase, until in zip(phases, ends, strict=False):
            if (rule := phase.rules.get(stage.name)) is not None:
                name = rule if isinstance(rule, str) else getattr(rule, "__name__", type(rule).__name__)
            if name is not None and phase.time < (end := min(until, makespan)):
                begin = spells.pop().begin if spells and spells[-1].rule == name else phase.time
                spells.append(Spell(name, begin, end))
    return stages
