"""A range of numbers to search, and the values in it that may be tried."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import floor, isfinite, log10
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.study.errors import InputError

Values = NDArray[np.float64]
_WIDE = 20
"""A range whose ends are this many times apart is searched by ratios, not by differences."""


@dataclass(frozen=True)
class Span:
    """The range of one setting. Both ends may be tried, and between them multiples of `step`."""

    key: str
    low: float
    high: float
    step: float | None = None
    whole: bool = False
    """Whether the setting takes whole numbers only."""

    @classmethod
    def of(cls, name: str, table: Mapping[str, Any], whole: bool) -> Span:
        example = "{ search = [10, 80], step = 1 }"
        if extra := set(table) - {"search", "step"}:
            raise InputError(
                f"{name} has the key {min(extra)}; a search has its two ends and may have a step, "
                f"as in {example}"
            )
        ends, step = table["search"], table.get("step")
        if not (isinstance(ends, list) and len(ends) == 2 and all(map(_is_number, ends))):
            raise InputError(
                f"{name} needs two numbers to search between, as in {example}; give other values "
                "as a list, and design.maximise races them"
            )
        low, high = ends
        if low >= high:
            raise InputError(f"{name} is searched from {low:g} to {high:g}; put a lower end first")
        if step is not None and not (_is_number(step) and 0 < step <= (high - low) * (1 + 1e-9)):
            raise InputError(
                f"{name} has step = {step!r}; give a number above 0 and up to {high - low:g}, "
                "the width of its range"
            )
        if whole and any(number != int(number) for number in (low, high, step or 1)):
            raise InputError(f"{name} takes whole numbers, so its ends and its step must be whole")
        return cls(name, low, high, step or (1 if whole else None), whole)

    def shares(self, values: Values) -> Values:
        """How far along the range the values lie, from 0 to 1."""
        if self._by_ratio:
            return np.log(values / self.low) / np.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)

    def at(self, shares: Values) -> Values:
        """The nearest values that may be tried. Without a step they have about three digits."""
        shares, width = shares.clip(0, 1), self.high - self.low
        values = self.low + width * shares
        if self._by_ratio:
            values = self.low * (self.high / self.low) ** shares
        if self.step:
            near = self.low + np.round((values - self.low) / self.step) * self.step
        else:
            scale = values / 100 if self._by_ratio else width / 250
            step = 10.0 ** np.floor(np.log10(scale))
            near = np.round(values / step) * step
        near = np.where(self.high - values < np.abs(near - values), self.high, near)
        # Rounding makes 0.84 here the same setting as 0.84 in a list, so work is reused.
        near = np.round(near, 11 - floor(log10(max(abs(self.low), abs(self.high)))))
        near = np.where(shares == 0, self.low, np.where(shares == 1, self.high, near))
        return near.clip(self.low, self.high)

    @property
    def _by_ratio(self) -> bool:
        return self.low > 0 and self.high >= _WIDE * self.low


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and isfinite(value)
