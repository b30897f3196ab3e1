"""Ticks at round wall-clock moments, for an axis that counts in the shop's time unit."""

import math
from datetime import datetime, time, timedelta

from matplotlib.ticker import Locator

from ...model import Shop
from ...model.shop import SECONDS_PER_UNIT

MINUTE, HOUR, DAY, WEEK = 60, 3600, 86400, 604800
_STEPS = (1, 5, 15, MINUTE, 5 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR, 2 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY)


class DateTicks(Locator):
    """Steps are counted from a Monday's midnight, so that weekly ticks fall on Mondays."""

    def __init__(self, shop: Shop) -> None:
        self.shop, self.unit, self.step = shop, SECONDS_PER_UNIT[shop.time_unit], DAY
        start = shop.to_date(0)
        self.monday = shop.to_time(datetime.combine(start.date() - timedelta(start.weekday()), time()))

    def __call__(self) -> list[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        least = (high - low) * self.unit / max(2, min(14, self.axis.get_tick_space() / 2))
        self.step = next((step for step in _STEPS if step >= least), WEEK * math.ceil(least / WEEK))
        stride = self.step / self.unit
        counts = range(math.ceil((low - self.monday) / stride), math.floor((high - self.monday) / stride) + 1)
        return [self.monday + count * stride for count in counts]

    def label(self, moment: float, _position: float) -> str:
        if self.step >= DAY:
            return self.shop.to_date(moment).strftime("%d %b\n%Y" if self.step >= WEEK else "%a\n%d %b")
        return self.shop.to_date(moment).strftime(("%H:%M" if self.step >= MINUTE else "%H:%M:%S") + "\n%a %d %b")
