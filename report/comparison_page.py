"""A comparison's `report.html`: what came out best, a chart of any figure, and the tables."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..model import Comparison, Estimate, Table
from ..model.comparison import setting_text, variant_name
from .colours import SERIES
from .labels import SHARES, metric_labels
from .rendering import render, script_json
from .tables import table_text
from .wording import counted, format_number, titled


class _Card(NamedTuple):
    heading: str
    answer: str
    remark: str


def comparison_html(comparison: Comparison) -> str:
    names, variants = comparison.policies, comparison.variants
    yardstick = variant_name(variants[0]) if len(variants) > 1 else names[0] if len(names) > 1 else None
    return render(
        "comparison.html",
        title=titled("Comparison", comparison.problem),
        provenance=_provenance(comparison),
        notes=comparison.notes,
        cards=list(_cards(comparison)),
        yardstick=yardstick,
        tables=[_table(table) for table in comparison.tables],
        chart=script_json(_chart(comparison)),
    )


def _provenance(comparison: Comparison) -> str:
    policies, unit = len(comparison.policies) // (len(comparison.variants) or 1), comparison.problem.shop.time_unit
    parts = ["1 policy" if policies == 1 else f"{policies} policies"]
    if comparison.variants:
        parts.append(counted(len(comparison.variants), "variant"))
    parts += [counted(comparison.replications, "replication"), f"seed {comparison.seed}"]
    if comparison.problem.until is not None:
        parts.append(f"arrivals until {format_number(comparison.problem.until)} {unit}")
    return " · ".join(parts)


def _cards(comparison: Comparison) -> Iterator[_Card]:
    best, *others = sorted(comparison.policies, key=lambda policy: comparison.mean(policy).mean)
    if not _varies_the_objective(comparison):
        goal, mean = comparison.problem.goal, _text(comparison.mean(best))
        yield _Card(f"Lowest {goal}", best, mean) if others else _Card(f"Objective ({goal})", mean, best)
        if others:
            yield _lead(comparison, best, others[0])
    suggested, unit = comparison.suggested_warm_up, comparison.problem.shop.time_unit
    if comparison.warm_up or suggested:
        answer = f"{format_number(comparison.warm_up)} {unit}" if comparison.warm_up else "None"
        advice = "is left out of all figures" if suggested is None else f"the runs suggest {format_number(suggested)}"
        yield _Card("Warm-up", answer, advice if suggested is None else f"{advice} {unit}")


def _lead(comparison: Comparison, best: str, second: str) -> _Card:
    lead = comparison.difference(second, against=best)
    if _is_clear(lead):
        remark = "more than chance"
    elif lead.high is None:
        remark = "one replication cannot tell it from chance"
    elif needed := comparison.replications_needed(second, against=best):
        remark = f"may be chance; about {counted(needed, 'replication')} would tell"
    else:
        remark = "no difference was found"
    return _Card(f"Its lead over {second}", _text(lead), remark)


def _varies_the_objective(comparison: Comparison) -> bool:
    return any("objective" in settings for settings in comparison.variants)


def _text(estimate: Estimate) -> str:
    return table_text(Table("", [""], [[estimate]]))[0][0]


def _is_clear(difference: object) -> bool:
    """Whether it is an estimate whose interval excludes zero."""
    return isinstance(difference, Estimate) and (difference.low or 0) * (difference.high or 0) > 0


def _table(table: Table) -> dict[str, Any]:
    """A cell is its text, and whether it is a clear difference. The first columns hold `names`."""
    is_paired = "paired differences from" in table.title.lower()
    rows = [
        [(text, is_paired and _is_clear(cell)) for text, cell in zip(texts, row, strict=True)]
        for texts, row in zip(table_text(table), table.rows, strict=True)
    ]
    names = sum(isinstance(cell, str) for cell in table.rows[0])
    return {"title": table.title, "header": table.header, "rows": rows, "names": names}


def _chart(comparison: Comparison) -> dict[str, Any]:
    """With variants, each policy is a series across them. Otherwise one series without a name runs across policies."""
    series, across, groups, values = {"": list(comparison.policies)}, "Policy", list(comparison.policies), None
    if len(comparison.variants) > 1:
        series, across = {}, ", ".join(comparison.variants[0])
        for name, (policy, _) in comparison._contenders.items():
            series.setdefault(policy, []).append(name)
        groups = [", ".join(map(setting_text, settings.values())) for settings in comparison.variants]
        numbers = [v for own in comparison.variants for v in own.values() if type(v) in (int, float) and v != math.inf]
        values = numbers if len(comparison.variants[0]) == 1 and len(set(numbers)) == len(groups) else None

    def figure(metric: str, label: str, scale: float) -> dict[str, Any]:
        def scaled(estimate: Estimate) -> list[float | None]:
            return [None if part is None else float(f"{scale * part:.9g}") for part in estimate]

        means, differences = [], []
        for name, own in series.items():
            means.append({"name": name, "estimates": [scaled(comparison.mean(each, metric)) for each in own]})
            paired = [scaled(comparison.difference(each, metric, against=own[0])) for each in own]
            differences.append({"name": name, "estimates": paired})
        return {"label": label, "means": means, "differences": differences}

    figures = [figure(*each) for each in _figures(comparison)]
    return {"across": across, "groups": groups, "values": values, "colours": SERIES, "figures": figures}


def _figures(comparison: Comparison) -> list[tuple[str, str, float]]:
    """The objective and each metric that is not always 0, with its label and the factor by which it is shown."""
    shop = comparison.problem.shop
    goal = "Objective" if _varies_the_objective(comparison) else f"Objective ({comparison.problem.goal})"
    figures = [(name, label, 1) for name, label in metric_labels(shop).items()]
    for stage in shop.stages:
        for name, label in metric_labels(shop, stage.name).items():
            figures.append((f"{name}_{stage.name}", *((f"{label} (%)", 100) if name in SHARES else (label, 1))))
    return [("objective", goal, 1), *(f for f in figures if any(run.metrics.get(f[0]) for run in comparison.runs))]
