"""What each market pays for an outcome."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import Floats
from solvers.hybrid.beliefs import Beliefs
from solvers.hybrid.portfolio import Rules
from solvers.hybrid.trading import NO_MW, Outcome


def imbalance_prices(beliefs: Beliefs, rules: Rules) -> tuple[Floats, Floats]:
    """What a MWh of surplus is paid, and what one of shortfall costs.

    The penalty is a share of the price's size, so that it stays a cost below zero.
    """
    price = beliefs.day_ahead
    surplus, shortfall = (
        np.where(np.isnan(given), price + penalty * np.abs(price), given)
        for given, penalty in (
            (beliefs.actual("imbalance_surplus"), -rules.surplus_penalty),
            (beliefs.actual("imbalance_shortfall"), rules.shortfall_penalty),
        )
    )
    return surplus, shortfall


@dataclass(frozen=True, eq=False)
class Settlement:
    outcome: Outcome
    beliefs: Beliefs
    rules: Rules

    @cached_property
    def trades(self) -> tuple[Floats, Floats]:
        """Each session's trades and prices, `(sessions, steps)`; 0 where it had no price."""
        shape = len(self.rules.sessions), len(self.beliefs.day_ahead)
        bids = np.reshape([self.outcome.bid_mw[own.name] for own in self.rules.sessions], shape)
        prices = np.reshape([self.beliefs.actual(own.series) for own in self.rules.sessions], shape)
        return bids * ~np.isnan(prices), np.nan_to_num(prices)

    @cached_property
    def columns(self) -> dict[str, Floats]:
        outcome, beliefs, done = self.outcome, self.beliefs, self.outcome.done
        (traded, prices), step_h = self.trades, beliefs.steps.step_h
        intraday = traded.sum(axis=0)
        imbalance = done.marketed_mw(outcome.output_mw) - outcome.day_ahead_mw - intraday
        imbalance[np.abs(imbalance) < NO_MW] = 0.0
        imbalance_price = np.where(imbalance >= 0, *imbalance_prices(beliefs, self.rules))
        up, down, band = (
            np.nan_to_num(beliefs.actual(name))
            for name in ("balancing_up", "balancing_down", "reserve_band")
        )
        down = down if self.rules.downward_paid else -down
        return {
            "day_ahead_forecast": beliefs.day_ahead_forecast,
            "output_forecast_mw": outcome.output_forecast_mw,
            "output_mw": outcome.output_mw,
            "curtailed_mw": done.curtailed_mw,
            "day_ahead_mw": outcome.day_ahead_mw,
            **{f"intraday_{name}_bid_mw": bid for name, bid in outcome.bid_mw.items()},
            "intraday_mw": intraday,
            "balancing_offer_mw": outcome.offered_mw,
            "balancing_mw": done.up_mw - done.down_mw,
            "imbalance_mw": imbalance,
            "imbalance_price": imbalance_price,
            "profit_da": step_h * beliefs.day_ahead * outcome.day_ahead_mw,
            "profit_intraday": step_h * (prices * traded).sum(axis=0),
            "profit_balancing": step_h * ((up + band) * done.up_mw + (down + band) * done.down_mw),
            "profit_imbalance": step_h * imbalance_price * imbalance,
        }

    def totals(self) -> dict[str, float]:
        columns, step_h = self.columns, self.beliefs.steps.step_h
        totals = {name: own.sum() for name, own in columns.items() if name.startswith("profit_")}
        lost = (self.beliefs.day_ahead - columns["imbalance_price"]) * columns["imbalance_mw"]
        totals["imbalance_cost"] = step_h * lost.sum()  # (3.14)
        for positive, negative, flow_mw in (
            ("day_ahead_sold", "day_ahead_bought", columns["day_ahead_mw"]),
            ("intraday_sold", "intraday_bought", self.trades[0]),
            ("balancing_up", "balancing_down", columns["balancing_mw"]),
            ("surplus", "shortfall", columns["imbalance_mw"]),
        ):
            totals[f"{positive}_mwh"] = step_h * flow_mw.clip(0).sum()
            totals[f"{negative}_mwh"] = step_h * (-flow_mw).clip(0).sum()
        for name in ("output", "curtailed"):
            totals[f"{name}_mwh"] = step_h * columns[f"{name}_mw"].sum()
        return {name: float(total) + 0.0 for name, total in totals.items()}
