"""What is random in a live shop: arriving jobs, times that differ from their estimates, and breakdowns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from .calendar import Calendar
from .distribution import Distribution, as_distribution
from .errors import InputError, built, names_of, require_chance, require_count, require_number, unknown
from .limits import MAX_JOBS
from .plain_numbers import make_plain, plain

UPTIME_COUNTS = ("clock", "working", "busy")
VARIED_TIMES = ("processing", "setup")
RateSpan = tuple[float, float, float]  # from, to, rate


@dataclass(frozen=True)
class JobType:
    """One kind of job in an arrival stream's mix, drawn in proportion to its `share`.

    Each step of `route` maps the stages or machines that can do it to a distribution of its time; places with equal
    distributions share one draw, unless it is `independent` for each machine. `lags` holds the lag after each step.
    `size` is a factor on all times of one job, which correlates them. `families` maps each family to its share.
    `shuffle` puts each job's steps in random order.
    """

    route: Sequence[Mapping[str, Distribution]]
    share: float = 1
    families: Mapping[str, float] = field(default_factory=dict)
    weight: float = 1
    size: Distribution | None = None
    lags: Sequence[float] = ()
    shuffle: bool = False
    independent: bool = False

    def __post_init__(self) -> None:
        make_plain(self)
        object.__setattr__(self, "route", tuple(map(_step, _listed(self.route))))
        if not isinstance(self.families, Mapping):
            object.__setattr__(self, "families", dict.fromkeys(names_of(self.families), 1))
        _take_distributions(self, "a job type", "size")
        object.__setattr__(self, "lags", plain(tuple(_listed(self.lags))))
        if not self.route or not all(self.route):
            raise InputError("a job type needs a route, with at least one stage or machine in each step")
        if len(self.lags) > len(self.route):
            raise InputError(f"a job type has {len(self.lags)} lags for {len(self.route)} steps")
        require_number("the share of a job type", self.share, positive=True)
        require_number("the weight of a job type", self.weight)
        for lag in self.lags:
            require_number("a lag of a job type", lag)
        for family, share in self.families.items():
            require_number(f"the share of family {family!r}", share, positive=True)


@dataclass(frozen=True)
class Arrivals:
    """A stream of arriving jobs, whose ids are `name` and a number. It ends after `jobs`, or at the problem's `until`.

    Give one of `rate` (Poisson arrivals per time unit), `utilization` (the Poisson rate at which processing alone
    loads the busiest machines that much), `interarrival`, and `rates`: a Poisson rate for each (from, to, rate) span
    of the `period`, and none outside. With a `calendar`, the gaps count only its working time. `batch` jobs come at
    once, and a rate then counts batches. With a `due_factor` k or a `due_allowance`, a job is due at its arrival +
    due_allowance + k × its estimated processing time on the fastest machines.
    """

    mix: Sequence[JobType]
    jobs: int | None = None
    rate: float | None = None
    utilization: float | None = None
    interarrival: Distribution | None = None
    due_factor: float | None = None
    due_allowance: float | None = None
    name: str = "J"
    rates: Sequence[RateSpan] = ()
    period: float | None = None
    calendar: Calendar | None = None
    batch: Distribution | None = None

    def __post_init__(self) -> None:
        make_plain(self)
        object.__setattr__(self, "mix", tuple(built(JobType, kind) for kind in _listed(self.mix)))
        object.__setattr__(self, "rates", tuple(map(_span, _listed(self.rates))))
        object.__setattr__(self, "calendar", self.calendar and built(Calendar, self.calendar))
        _take_distributions(self, "the arrivals", "interarrival", "batch")
        if self.jobs is not None:
            require_count("the number of arriving jobs", self.jobs, 1, MAX_JOBS)
        require_count("the number of job types in the arrivals' mix", len(self.mix))
        if (
            sum(value is not None for value in (self.rate, self.utilization, self.interarrival, self.rates or None))
            != 1
        ):
            raise InputError("arrivals need exactly one of rate, utilization, interarrival and rates")
        if self.rates:
            _check_rates(self.rates, self.period)
        elif self.period is not None:
            raise InputError("the arrivals' period is that of their rates; give rates too, or leave it out")
        for name in ("rate", "utilization", "due_factor", "due_allowance"):
            if (value := getattr(self, name)) is not None:
                require_number(f"the arrivals' {name}", value, positive=not name.startswith("due"))
        if (self.utilization or 0) > 2:
            raise InputError(f"utilization is {self.utilization}; give it as a fraction, such as 0.9")

    def _in_unit(self, time_unit: str) -> "Arrivals":
        """Return the stream with any times that were read from a file in this unit."""
        mix = [
            replace(kind, route=[{on: time._in_unit(time_unit) for on, time in step.items()} for step in kind.route])
            for kind in self.mix
        ]
        return replace(self, mix=mix, interarrival=self.interarrival and self.interarrival._in_unit(time_unit))


@dataclass(frozen=True)
class Variation:
    """Actual times are the estimate times a random `factor`, `on` these stages or machines (default all).

    It is a factor `of` the `processing` or of the `setup`.
    """

    factor: Distribution
    on: tuple[str, ...] = ()
    of: str = "processing"

    def __post_init__(self) -> None:
        object.__setattr__(self, "on", names_of(self.on))
        object.__setattr__(self, "factor", as_distribution(self.factor, "the factor of a variation"))
        if self.of not in VARIED_TIMES:
            raise unknown("time that a variation is of", self.of, VARIED_TIMES)


@dataclass(frozen=True)
class Breakdowns:
    """Each machine `on` these stages or machines (default all) fails after `uptime`, for `repair`.

    `counts` says what uses up the uptime: the `clock`, `working` time, or `busy` time in setup and processing. With
    `needs`, a repair waits for one unit of that pool, and holds it.
    """

    uptime: Distribution
    repair: Distribution
    on: tuple[str, ...] = ()
    counts: str = "clock"
    needs: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "on", names_of(self.on))
        for name in ("uptime", "repair"):
            object.__setattr__(self, name, as_distribution(getattr(self, name), f"the {name} of breakdowns"))
        if self.counts not in UPTIME_COUNTS:
            raise unknown("way to count uptime", self.counts, UPTIME_COUNTS)

    def _in_unit(self, time_unit: str) -> "Breakdowns":
        """Return the breakdowns with any times that were read from a file in this unit."""
        return replace(self, uptime=self.uptime._in_unit(time_unit), repair=self.repair._in_unit(time_unit))


@dataclass(frozen=True)
class Inspection:
    """An operation `on` these stages or machines fails with the chance `fail`, which nobody knows before it ends.

    The job then repeats its route from its last visit to the stage `back_to`; without one, it is scrapped.
    """

    on: tuple[str, ...]
    fail: float
    back_to: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "on", names_of(self.on))
        make_plain(self)
        require_chance("the chance that an inspection fails", self.fail)
        if self.fail == 1 and self.back_to is not None:
            raise InputError(f"with fail = 1, jobs would go back to {self.back_to!r} for ever; give a chance below 1")


def _listed(value: Any) -> Iterable[Any]:
    """One entry may stand for a list of one."""
    return value if isinstance(value, Iterable) and not isinstance(value, Mapping | str) else [value]


def _take_distributions(owner: object, what: str, *names: str) -> None:
    for name in names:
        if (value := getattr(owner, name)) is not None:
            object.__setattr__(owner, name, as_distribution(value, f"the {name} of {what}"))


def _step(step: Any) -> dict[str, Distribution]:
    if not isinstance(step, Mapping):
        raise InputError(f'a step of a route gives a time by stage or machine, such as {{"lathe": 10}}, not {step!r}')
    return {place: as_distribution(time, f"the time on {place!r}") for place, time in step.items()}


def _span(given: Any) -> RateSpan:
    span = plain(given)
    if isinstance(span, Mapping) and set(span) == {"from", "to", "rate"}:
        span = span["from"], span["to"], span["rate"]
    if not isinstance(span, list | tuple) or len(span) != 3:
        raise InputError(f"each of the arrivals' rates has a from, a to and a rate, not {span!r}")
    for name, value in zip(("from", "to", "rate"), span, strict=True):
        require_number(f"the {name} in the arrivals' rates", value)
    if span[1] <= span[0]:
        raise InputError(f"a span of the arrivals' rates must end after it starts, not run from {span[0]} to {span[1]}")
    return span[0], span[1], span[2]


def _check_rates(rates: Sequence[RateSpan], period: float | None) -> None:
    if not any(rate for _, _, rate in rates):
        raise InputError("all of the arrivals' rates are 0, so no job would come")
    if period is None:
        spans = [(begin, end, (begin, end)) for begin, end, _ in sorted(rates)]
    else:  # like a shift, a span may run past the period's end into the next
        require_number("the period of the arrivals' rates", period, positive=True)
        for begin, end, _ in rates:
            if end - begin > period:
                raise InputError(f"the arrivals' rates overlap: {begin} to {end} is longer than their period, {period}")
        spans = sorted(
            (k * period + a % period, k * period + a % period + b - a, (a, b)) for a, b, _ in rates for k in (0, 1)
        )
    for (_, end, first), (begin, _, second) in pairwise(spans):
        if begin < end - 1e-9:
            other = f"the one from {second[0]} to {second[1]}" + (f", in a period of {period}" if period else "")
            raise InputError(f"the arrivals' rates overlap: the span from {first[0]} to {first[1]} runs into {other}")
