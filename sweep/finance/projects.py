"""Result rows and their finance settings, as the arrays that the cash flows are built from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from sweep.finance.rates import Array, running
from sweep.finance.years import Rows, Years

_DISPATCH_COSTS = ("profit_wear", "profit_holding", "profit_depreciation")


@dataclass(frozen=True)
class Projects:
    """One investment for each row. Arrays are `(rows,)`, and flows are those of one year as new."""

    case: np.ndarray
    """A number that the adjacent rows of one case share."""
    power_kw: Array
    energy_kwh: Array
    profit: Array
    baseline_profit: Array
    """What the farm beside the store earns without it."""
    dispatch_cost: Array
    """The costs that `profit` is already net of."""
    charged_mwh: Array
    discharged_mwh: Array
    cycles: Array
    settings: Mapping[str, Any]
    """Every key of `Finance`: a single value, or an array with a value for each row."""
    years: Years | None
    """Each year as it was solved, which then replaces the flows above."""
    least_years: int = 1
    """Yearly arrays span this many, so that those of several parts can be joined."""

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

        def annual(total: str) -> Array:
            """A run restates a total for a year where dividing by its years would mislead."""
            restated = f"annual_{total}" in results.columns
            return column(pl.col(f"annual_{total}")) if restated else column(pl.col(total)) / years

        dispatch_cost = np.zeros(results.height)
        for name in _DISPATCH_COSTS:
            if name in results.columns:
                dispatch_cost -= column(pl.col(name).fill_null(0))
        named = "case_id" in results.columns
        return cls(
            case=results["case_id"].rle_id().to_numpy() if named else np.arange(results.height),
            power_kw=1000 * column(pl.col("rated_power_mw")),
            energy_kwh=1000 * column(pl.col("rated_energy_mwh")),
            profit=column(profit),
            baseline_profit=column(pl.col("annual_profit") - profit),
            dispatch_cost=dispatch_cost / years,
            charged_mwh=annual("charged_mwh"),
            discharged_mwh=annual("discharged_mwh"),
            # A store of no size has no cycles to count.
            cycles=np.nan_to_num(annual("cycles")),
            settings={"wind_mw": 0.0, "solar_mw": 0.0, **settings},
            years=solved,
        )

    def rows(self, part: Rows) -> Projects:
        def cut(values: Mapping[str, Any]) -> dict[str, Any]:
            return {k: v[part] for k, v in values.items() if isinstance(v, np.ndarray)}

        own = {name: getattr(self, name) for name in self.__dataclass_fields__}
        settings = {**self.settings, **cut(self.settings)}
        return replace(
            self, **cut(own), settings=settings, years=self.years and self.years.rows(part)
        )

    def __len__(self) -> int:
        return len(self.case)

    def __getitem__(self, key: str) -> Array:
        """A numeric setting, `(rows,)` or `(1,)`. A limit that is not set is infinite."""
        value = self.settings[key]
        if isinstance(value, np.ndarray):
            return np.where(np.isnan(value), np.inf, value)
        return np.array([np.inf if value is None else value], np.float64)

    def chose(self, key: str, option: str) -> np.ndarray:
        """Whether the setting is `option`, `(rows,)` or `(1,)`."""
        return np.atleast_1d(self.settings[key]) == option

    def names(self, *keys: str) -> bool:
        """Whether the study varies one of these keys, or sets it above zero."""
        return any(np.ndim(value := self.settings[key]) > 0 or bool(value) for key in keys)

    @property
    def energy_investment(self) -> Array:
        return self["energy_cost_per_kwh"] * self.energy_kwh

    @cached_property
    def investment(self) -> Array:
        return self.energy_investment + self["power_cost_per_kw"] * self.power_kw

    @cached_property
    def longest_life(self) -> Array:
        return self.years.life_years if self.years else self["life_years"]

    @cached_property
    def year(self) -> Array:
        """`(years + 1, 1)`: 0, and every year of operation that any row can reach."""
        return np.arange(np.ceil(self.longest_life.max(initial=self.least_years)) + 1)[:, None]

    def index(self, key: str) -> Array:
        """A price level that is 1 in the first year, and grows at the rate that `key` names."""
        return running(np.multiply, np.where(self.year > 1, 1 + self[key], 1.0))

    def by_year(self, solved: Array) -> Array:
        """`(rows, years)` as `(years + 1, rows)`, with nothing in year 0."""
        table = np.zeros((len(self.year), len(self)))
        table[1 : solved.shape[1] + 1] = solved.T[: len(table) - 1]
        return table
