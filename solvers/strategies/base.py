"""What a strategy provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from solvers.engine import Engine
from solvers.errors import SettingsError
from solvers.limits.feasibility import check_feasible
from solvers.limits.features import PLANT_LIMITS, features
from solvers.markets.view import MarketView
from solvers.operation import Operation
from solvers.problem.final_soc import check_reachable, final_band
from solvers.problem.plant import Band, Plant
from solvers.strategies.settings import Strategy

HORIZON_KEYS = ("horizon_days", "final_soc", "final_soc_tolerance")
RISK_KEYS = ("cvar_weight", "cvar_tail")


@dataclass(frozen=True, eq=False)
class Operator(ABC):
    """One plant run by one strategy. It is made once, and then operated on many paths."""

    settings: Strategy
    plant: Plant
    engine: Engine

    keys: ClassVar[tuple[str, ...]] = ()
    """The `[strategy]` keys it reads. Cases that differ only in others share their work."""
    tables: ClassVar[tuple[str, ...]] = ()
    """The further study tables it reads from `MarketView.tables`. Others are refused."""
    supports: ClassVar[frozenset[str]] = frozenset()
    """Those of `solvers.limits.features` that it honours. Others are refused."""

    @classmethod
    @abstractmethod
    def forecasts(cls, settings: Strategy, series: Collection[str]) -> tuple[str, ...]:
        """The series it needs forecasts of, given those that the study has.

        Raises `SettingsError` if one that it needs is missing.
        """

    def check(self, market: MarketView) -> None:
        """Raise `SettingsError` for what it cannot do. Called on history, without forecasts."""
        used = list(features(self.plant, market))
        for feature, key in used:
            if obstacle := self.obstacle(feature):
                raise SettingsError(
                    f"{obstacle} does not support {key}; remove one of them. The strategy "
                    "self_schedule supports every plant limit, regulation and a load"
                )
        windows = market.actual["day_ahead"].steps.windows(self.settings.horizon_days, True)
        if not self.plant.limits_at(windows.step_h).flows:
            check_reachable(self.plant, self.end, windows)
        if keys := [key for feature, key in used if feature in PLANT_LIMITS - {"depreciation"}]:
            check_feasible(self.plant, self.end, windows, keys)

    def obstacle(self, feature: str) -> str | None:
        """The setting that rules a feature out, if one does."""
        if feature not in self.supports:
            return f"the strategy {self.settings.name}"
        weighs_risk = self.settings.cvar_weight and "cvar_weight" in self.keys
        return "strategy.cvar_weight" if weighs_risk else None

    @abstractmethod
    def operate(self, market: MarketView) -> Operation: ...

    @cached_property
    def end(self) -> Band:
        return final_band(self.plant, self.settings.final_soc, self.settings.final_soc_tolerance)
