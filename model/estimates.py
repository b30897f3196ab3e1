"""What many runs show: means with their intervals, and the tables and charts made of them."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .display import Displayable, data_frame
from .files import FORMAT


class Estimate(NamedTuple):
    """A mean with its 95% confidence interval, by Student's t. A single value has no interval."""

    mean: float
    low: float | None = None
    high: float | None = None

    @classmethod
    def of(cls, values: Iterable[float]) -> "Estimate":
        from scipy.special import stdtrit

        sample = [float(value) for value in values]
        mean = statistics.fmean(sample)
        if len(sample) < 2:
            return cls(mean)
        if min(sample) == max(sample):
            return cls(sample[0], sample[0], sample[0])
        variance = math.fsum((value - mean) ** 2 for value in sample) / (len(sample) - 1)
        half = float(stdtrit(len(sample) - 1, 0.975)) * math.sqrt(variance / len(sample))
        return cls(mean, mean - half, mean + half)


Cell = str | float | Estimate | None


@dataclass(frozen=True)
class Table(Displayable):
    """Rows of text, numbers and estimates under a header."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def to_pandas(self) -> Any:
        """A DataFrame, in which a column of estimates becomes three: the mean, and its interval's low and high."""
        return data_frame(*self._flat())

    def _flat(self) -> tuple[list[str], list[list[object]]]:
        wide = [any(isinstance(row[column], Estimate) for row in self.rows) for column in range(len(self.header))]
        header = [h + end for h, w in zip(self.header, wide, strict=True) for end in ("", " low", " high")[: 1 + 2 * w]]

        def parts(cell: Cell, is_wide: bool) -> Sequence[object]:
            return cell if isinstance(cell, Estimate) else (cell, None, None)[: 1 + 2 * is_wide]

        return header, [[part for pair in zip(row, wide, strict=True) for part in parts(*pair)] for row in self.rows]

    def _stored(self) -> dict[str, Any]:
        rows = [[cell._asdict() if isinstance(cell, Estimate) else cell for cell in row] for row in self.rows]
        return {"title": self.title, "header": list(self.header), "rows": rows}


@dataclass(frozen=True)
class Chart:
    """Named series of values. With `groups`, a series has one for each; without, it is a line over `x`, or 1, 2, 3…"""

    title: str
    x_label: str
    y_label: str
    series: Mapping[str, Sequence[Estimate | float | None]]
    groups: Sequence[str] = ()
    x: Sequence[float] = ()


@dataclass(frozen=True)
class Timeline:
    """By lane, what held when: a label with its begin and its end."""

    title: str
    x_label: str
    lanes: Mapping[str, Sequence[tuple[str, float, float]]]


@dataclass(frozen=True, repr=False)
class Study(Displayable):
    """A paper's experiment, run again: its findings as `tables` and `charts`, and a row for each of its `runs`."""

    name: str
    tables: Sequence[Table]
    charts: Sequence[Chart | Timeline]
    runs: Table

    def __repr__(self) -> str:
        return f"<Study {self.name}: {len(self.runs.rows)} runs>"

    def summary(self) -> dict[str, Any]:
        """The content of `study.json`."""
        return {"format": FORMAT, "study": self.name, "tables": [table._stored() for table in self.tables]}

    def to_pandas(self) -> Any:
        """A DataFrame with a row per run."""
        return self.runs.to_pandas()
