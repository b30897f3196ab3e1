"""The chart of each machine's time by state."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

from ...model import Result, Schedule
from ...model.files import StrPath
from ..colours import STATES
from ..timeline import schedule_and_warm_up
from ..wording import format_moment, titled
from . import figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_machine_states(
    schedule_or_result: Schedule | Result, path: StrPath | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw a bar for each machine: its time after the warm-up in processing, setup, blocked, down, idle and off.

    `path` ends in .png, .svg or .pdf.
    """
    schedule, warm_up = schedule_and_warm_up(schedule_or_result)
    shop, (begin, end) = schedule.problem.shop, schedule._history.machines_observed(warm_up)
    machines = schedule._history.machine_states(begin, end)
    boxes: dict[str, list[figure.Box]] = defaultdict(list)
    for lane, machine in enumerate(machines):
        left = 0.0
        for state, colour in STATES.items():
            if time := getattr(machine, state):
                boxes[colour].append((left, left := left + 100 * time / (end - begin), lane - 0.35, lane + 0.35))
    with figure.chart(path, ax, (10, min(30, max(2.6, 1.2 + 0.3 * len(machines))))) as ax:
        window = (
            f"{format_moment(shop, begin)} to {format_moment(shop, end)}{'' if shop.start else f' {shop.time_unit}'}"
        )
        title = titled("Machines' time by state", schedule.problem)
        figure.label_axes(ax, title, f"Share of the time from {window} (%)", "Machine")
        figure.lane_axis(ax, [machine.machine for machine in machines])
        ax.set_xlim(0, 100)
        if boxes:
            figure.draw_boxes(ax, boxes, gid="states")
            figure.add_legend(ax, [(s.capitalize(), figure.swatch(c)) for s, c in STATES.items() if c in boxes])
    return ax
