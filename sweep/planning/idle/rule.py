"""When a setting can change a case."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from sweep.study.schema import Case


class Rule(NamedTuple):
    names: str
    """Keys of one table: the first in full, then the others, between spaces."""
    acts: Callable[[Any], object]
    """Whether they can change a case."""
    reason: str

    def keys(self) -> list[str]:
        table, _, names = self.names.partition(".")
        return [f"{table}.{name}" for name in names.split()]


def is_sampled(case: Case) -> bool:
    return case.scenarios.method != "history" or bool(case.scenarios.year_volatility)
