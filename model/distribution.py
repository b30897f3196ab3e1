"""Distributions of times, sizes and factors: the named ones, observed values, and those of `scipy.stats`."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar

from .errors import InputError, require_number, unknown
from .plain_numbers import make_plain, plain

DISTRIBUTIONS = {
    "constant": ("value",),
    "exponential": ("mean",),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "gamma": ("mean", "sd"),
    "weibull": ("mean", "shape"),
    "empirical": ("values", "weights"),
}
SCIPY = "scipy.stats."
_LEAST_POSITIVE_SHARE = 0.01  # below this, the mean of the values above zero cannot be relied on
_QUANTILES = 10_000  # stand for a SciPy distribution that has no name to be stored under
_NEGLIGIBLE_SHIFT = 0.002  # of the mean. Cutting a normal distribution three sd below its mean shifts it by less
_WIDEST_NORMAL = 0.75  # sd over mean. A wider one that is cut at zero has its peak there, and is no bell any more
_INSTEAD = 'use "gamma" or "lognormal", which take a mean and an sd and are never negative'


@dataclass(frozen=True)
class Distribution:
    """A distribution of positive numbers, such as `Distribution("uniform", {"low": 2, "high": 5})`.

    `mean` and `sd` are those of the values drawn: also for `lognormal`, and for `normal`, which is cut at zero. A run
    refuses a distribution that cannot keep its mean without negative values. `empirical` draws from `values`, with
    optional `weights`, or from a `column` of a `file`, whose times a `Problem` converts to its shop's unit.
    Wherever a distribution is asked for, a number, a mapping as in a scenario file or a frozen `scipy.stats`
    distribution can stand for it.
    """

    kind: str
    parameters: Mapping[str, Any]
    _read_column: ClassVar[Callable[..., list[float]]]  # the package's entry point supplies it

    def __post_init__(self) -> None:
        make_plain(self)
        if self.kind == "empirical":
            if set(self.parameters) - {"sheet"} == {"file", "column"}:
                source = {**self.parameters, "file": Path(self.parameters["file"]).absolute()}
                vars(self).update(_source=source, parameters={"values": Distribution._read_column(**source)})
            object.__setattr__(self, "parameters", _observed(self.parameters))
        elif self.kind in DISTRIBUTIONS:
            _check_named(self.kind, self.parameters)
        elif not str(self.kind).startswith(SCIPY):
            raise unknown("distribution", self.kind, DISTRIBUTIONS)
        elif not (self._scipy.sf(0) >= _LEAST_POSITIVE_SHARE and math.isfinite(self.mean)):
            raise InputError(f"{self.kind} with {dict(self.parameters)} needs positive values and a finite mean")

    @cached_property
    def mean(self) -> float:
        p = self.parameters
        if self.kind == "normal":
            centre, scale = self._uncut_normal
            return float(centre + scale * _lift(centre / scale))
        if self.kind == "empirical":
            weights = p.get("weights") or [1] * len(p["values"])
            return math.fsum(v * w for v, w in zip(p["values"], weights, strict=True)) / math.fsum(weights)
        if self.kind.startswith(SCIPY):
            whole = float(self._scipy.mean())
            is_cut = math.isfinite(whole) and self._scipy.cdf(-1e-9) > 1e-9
            return float(self._scipy.expect(lb=0, conditional=True)) if is_cut else whole
        return float(p.get("mean", sum(p.values()) / len(p)))

    @property
    def _is_constant(self) -> bool:
        return self.kind == "constant" or (self.kind == "empirical" and len(set(self.parameters["values"])) == 1)

    @property
    def _flaw(self) -> str | None:
        """Why its draws would not have the stated mean, and what to use instead; None if they would."""
        p = self.parameters
        if self.kind == "normal" and p["sd"] > _WIDEST_NORMAL * p["mean"]:
            wide = f"a normal distribution with a mean of {p['mean']:g} and an sd of {p['sd']:g}"
            return f"{wide} is too often negative to keep that mean; {_INSTEAD}"
        if self.kind.startswith(SCIPY):
            return _shifted_mean(self.kind, float(self._scipy.mean()), self.mean)
        return None

    @cached_property
    def _uncut_normal(self) -> tuple[float, float]:
        """The mean and the sd of the normal distribution whose values above zero have the stated ones."""
        mean, sd = self.parameters["mean"], self.parameters["sd"]
        if sd * _lift(mean / sd) <= _NEGLIGIBLE_SHIFT * mean:
            return mean, sd
        low, high = 0.0, mean / sd  # of the uncut mean, in sd. The higher it is, the narrower the cut distribution
        for _ in range(50):
            z = (low + high) / 2
            cut_mean = z + _lift(z)
            cut_sd = math.sqrt(1 - _lift(z) * cut_mean)
            low, high = (z, high) if cut_sd / cut_mean > sd / mean else (low, z)
        scale = mean / cut_mean
        return z * scale, scale

    def _in_unit(self, time_unit: str) -> "Distribution":
        """Return it as a distribution of times. Those from a file are read again, and converted to this unit."""
        source = vars(self).get("_source")
        if source is None:
            return self
        return Distribution("empirical", {"values": Distribution._read_column(**source, time_unit=time_unit)})

    @cached_property
    def _scipy(self) -> Any:
        from scipy import stats

        family = getattr(stats, self.kind.removeprefix(SCIPY), None)
        if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
            raise InputError(f"{self.kind} is not one of SciPy's distributions")
        for name, value in self.parameters.items():
            require_number(f"{name} of {self.kind}", value, signed=True)
        try:
            return family(**self.parameters)
        except TypeError:
            raise InputError(f"{self.kind} does not take the parameters {', '.join(self.parameters)}") from None


def as_distribution(value: Any, what: str = "a distribution") -> Distribution:
    """The distribution that a number, a mapping as in a file, or a SciPy distribution stands for."""
    if isinstance(value, Distribution):
        return value
    value = plain(value)
    if isinstance(value, Real):
        require_number(what, value, positive=True)  # type: ignore[arg-type]
        return Distribution("constant", {"value": value})
    if isinstance(value, Mapping) and isinstance(value.get("distribution"), str):
        return Distribution(value["distribution"], {key: value[key] for key in value if key != "distribution"})
    if hasattr(value, "ppf") or hasattr(value, "icdf"):
        return _from_scipy(value, what)
    example = '{ distribution = "exponential", mean = 30 }'
    raise InputError(f"{what} must be a number or name its distribution, as in {example}, not {value!r}")


def _from_scipy(frozen: Any, what: str) -> Distribution:
    """As plain data, so that it can be stored, compared and sent to a worker."""
    from scipy import stats

    namesake = getattr(stats, str(frozen.dist.name), None) if hasattr(frozen, "dist") else None
    if namesake is not None and namesake.__class__ is frozen.dist.__class__:
        names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = plain(dict(zip(names, frozen.args, strict=False)) | frozen.kwds)
        if all(isinstance(value, Real) for value in given.values()):
            return Distribution(SCIPY + frozen.dist.name, {name: float(value) for name, value in given.items()})
    quantile = frozen.ppf if hasattr(frozen, "ppf") else frozen.icdf
    try:
        values = [float(value) for value in quantile([(k + 0.5) / _QUANTILES for k in range(_QUANTILES)])]
        stated = float(frozen.mean())
    except (TypeError, ValueError):
        raise InputError(f"{what}: freeze the SciPy distribution with one number for each parameter") from None
    if not math.isfinite(stated):
        raise InputError(f"{what}: the SciPy distribution needs a finite mean")
    missed = stated * _QUANTILES - math.fsum(values)
    if missed > _NEGLIGIBLE_SHIFT * stated * _QUANTILES:  # the last value stands for all of a long tail
        values[-1] += missed
    sampled = Distribution("empirical", {"values": [value for value in values if value >= 0]})
    if flaw := _shifted_mean("the SciPy distribution", stated, sampled.mean):
        raise InputError(f"{what}: {flaw}")
    return sampled


def _lift(z: float) -> float:
    """By how many sd the mean of a normal distribution rises if it is cut `z` sd below its mean."""
    return math.exp(-z * z / 2) * math.sqrt(2 / math.pi) / (1 + math.erf(z / math.sqrt(2)))


def _shifted_mean(name: str, stated: float, drawn: float) -> str | None:
    """Say how far the mean of the draws is from the stated one; None if that is negligible."""
    if math.isclose(stated, drawn, rel_tol=_NEGLIGIBLE_SHIFT):
        return None
    return f"{name} has a mean of {stated:g}, but its draws, which are never negative, would have {drawn:g}; {_INSTEAD}"


def _check_named(kind: str, parameters: Mapping[str, float]) -> None:
    names = DISTRIBUTIONS[kind]
    if set(parameters) != set(names):
        found = ", ".join(parameters) or "nothing"
        raise InputError(f"the {kind} distribution takes {', '.join(names)}, but was given {found}")
    for name, value in parameters.items():
        require_number(f"{name} of the {kind} distribution", value, positive=name not in ("low", "mode"))
    values = [parameters[name] for name in names]
    if "low" in names and (values != sorted(values) or values[0] == values[-1]):
        raise InputError(f"the {kind} distribution needs {' ≤ '.join(names)} and low < high, not {values}")
    if parameters.get("shape", 1) < 0.1:
        raise InputError(f"the shape of the weibull distribution must be at least 0.1, not {values[1]}")


def _observed(parameters: Mapping[str, Any]) -> dict[str, tuple[float, ...]]:
    if "values" not in parameters or not set(parameters) <= set(DISTRIBUTIONS["empirical"]):
        raise InputError(
            "the empirical distribution takes values and optional weights, or a file and its "
            f"column, but was given {', '.join(parameters) or 'nothing'}"
        )
    lists = {}
    for name, given in parameters.items():
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"the {name} of the empirical distribution must be a list of numbers, not {given!r}")
        numbers = plain(list(given))
        for number in numbers:
            require_number(f"each of the {name} of the empirical distribution", number)
        lists[name] = tuple(map(float, numbers))
    values = lists["values"]
    weights = lists.get("weights", (1.0,) * len(values))
    if len(weights) != len(values):
        raise InputError(f"the empirical distribution has {len(values)} values but {len(weights)} weights")
    if not any(value and weight for value, weight in zip(values, weights, strict=True)):
        raise InputError("the empirical distribution is empty: it needs values above 0, with weights above 0")
    return lists
