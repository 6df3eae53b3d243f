"""The distributions that a setting may be given as, such as `{ distribution = "uniform", … }`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from sweep.study.errors import InputError
from sweep.study.factor import Axis

PARAMETERS = {
    "uniform": (("min", "max"), ()),
    "log_uniform": (("min", "max"), ()),
    "triangular": (("min", "mode", "max"), ()),
    "normal": (("mean", "sd"), ("min", "max")),
    "lognormal": (("mean", "sd"), ("min", "max")),
}
"""For each distribution, the parameters that it needs and those that it may have."""


@dataclass(frozen=True)
class Distribution:
    """`mean` and `sd` are those of the value itself, before `min` and `max` cut off its tails."""

    name: str
    min: float = -math.inf
    max: float = math.inf
    mode: float = math.nan
    mean: float = math.nan
    sd: float = math.nan

    @classmethod
    def of(cls, axis: Axis) -> Distribution:
        given = dict(axis.distribution or {})
        name = given.pop("distribution", None)
        if not isinstance(name, str) or name not in PARAMETERS:
            raise InputError(
                f"{axis.key} has the unknown distribution {name!r}; "
                f"choose one of {', '.join(PARAMETERS)}"
            )
        needed, optional = PARAMETERS[name]
        if not {*needed} <= {*given} <= {*needed, *optional}:
            also = f" (and {' and '.join(optional)}, if wanted)" if optional else ""
            raise InputError(
                f"{axis.key}: a {name} distribution takes {', '.join(needed)}{also}, "
                f"but was given {', '.join(given) or 'nothing'}"
            )
        for key, value in given.items():
            if type(value) not in (int, float) or not math.isfinite(value):
                raise InputError(f"{axis.key}: {key} is {value!r}; give a number")
        distribution = cls(name, **given)
        if problem := distribution._problem():
            raise InputError(f"{axis.key}: this {name} distribution needs {problem}")
        return distribution

    def _problem(self) -> str | None:
        if self.min >= self.max:
            return "min below max"
        if self.mode < self.min or self.mode > self.max:
            return "its mode between min and max"
        if self.mean < self.min or self.mean > self.max:
            return "its mean between min and max"
        if self.sd <= 0:
            return "an sd above 0"
        if self.name == "log_uniform" and self.min <= 0:
            return "min above 0"
        if self.name == "lognormal" and self.mean <= 0:
            return "a mean above 0"
        return None

    def quantiles(self, levels: Any) -> list[float]:
        """The values below which the shares `levels`, `(samples,)`, of all draws lie."""
        shape = self._shape()
        low, high = shape.cdf([self.min, self.max])
        values = shape.ppf(low + (high - low) * levels)
        # The last bits differ between machines, and a case is known by its values.
        return [
            min(max(float(f"{value:.12g}"), float(self.min)), float(self.max)) for value in values
        ]

    def _shape(self) -> Any:
        from scipy import stats

        width = self.max - self.min
        match self.name:
            case "uniform":
                return stats.uniform(self.min, width)
            case "log_uniform":
                return stats.loguniform(self.min, self.max)
            case "triangular":
                return stats.triang((self.mode - self.min) / width, self.min, width)
            case "normal":
                return stats.norm(self.mean, self.sd)
            case _:
                variance = math.log1p((self.sd / self.mean) ** 2)
                return stats.lognorm(math.sqrt(variance), scale=self.mean / math.exp(variance / 2))
