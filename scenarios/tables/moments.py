"""Reads a table's columns as moments: numbers after the start, dates, or the day numbers of other programs."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from ...model import InputError, Shop
from ..options import CHOICES, shown
from . import dates
from .column import Column, says_nothing
from .declarations import Line
from .doubts import Ambiguous
from .sheets import Cell, Unreadable, cell_text
from .values import Values, checked

NEAR_DAYS = 400  # a number is a spreadsheet's day only if that lies so near to the start
_YEARS = range(2015, 2045)  # beyond these, a number does not even look like a day
_CLEARLY_NEARER = 180  # days, by which one reading of two-digit years must be nearer to the start than another
NEEDS_A_START = "the scenario needs a start: add a line such as `start = 2027-01-04T06:00:00`"
_LAST_EPOCH = 1904  # a workbook shows a small number in the format of a date as a day of this year or before
_COMPACT_LAYOUTS = ("%y%m%d", "1%y%m%d", "%d%m%y", "%m%d%y", "%d%m%Y", "%m%d%Y")
_NEVER = re.compile(r"9999\D?12\D?31|31\D12\D9999|12\D31\D9999")  # what databases have for no date
_SUMMER_TIME = timedelta(hours=1)


class Moments:
    """Dates count on the clock of the `shop`. A table that we wrote ourselves never `has_day_numbers`."""

    def __init__(self, values: Values, shop: Shop, *, has_day_numbers: bool = True) -> None:
        self._has_day_numbers = has_day_numbers
        self.values = values
        self.table = values.table
        self.shop = shop
        self._readings: dict[str, dates.Readings] = {}

    def times(self, column: Column | None, *, end_of_day: bool = False) -> list[float | None]:
        """A time for each row. A date without a time of day is that day's start, or its end."""
        if column is None:
            return [None] * len(self.table)
        read = self.reader(column, end_of_day=end_of_day)

        def is_empty(cell: Cell) -> bool:
            return says_nothing(cell) or (end_of_day and bool(_NEVER.match(cell_text(cell))))

        return self.table.convert(column, lambda cell: self.only(cell, read(cell)), is_empty)

    def reader(self, column: Column, *, end_of_day: bool = False) -> Callable[[Cell], list[float]]:
        """A function that gives the times that a cell can mean: several if the order of day and month is open."""
        days_in = self.day_reader(column)

        def read(cell: Cell) -> list[float]:
            if not (days := days_in(cell)):
                return [checked(self._number(cell, column), signed=True)]
            if self.shop.start is None:
                raise Ambiguous(f"{shown(cell_text(cell))} is a date, so {NEEDS_A_START}")
            return [checked(dates.to_time(day, self.shop, end_of_day=end_of_day), signed=True) for day in days]

        return read

    def day_reader(self, column: Column) -> Callable[[Cell], list[date]]:
        """A function that gives the dates that a cell of this column can mean, on the shop's wall clock."""
        orders = self._orders(column)
        numbered = self.numbered_days(column)
        offsets: list[timedelta] = []

        def read(cell: Cell) -> list[date]:
            if isinstance(cell, date):
                return [cell] if cell.year > _LAST_EPOCH else []
            if cell in numbered:
                return [numbered[cell]]
            if not (found := self._read(cell)):
                if numbered:
                    raise InputError(f"{shown(cell_text(cell))} is no date, though the numbers around it are")
                return []
            days = [day for order, day in found.items() if order == "any" or order in orders]
            if not days:
                raise InputError(f"{shown(cell)} does not have day, month and year in the order {orders[0]}")
            return [_on_the_wall_clock(day, offsets) for day in dict.fromkeys(days)]

        return read

    def has_dates(self, column: Column) -> bool:
        """Whether any cell of the column is a date."""
        cells = set(column.cells)
        is_dated = any(self._read(cell) or (isinstance(cell, date) and cell.year > _LAST_EPOCH) for cell in cells)
        return is_dated or bool(self.numbered_days(column))

    def days_in(self, column: Column) -> list[date]:
        """The dates in the column, each in its first reading. Faults are passed over."""
        read = self.day_reader(column)
        days = []
        for cell in set(column.cells):
            with suppress(InputError):
                days += [] if isinstance(cell, Unreadable) else read(cell)[:1]
        return days

    def only(self, cell: Cell, times: list[float]) -> float:
        """The one time that a cell means."""
        if len(times) > 1:
            orders = list(self._read(cell))
            flags = " or ".join(f"--date-order {order}" for order in orders)
            text = f"{shown(cell)} can be read in several orders of day, month and year; set {flags}"
            raise Ambiguous(text, [Line("date_order", order) for order in orders])
        return times[0]

    def _number(self, cell: Cell, column: Column) -> float:
        if (
            self.shop.start
            and self._has_day_numbers
            and not column.measure.unit
            and re.fullmatch(r"20[2-4]\d{5}", cell_text(cell))
        ):
            raise InputError(f"{cell_text(cell)} is no date near the start")
        if self.shop.start and self.shop.start.time() != time() and is_time_of_day(cell_text(cell)):
            raise Ambiguous(f"{shown(cell_text(cell))} is a time of day; give its date too")
        try:
            return self.values.work(cell, column).time
        except Ambiguous:
            raise
        except InputError as error:
            raise InputError(re.sub("is not a number$", "is not a number or a date", str(error))) from None

    def _read(self, cell: object) -> dates.Readings:
        if not isinstance(cell, str) or cell.isdigit():
            return {}
        if cell not in self._readings:
            self._readings[cell] = dates.readings(cell)
        return self._readings[cell]

    def _orders(self, column: Column) -> list[str]:
        """The orders of day, month and year that the column leaves open, or else the table or an earlier export."""
        options = self.table.options
        if options.date_order:
            return [options.date_order]
        orders = self._possible_orders([column])
        if len(orders) > 1:
            orders = [order for order in self._possible_orders(self.values.numeric) if order in orders] or orders
        if options.earlier and options.earlier.habits.get("date_order") in orders:
            orders = [options.earlier.habits["date_order"]]
        if len(orders) == 1:
            self.table.habits["date_order"] = orders[0]
        return orders

    def _possible_orders(self, columns: Iterable[Column]) -> list[str]:
        """The orders in which most of the dates can be read. Two-digit years must come out near to the start."""
        cells = {cell for column in columns for cell in set(column.cells)}
        unsettled = {str(cell): found for cell in cells if (found := self._read(cell)) and "any" not in found}
        days = {
            order: [found[order] for found in unsettled.values() if order in found] for order in CHOICES["date_order"]
        }
        orders = [order for order in days if len(days[order]) == max(map(len, days.values()))]
        if not unsettled:
            return orders
        if "dmy" in orders and all(re.search(r"\d\. ?\d+\. ?\d", text) for text in unsettled):
            orders = [order for order in orders if order != "mdy"]  # nobody writes 12.31.2027
        if "ymd" in orders and len(orders) > 1:
            today = (self.shop.start or datetime.now()).toordinal()
            far = {order: max(abs(day.toordinal() - today) for day in days[order]) for order in orders}
            lead = min(far[order] for order in orders if order != "ymd") - far["ymd"]
            if abs(lead) > _CLEARLY_NEARER:
                orders = [order for order in orders if (order == "ymd") == (lead > 0)]
        if len(days[orders[0]]) < len(unsettled):
            return orders[:1]  # the column mixes orders, and the dates in the others are reported
        return orders

    def like_days(self, column: Column) -> dict[Cell, date]:
        """The column's plain numbers that could be days, such as 46391 or 20270104, if enough of them could."""
        numbers = {} if column.measure.unit else self.values.plain_numbers(column)
        days = {cell: dates.from_number(number) for cell, number in numbers.items() if number}
        likely = {cell: day for cell, day in days.items() if day and (day.year in _YEARS or self._is_near(day))}
        is_spelled_out = any(numbers[cell] > 10_000_000 for cell in likely)
        near = sum(map(self._is_near, likely.values()))
        return likely if len(likely) == len(days) or 2 * near >= len(days) + (not is_spelled_out) else {}

    def like_compact_dates(self, column: Column) -> dict[Cell, date]:
        """The column's numbers as days near the start, if one way of leaving out the dots makes all of them such."""
        texts = {cell: cell_text(cell) for cell in ({} if column.measure.unit else self.values.plain_numbers(column))}
        if not all(len(text) >= 5 for text in texts.values()):
            return {}
        for layout in _COMPACT_LAYOUTS:
            with suppress(ValueError):
                days = {
                    cell: datetime.strptime(text.zfill(len(f"{date.max:{layout}}")), layout)
                    for cell, text in texts.items()
                }
                if days and all(map(self._is_near, days.values())):
                    return {cell: day.date() for cell, day in days.items()}
        return {}

    def numbered_days(self, column: Column) -> dict[Cell, date]:
        """The numbers that are read as days, because most of them lie near to the start."""
        days = self.like_days(column) if self._has_day_numbers else {}
        return days if 2 * sum(map(self._is_near, days.values())) >= len(days) else {}

    def _is_near(self, day: date) -> bool:
        return self.shop.start is not None and abs(day.toordinal() - self.shop.start.toordinal()) <= NEAR_DAYS


def is_time_of_day(text: str) -> bool:
    return bool(re.fullmatch(r"(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d)?", text))


def _on_the_wall_clock(day: date, offsets: list[timedelta]) -> date:
    """The date without its time zone, which is the shop's own if all have it. `offsets` are those met so far."""
    if not isinstance(day, datetime) or (offset := day.utcoffset()) is None:
        return day
    offsets += [] if offsets else [offset]
    if abs(offset - offsets[0]) > _SUMMER_TIME or (offset != offsets[0] and not (offset and offsets[0])):
        raise InputError(f"{day} is in another time zone than the first date; give all on the shop's wall clock")
    return day.replace(tzinfo=None)
