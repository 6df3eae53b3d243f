"""Result rows and their finance settings, as the arrays that the cash flows are built from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from sweep.finance.rates import Array, running
from sweep.finance.settings import Finance
from sweep.finance.years import CHARGES, DISPATCH_COSTS, Rows, Years

SITE_KEYS = ("generation.wind_mw", "generation.solar_mw", "grid.export_limit_mw")
"""What finance reads outside its own table. Settings hold them under their bare names."""
_DEFAULTS = {name: field.default for name, field in Finance.model_fields.items()}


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
    """The store's running costs that `profit` is already net of."""
    charges: Array
    """The whole site's `CHARGES`, as a cost."""
    baseline_fees: Array
    """Those of them that the farm pays without the store."""
    availability: Array
    """The share of the store's profit that outages leave."""
    charged_mwh: Array
    discharged_mwh: Array
    cycles: Array
    settings: Mapping[str, Any]
    """Every key of `Finance`: a single value, or an array with a value for each row."""
    years: Years | None
    """Each year as it was solved, which then replaces the flows above."""
    has_baseline: bool
    """Whether the site earns anything without the store, in any case of the study."""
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

        def cost(*totals: str) -> Array:
            held = (column(pl.col(own).fill_null(0)) for own in totals if own in results.columns)
            return -sum(held, np.zeros(results.height)) / years

        own, baseline = column(profit), column(pl.col("annual_profit") - profit)
        # Work that was solved without this total cannot tell the store's fees from the farm's.
        baseline_fees = cost("profit_grid_fees") * (baseline != 0)
        if "baseline_grid_fees" in results.columns:
            known = results["baseline_grid_fees"].is_not_null().to_numpy()
            baseline_fees = np.where(known, cost("baseline_grid_fees"), baseline_fees)
        unbroken = own + cost("profit_outage")
        named = "case_id" in results.columns
        return cls(
            case=results["case_id"].rle_id().to_numpy() if named else np.arange(results.height),
            power_kw=1000 * column(pl.col("rated_power_mw")),
            energy_kwh=1000 * column(pl.col("rated_energy_mwh")),
            profit=own,
            baseline_profit=baseline,
            dispatch_cost=cost(*DISPATCH_COSTS),
            charges=cost(*CHARGES),
            baseline_fees=baseline_fees,
            availability=np.divide(own, unbroken, out=np.ones_like(own), where=unbroken != 0),
            charged_mwh=annual("charged_mwh"),
            discharged_mwh=annual("discharged_mwh"),
            # A store of no size has no cycles to count.
            cycles=np.nan_to_num(annual("cycles")),
            settings={key.partition(".")[2]: None for key in SITE_KEYS} | dict(settings),
            years=solved,
            has_baseline="annual_added_profit" in results.columns,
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
        """Whether the study varies one of these keys, or moves it from its default."""
        values = ((self.settings[key], _DEFAULTS.get(key, 0)) for key in keys)
        return any(np.ndim(value) > 0 or value not in (None, usual) for value, usual in values)

    def kw(self, key: str) -> Array:
        """One of `SITE_KEYS` in kW; 0 where it is not set."""
        return 1000 * np.nan_to_num(self[key], posinf=0)

    @property
    def farm_kw(self) -> Array:
        return self.kw("wind_mw") + self.kw("solar_mw")

    @property
    def connection_investment(self) -> Array:
        return self["connection_cost_per_kw"] * self.kw("export_limit_mw")

    @property
    def energy_investment(self) -> Array:
        return self["energy_cost_per_kwh"] * self.energy_kwh

    @cached_property
    def investment(self) -> Array:
        """A farm needs the connection with or without the store, so there it is the site's."""
        lumps = self["fixed_investment"] + self.connection_investment * (self.farm_kw == 0)
        return self.energy_investment + self["power_cost_per_kw"] * self.power_kw + lumps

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

    def market_index(self, key: str) -> Array:
        """`index`, which starts to grow at the investment where the study asks for that."""
        early = self["construction_years"] * self["escalate_during_construction"]
        return self.index(key) * (1 + self[key]) ** early

    def by_year(self, solved: Array) -> Array:
        """`(rows, years)` as `(years + 1, rows)`, with nothing in year 0."""
        table = np.zeros((len(self.year), len(self)))
        table[1 : solved.shape[1] + 1] = solved.T[: len(table) - 1]
        return table
