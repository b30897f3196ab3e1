"""When the jobs of a stream arrive: singly or in batches, round the clock, in opening hours or at changing rates."""

import math
from collections.abc import Sequence

import numpy as np

from ...model import Arrivals, Calendar, Distribution, InputError
from ...model.limits import MAX_JOBS
from ...model.randomness import RateSpan
from ...model.ticks import NEVER, TICKS_PER_UNIT, to_ticks, to_time
from ..timing.tables import Array
from .draws import Seed, batch_sizes, draw


class Pace:
    """A stream's pace from the time `start` on. `jobs_per_unit` is the long-run rate that its `utilization` means."""

    def __init__(self, stream: Arrivals, start: float, jobs_per_unit: float | None = None) -> None:
        self.stream = stream
        self.start = start
        self.mean_batch = stream.batch.mean if stream.batch else 1
        self._spans = _Spans(stream.rates, stream.period) if stream.rates else None
        rate = stream.rate or (jobs_per_unit / self.mean_batch / on_shift(stream.calendar) if jobs_per_unit else 1)
        self._gaps = stream.interarrival or Distribution("exponential", {"mean": 1 / rate})

    @property
    def rate(self) -> float:
        """Jobs per time unit while the stream lasts."""
        batches = self._spans.mean_rate if self._spans else 1 / self._gaps.mean
        return batches * self.mean_batch * on_shift(self.stream.calendar)

    @property
    def expected_end(self) -> float:
        """When it should run out of jobs or of rates, if ever."""
        end = self.start + self.stream.jobs / self.rate if self.stream.jobs else math.inf
        return min(end, self._spans.end) if self._spans else end

    def expected_jobs(self, until: float | None) -> float:
        end = min(self.expected_end, math.inf if until is None else until)
        if end == math.inf:
            raise InputError(
                f"the arrivals {self.stream.name!r} have no end: give their number of jobs, or the scenario an until "
                "(or use --until)"
            )
        if self._spans and end < self.start + (self.stream.jobs or math.inf) / self.rate:
            return max(0.0, self._spans.amount(end) - self._spans.amount(self.start)) * self.mean_batch
        return max(0.0, end - self.start) * self.rate

    def releases(self, seed: Seed, until: float | None) -> Array:
        """The arrival of each job."""
        stream, end = self.stream, math.inf if until is None else until
        count = math.ceil(1.2 * self.expected_jobs(until) / self.mean_batch) + 32
        while True:
            times = self._moments(seed, count)
            is_over = times[-1] >= end
            sizes = batch_sizes(stream.batch, seed, stream.name, count) if stream.batch else 1
            sizes = sizes * ((times < end) & self._is_open(times))
            last = int(np.searchsorted(np.cumsum(sizes), stream.jobs or MAX_JOBS + 1))
            if is_over or last < count:
                return np.repeat(times, np.minimum(sizes, MAX_JOBS + 1) * (np.arange(count) <= last))[: stream.jobs]
            if count > 100 * MAX_JOBS:
                raise InputError(f"the rates of the arrivals {stream.name!r} lie outside their calendar's working time")
            count *= 2

    def _moments(self, seed: Seed, count: int) -> Array:
        amounts = np.cumsum(draw(self._gaps, seed.stream("arrivals", self.stream.name), count))
        if self._spans:
            return self._spans.time_of(self._spans.amount(self.start) + amounts).round(6)
        if self.stream.calendar:
            return _after(self.stream.calendar, self.start, amounts)
        return (self.start + amounts).round(6)

    def _is_open(self, times: Array) -> Array:
        """`rates` say when jobs come, so there a calendar can only turn them away."""
        calendar = self.stream.calendar
        if not (self._spans and calendar):
            return True
        ticks = (to_ticks(min(time, to_time(NEVER // 2))) for time in times.tolist())
        return np.array([next(calendar._windows(tick))[0] == tick for tick in ticks])


def on_shift(calendar: Calendar | None) -> float:
    """The share of time that its shifts cover."""
    return calendar._on_shift(calendar._period) / calendar._period if calendar and calendar._pattern else 1


class _Spans:
    """Spans of time, each with a rate, that repeat if there is a period. An amount is a rate summed over time."""

    def __init__(self, spans: Sequence[RateSpan], period: float | None) -> None:
        if period is not None:
            folded = [(begin % period, begin % period + end - begin, rate) for begin, end, rate in spans]
            spans = [span for a, b, rate in folded for span in ((a, min(b, period), rate), (0, b - period, rate))]
        self._begins, ends, self._rates = np.array(sorted(s for s in spans if s[2] and s[0] < s[1]), float).T
        self._period, self._lengths = period, ends - self._begins
        self._amounts = np.concatenate([[0], np.cumsum(self._lengths * self._rates)])
        self.end = math.inf if period else float(ends[-1])
        self.mean_rate = float(self._amounts[-1] / (period or ends[-1]))

    def amount(self, time: float) -> float:
        periods, rest = divmod(time, self._period) if self._period else (0, time)
        return float(periods * self._amounts[-1] + (rest - self._begins).clip(0, self._lengths) @ self._rates)

    def time_of(self, amounts: Array) -> Array:
        """When each amount is first reached; infinite if never."""
        periods = np.maximum(np.ceil(amounts / self._amounts[-1]) - 1, 0)
        rest = amounts - periods * self._amounts[-1]
        span = np.searchsorted(self._amounts[1:-1], rest)
        within = self._begins[span] + (rest - self._amounts[span]) / self._rates[span]
        return periods * self._period + within if self._period else np.where(periods > 0, np.inf, within)


def _after(calendar: Calendar, start: float, amounts: Array) -> Array:
    """When each amount of working time from `start` on has passed."""
    worked = calendar._worked(to_ticks(start)) + np.rint(amounts * TICKS_PER_UNIT)
    stops = [calendar._worked(begin) for begin, _ in calendar._stops]
    ticks = worked + np.array(calendar._lost)[np.searchsorted(stops, worked)]
    if calendar._pattern:
        ticks = _Spans([(a, b, 1) for a, b in calendar._pattern], calendar._period).time_of(ticks)
    return np.maximum(ticks / TICKS_PER_UNIT, start)
