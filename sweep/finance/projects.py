"""Result rows and their finance settings, as the arrays that the cash flows are built from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from sweep.finance.rates import Array
from sweep.finance.years import Years

_DISPATCH_COSTS = ("profit_wear", "profit_holding", "profit_depreciation")


@dataclass(frozen=True)
class Projects:
    """One investment for each row. Arrays are `(rows,)`, and flows are those of one year as new."""

    power_kw: Array
    energy_kwh: Array
    profit: Array
    dispatch_cost: Array
    """The costs that `profit` is already net of."""
    charged_mwh: Array
    discharged_mwh: Array
    cycles: Array
    settings: Mapping[str, Any]
    """Every key of `Finance`: a scalar, or an array with a value for each row."""
    years: Years | None
    """Each year as it was solved, which then replaces the flows above."""

    @classmethod
    def from_results(
        cls, results: pl.DataFrame, settings: Mapping[str, Any], solved: Years | None = None
    ) -> Projects:
        def column(expression: pl.Expr) -> Array:
            return results.select(expression.cast(pl.Float64)).to_series().to_numpy()

        profit = pl.col("annual_profit")
        if "annual_added_profit" in results.columns:
            profit = pl.coalesce("annual_added_profit", profit)
        years = column(pl.col("years"))
        dispatch_cost = np.zeros(results.height)
        for name in _DISPATCH_COSTS:
            if name in results.columns:
                dispatch_cost -= column(pl.col(name).fill_null(0))
        return cls(
            power_kw=1000 * column(pl.col("rated_power_mw")),
            energy_kwh=1000 * column(pl.col("rated_energy_mwh")),
            profit=column(profit),
            dispatch_cost=dispatch_cost / years,
            charged_mwh=column(pl.col("charged_mwh")) / years,
            discharged_mwh=column(pl.col("discharged_mwh")) / years,
            # A store of no size has no cycles to count.
            cycles=np.nan_to_num(column(pl.col("cycles"))) / years,
            settings=settings,
            years=solved,
        )

    def rows(self, part: slice) -> Projects:
        def cut(values: Mapping[str, Any]) -> dict[str, Any]:
            return {k: v[part] if isinstance(v, np.ndarray) else v for k, v in values.items()}

        return replace(
            Projects(**cut(vars(self))),
            settings=cut(self.settings),
            years=self.years and self.years.rows(part),
        )

    def __getitem__(self, key: str) -> Array:
        """A numeric setting for each row. A limit that is not set is infinite."""
        values = np.asarray(self.settings[key], dtype=np.float64)
        return np.broadcast_to(np.where(np.isnan(values), np.inf, values), self.profit.shape)

    def chose(self, key: str, option: str) -> np.ndarray:
        """Whether each row's setting is `option`."""
        return np.broadcast_to(np.asarray(self.settings[key]) == option, self.profit.shape)

    @property
    def energy_investment(self) -> Array:
        return self["energy_cost_per_kwh"] * self.energy_kwh

    @property
    def investment(self) -> Array:
        return self.energy_investment + self["power_cost_per_kw"] * self.power_kw
