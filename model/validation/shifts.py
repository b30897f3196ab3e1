"""No calendar has shifts so short or so rare, beside the work, that a run would never end."""

from ..errors import InputError
from ..limits import MAX_TIME
from ..workload import Workload
from .parts import Parts


def check(parts: Parts) -> None:
    calendars = parts.shop._shift_calendars
    if not calendars:
        return
    Workload(parts.demands, parts.jobs).require_few_shifts()
    for owner, calendar in calendars.items():
        length = parts.most_work / calendar._share
        if length > MAX_TIME:
            raise InputError(
                f"the shifts of {owner} cover only {100 * calendar._share:.3g}% of their period, so the jobs could "
                f"take {length:,.0f} time units, more than the limit of {MAX_TIME:,}; check that the shifts and their "
                f"period are in the shop's time unit, {parts.shop.time_unit}, or use a larger time_unit"
            )
