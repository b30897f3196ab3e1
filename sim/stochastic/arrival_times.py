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

# The first try draws somewhat more arrivals than are expected, so that a second one is seldom needed.
_SPARE_FACTOR = 1.2
_SPARE_ARRIVALS = 32
_MOST_ARRIVALS = 100 * MAX_JOBS  # that are drawn in search of some within the opening hours


class ArrivalProcess:
    """The arrivals of one stream from the time `start` on. Each arrival brings a batch, by default of one job.

    `jobs_per_unit` is the long-run rate that the stream's `utilization` means, if it has one.
    """

    def __init__(self, stream: Arrivals, start: float, jobs_per_unit: float | None = None) -> None:
        self.stream = stream
        self.start = start
        self.mean_batch = stream.batch.mean if stream.batch else 1
        self._profile = _RateProfile(stream.rates, stream.period) if stream.rates else None
        if stream.rate:
            rate = stream.rate
        elif jobs_per_unit:
            rate = jobs_per_unit / self.mean_batch / working_share(stream.calendar)
        else:
            rate = 1  # which a profile of rates then stretches
        self._interarrival = stream.interarrival or Distribution("exponential", {"mean": 1 / rate})

    @property
    def rate(self) -> float:
        """The mean number of jobs per time unit while the stream lasts."""
        batches = self._profile.mean_rate if self._profile else 1 / self._interarrival.mean
        return batches * self.mean_batch * working_share(self.stream.calendar)

    @property
    def expected_end(self) -> float:
        """The time at which the stream should run out of jobs or of rates; infinite if it never does."""
        return min(self._end_of_jobs, self._profile.end) if self._profile else self._end_of_jobs

    @property
    def _end_of_jobs(self) -> float:
        return self.start + self.stream.jobs / self.rate if self.stream.jobs else math.inf

    def expected_last_arrival(self, until: float | None) -> float:
        """Return about when the last job comes, if arrivals stop at `until`."""
        return self.expected_end if until is None else min(self.expected_end, until)

    def expected_jobs(self, until: float | None) -> float:
        """Return the mean number of jobs that arrive before `until`. A stream without any end is refused."""
        end = self.expected_last_arrival(until)
        if end == math.inf:
            raise InputError(
                f"the arrivals {self.stream.name!r} have no end: give their number of jobs, or the scenario an until "
                "(or use --until)"
            )
        if self._profile and end < self._end_of_jobs:
            batches = self._profile.integral(end) - self._profile.integral(self.start)
            return max(0.0, batches) * self.mean_batch
        return max(0.0, end - self.start) * self.rate

    def releases(self, seed: Seed, until: float | None) -> Array:
        """Draw the arrival time of each job, in ascending order.

        If a try falls short of the stream's end, it is repeated with twice as many arrivals. The longer draw begins
        with the same values, so the result does not depend on the first guess.
        """
        stream = self.stream
        end = math.inf if until is None else until
        most_jobs = stream.jobs or MAX_JOBS + 1  # one job too many, for the problem to refuse
        count = math.ceil(_SPARE_FACTOR * self.expected_jobs(until) / self.mean_batch) + _SPARE_ARRIVALS
        while True:
            times = self._arrival_times(seed, count)
            is_admitted = (times < end) & self._is_open(times)
            sizes = batch_sizes(stream.batch, seed, stream.name, count) if stream.batch else 1
            sizes = sizes * is_admitted
            last_batch = int(np.searchsorted(np.cumsum(sizes), most_jobs))
            if times[-1] >= end or last_batch < count:
                sizes[last_batch + 1 :] = 0
                return np.repeat(times, np.minimum(sizes, MAX_JOBS + 1))[: stream.jobs]
            if count > _MOST_ARRIVALS:
                raise InputError(f"the rates of the arrivals {stream.name!r} lie outside their calendar's working time")
            count *= 2

    def _arrival_times(self, seed: Seed, count: int) -> Array:
        """Draw the times of the first `count` batches.

        With changing rates, a Poisson process of rate 1 is mapped through the inverse of the integrated rate. With a
        calendar, the gaps between arrivals count only its working time.
        """
        elapsed = np.cumsum(draw(self._interarrival, seed.stream("arrivals", self.stream.name), count))
        if self._profile:
            return self._profile.inverse(self._profile.integral(self.start) + elapsed).round(6)
        if self.stream.calendar:
            return _after_working_time(self.stream.calendar, self.start, elapsed)
        return (self.start + elapsed).round(6)

    def _is_open(self, times: Array) -> Array:
        """Return which arrivals are let in. Where `rates` say when jobs come, a calendar can only turn them away."""
        calendar = self.stream.calendar
        if not (self._profile and calendar):
            return True
        is_open = []
        for time in times.tolist():
            tick = to_ticks(min(time, to_time(NEVER // 2)))  # an arrival after the last span is at infinity
            opens, _ = next(calendar._windows(tick))
            is_open.append(opens == tick)
        return np.array(is_open)


def working_share(calendar: Calendar | None) -> float:
    """Return the share of all time that the calendar's shifts cover."""
    return calendar._share if calendar else 1


class _RateProfile:
    """A piecewise constant rate: spans of time with a rate each, and 0 between them. With a period, they repeat."""

    def __init__(self, spans: Sequence[RateSpan], period: float | None) -> None:
        if period is not None:
            spans = _within_one_period(spans, period)
        active = sorted((begin, end, rate) for begin, end, rate in spans if rate and begin < end)
        self._begins, ends, self._rates = np.array(active, float).T
        self._period = period
        self._lengths = ends - self._begins
        self._integrals = np.concatenate([[0], np.cumsum(self._lengths * self._rates)])  # up to each span, and of all
        self.end = math.inf if period else float(ends[-1])
        self.mean_rate = float(self._integrals[-1] / (period or ends[-1]))

    def integral(self, time: float) -> float:
        """Return the rate integrated from 0 to `time`."""
        periods, rest = divmod(time, self._period) if self._period else (0, time)
        time_in_spans = (rest - self._begins).clip(0, self._lengths)
        return float(periods * self._integrals[-1] + time_in_spans @ self._rates)

    def inverse(self, integrals: Array) -> Array:
        """Return the time at which the integrated rate first reaches each value; infinite if it never does."""
        periods = np.maximum(np.ceil(integrals / self._integrals[-1]) - 1, 0)
        rest = integrals - periods * self._integrals[-1]
        span = np.searchsorted(self._integrals[1:-1], rest)
        time_in_period = self._begins[span] + (rest - self._integrals[span]) / self._rates[span]
        if self._period:
            return periods * self._period + time_in_period
        return np.where(periods > 0, np.inf, time_in_period)


def _within_one_period(spans: Sequence[RateSpan], period: float) -> list[RateSpan]:
    """Move each span into the first period. What runs past its end wraps around to its start."""
    pieces: list[RateSpan] = []
    for begin, end, rate in spans:
        opens = begin % period
        closes = opens + end - begin
        pieces.append((opens, min(closes, period), rate))
        if closes > period:
            pieces.append((0, closes - period, rate))
    return pieces


def _after_working_time(calendar: Calendar, start: float, amounts: Array) -> Array:
    """Return the time at which each amount of working time from `start` on has passed.

    The shift time that closed periods take is added to each amount, which leaves only the repeating shifts to invert.
    """
    worked = calendar._worked(to_ticks(start)) + np.rint(amounts * TICKS_PER_UNIT)
    worked_before_stops = [calendar._worked(begin) for begin, _ in calendar._stops]
    stops_passed = np.searchsorted(worked_before_stops, worked)
    ticks = worked + np.array(calendar._lost)[stops_passed]
    if calendar._pattern:
        shifts = _RateProfile([(opens, closes, 1) for opens, closes in calendar._pattern], calendar._period)
        ticks = shifts.inverse(ticks)
    return np.maximum(ticks / TICKS_PER_UNIT, start)
