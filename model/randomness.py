"""What is random in a live shop: arriving jobs, times that differ from their estimates, and breakdowns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .errors import InputError, names_of, require_chance, require_count, require_number, unknown
from .limits import MAX_JOBS

UPTIME_COUNTS = ("clock", "working", "busy")
DISTRIBUTIONS = {
    "constant": ("value",),
    "exponential": ("mean",),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "gamma": ("mean", "sd"),
    "weibull": ("mean", "shape"),
}


@dataclass(frozen=True)
class Distribution:
    """A distribution of positive numbers, such as `Distribution("uniform", {"low": 2, "high": 5})`.

    `mean` and `sd` are those of the values drawn, also for `lognormal`. `normal` draws again below zero.
    """

    kind: str
    parameters: Mapping[str, float]

    def __post_init__(self) -> None:
        if self.kind not in DISTRIBUTIONS:
            raise unknown("distribution", self.kind, DISTRIBUTIONS)
        names = DISTRIBUTIONS[self.kind]
        if set(self.parameters) != set(names):
            found = ", ".join(self.parameters) or "nothing"
            raise InputError(f"the {self.kind} distribution takes {', '.join(names)}, but was given {found}")
        for name, value in self.parameters.items():
            require_number(f"{name} of the {self.kind} distribution", value, positive=name not in ("low", "mode"))
        values = [self.parameters[name] for name in names]
        if "low" in names and (values != sorted(values) or values[0] == values[-1]):
            raise InputError(f"the {self.kind} distribution needs {' ≤ '.join(names)} and low < high, not {values}")
        if self.parameters.get("shape", 1) < 0.1:
            raise InputError(f"the shape of the weibull distribution must be at least 0.1, not {values[1]}")

    @property
    def mean(self) -> float:
        if self.kind == "normal":  # cutting off the negative tail raises the mean
            mean, sd = self.parameters["mean"], self.parameters["sd"]
            z = mean / sd
            return mean + sd * math.exp(-z * z / 2) * math.sqrt(2 / math.pi) / (1 + math.erf(z / math.sqrt(2)))
        return self.parameters.get("mean", sum(self.parameters.values()) / len(self.parameters))


@dataclass(frozen=True)
class JobType:
    """One kind of job in an arrival stream's mix, drawn in proportion to its `share`.

    Each step of `route` maps the stages or machines that can do it to a distribution of its time; places with equal
    distributions share one draw. `lags` holds the lag after each step. `size` is a factor on all times of one job,
    which correlates them. `families` maps each family to its share. `shuffle` puts each job's steps in random order.
    """

    route: Sequence[Mapping[str, Distribution]]
    share: float = 1
    families: Mapping[str, float] = field(default_factory=dict)
    weight: float = 1
    size: Distribution | None = None
    lags: Sequence[float] = ()
    shuffle: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "route", tuple(self.route))
        object.__setattr__(self, "lags", tuple(self.lags))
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
    """A stream of `jobs` arriving jobs, whose ids are `name` and a number.

    Give one of `rate` (Poisson arrivals per time unit), `utilization` (the Poisson rate at which processing alone
    loads the busiest machines that much) and `interarrival`. With a `due_factor` k or a `due_allowance`, a job is due
    at its arrival + due_allowance + k × its estimated processing time.
    """

    jobs: int
    mix: Sequence[JobType]
    rate: float | None = None
    utilization: float | None = None
    interarrival: Distribution | None = None
    due_factor: float | None = None
    due_allowance: float | None = None
    name: str = "J"

    def __post_init__(self) -> None:
        object.__setattr__(self, "mix", tuple(self.mix))
        require_count("the number of arriving jobs", self.jobs, 1, MAX_JOBS)
        require_count("the number of job types", len(self.mix))
        if sum(value is not None for value in (self.rate, self.utilization, self.interarrival)) != 1:
            raise InputError("arrivals need exactly one of rate, utilization and interarrival")
        for name in ("rate", "utilization", "due_factor", "due_allowance"):
            if (value := getattr(self, name)) is not None:
                require_number(f"the arrivals' {name}", value, positive=not name.startswith("due"))
        if (self.utilization or 0) > 2:
            raise InputError(f"utilization is {self.utilization}; give it as a fraction, such as 0.9")


@dataclass(frozen=True)
class Variation:
    """Actual processing times are the estimate times a random `factor`, `on` these stages or machines (default all)."""

    factor: Distribution
    on: tuple[str, ...] = ()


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
        if self.counts not in UPTIME_COUNTS:
            raise unknown("way to count uptime", self.counts, UPTIME_COUNTS)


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
        require_chance("the chance that an inspection fails", self.fail)
        if self.fail == 1 and self.back_to is not None:
            raise InputError(f"with fail = 1, jobs would go back to {self.back_to!r} for ever; give a chance below 1")
