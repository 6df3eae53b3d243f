"""The limits that a study's best choice must meet."""

from __future__ import annotations

import re
from math import isfinite
from typing import Any, NamedTuple

_LIMIT = re.compile(r"\s*([A-Za-z_][\w.]*)\s*(<=?|>=?)\s*([-+]?[\d_.]+(?:[eE][-+]?\d+)?)\s*")


class Limit(NamedTuple):
    """One entry of `design.subject_to`."""

    text: str
    name: str
    sign: int
    """1 where the figure must be above `value`, and −1 where it must be below."""
    value: float
    strict: bool

    @classmethod
    def of(cls, text: str) -> Limit:
        match = _LIMIT.fullmatch(text)
        try:
            value = float(match[3] if match else "")
        except ValueError:
            value = float("nan")
        if not match or not isfinite(value):
            raise ValueError(
                f"cannot read the limit {text!r}; give a figure, <= or >=, and a plain number, "
                'with one limit in each entry, as in ["loss_chance <= 0.1", "investment <= 4e7"]'
            )
        name, relation = match[1], match[2]
        return cls(text.strip(), name, 1 if relation[0] == ">" else -1, value, len(relation) == 1)

    def slack(self, figure: Any) -> Any:
        """How far inside the limit a figure is: 0 or more where it is met, rounding apart."""
        rounding = 1e-9 * abs(self.value) + 1e-12
        return self.sign * (figure - self.value) + (-rounding if self.strict else rounding)
