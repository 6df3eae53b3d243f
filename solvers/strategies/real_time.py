"""What a real-time stage provides, and the register of them.

Every stage is settled alike: day-ahead price × award + real-time price × (delivered − award).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import NamedTuple, Protocol, cast

from solvers.arrays import Floats
from solvers.markets.view import MarketView
from solvers.operation import Columns
from solvers.schedule import Schedule
from solvers.strategies.base import Operator
from solvers.strategies.settings import Strategy

STAGES = {
    "net": "solvers.strategies.net",
    "additive": "solvers.strategies.additive",
    "policy": "solvers.policy.stage",
}


class Awards(NamedTuple):
    """What cleared day-ahead. A day's awards are known before it starts."""

    bought_mw: Floats
    """`(real-time steps,)`"""
    sold_mw: Floats
    """`(real-time steps,)`"""
    planned_mwh: Floats
    """`(days,)`: the stored energy that the bids expected at each midnight."""


@dataclass(frozen=True, eq=False)
class Delivery:
    schedule: Schedule
    """What the plant physically does, at the real-time step."""
    columns: Callable[[], Columns] = dict
    totals: Mapping[str, float] = field(default_factory=dict)


class Stage(Protocol):
    """A module with these three names, and `SUPPORTS` if it keeps any further plant limits."""

    FORECASTS: tuple[str, ...]
    """The series it needs forecasts of, besides `day_ahead`."""

    def check(self, operator: Operator, market: MarketView) -> None:
        """Raise `SettingsError` for what it cannot do."""

    def deliver(self, operator: Operator, market: MarketView, awards: Awards) -> Delivery: ...


def stage(settings: Strategy) -> Stage:
    return _imported(settings.real_time)


@cache
def _imported(name: str) -> Stage:
    return cast(Stage, import_module(STAGES[name]))
