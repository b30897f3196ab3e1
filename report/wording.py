"""How numbers, times and names are written for people."""

from ..model import Problem, Shop


def format_number(value: float) -> str:
    """With thousands marks, and with fewer decimals the larger it is."""
    decimals = 1 if abs(value) >= 100 else 2 if abs(value) >= 1 else 3 if abs(value) >= 0.1 else 6
    value = float(f"{value:.3g}") if decimals == 6 else value
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".rstrip("0").rstrip(".")


def format_share(fraction: float) -> str:
    return f"{fraction:.1%}"


def format_moment(shop: Shop, time: float) -> str:
    """A date if the shop has a start, and else the bare number."""
    if shop.start is None:
        return format_number(time)
    return f"{shop.to_date(time):%a %Y-%m-%d %H:%M}" + (f"{shop.to_date(time)::%S}" if shop.time_unit == "s" else "")


def with_unit(label: str, shop: Shop) -> str:
    return f"{label} ({shop.time_unit})" if shop.time_unit else label


def moment_label(label: str, shop: Shop) -> str:
    """The heading over moments: dates need no unit."""
    return label if shop.start else with_unit(label, shop)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(name: str, length: int) -> str:
    return name if len(name) <= length else f"{name[: length - 1]}…"


def titled(subject: str, problem: Problem) -> str:
    return f"{subject}: {problem.name}" if problem.name else subject
