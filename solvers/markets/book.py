"""Orders for energy as they are submitted, and which of them a price clears."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.problem.plant import Plant

NOTHING = 1e-9
"""A quantity below this share of the rating is the solver's rounding."""


@dataclass(frozen=True, eq=False)
class Book:
    """Quantities and prices are `(segments, steps)`, the likeliest to clear first.

    An infinite price stands for the market's cap or floor: that bid always clears.
    """

    buy_mw: Floats
    sell_mw: Floats
    buy_price: Floats | None
    sell_price: Floats | None
    """None if every bid always clears."""

    @classmethod
    def of_schedule(cls, bought_mw: Floats, sold_mw: Floats) -> Book:
        return cls(bought_mw[None], sold_mw[None], None, None)

    @classmethod
    def of_net(cls, net_mw: Floats, limit_price: Floats | None = None) -> Book:
        """Sales are positive. Where the limit is NaN, there is none."""
        buy_mw, sell_mw = np.maximum(-net_mw, 0.0)[None], np.maximum(net_mw, 0.0)[None]
        if limit_price is None:
            return cls(buy_mw, sell_mw, None, None)
        limits = (np.where(np.isnan(limit_price), cap, limit_price) for cap in (np.inf, -np.inf))
        return cls(buy_mw, sell_mw, *(own[None] for own in limits))

    @classmethod
    def of_bids(cls, bids: Floats, scenarios: Floats, plant: Plant, segments: int) -> Book:
        """Price the rows of `solvers.problem.bids` midway to the next of `(scenarios, steps)`."""
        prices, (buy, sell) = np.sort(scenarios, axis=0).T, np.split(bids.T, 2, axis=1)
        buy_mw, limit = _submit(buy[:, ::-1], -prices[:, ::-1], NOTHING * plant.charge_mw, segments)
        sell_mw, sell_price = _submit(sell, prices, NOTHING * plant.discharge_mw, segments)
        return cls(buy_mw, sell_mw, -limit, sell_price)

    def clear(self, prices: Floats) -> tuple[Floats, Floats]:
        """The MW bought and sold: a buy at or below its price, a sell at or above.

        Like the prices, they are `(steps,)` for one path, or several paths end to end.
        """
        paths = len(prices) // self.buy_mw.shape[1]
        if self.buy_price is None or self.sell_price is None:
            bought_mw, sold_mw = self.buy_mw[0], self.sell_mw[0]
            if paths == 1:
                return bought_mw, sold_mw
            return np.tile(bought_mw, paths), np.tile(sold_mw, paths)
        prices = prices.reshape(paths, -1)
        return (
            (self.buy_mw[:, None] * (prices <= self.buy_price[:, None])).sum(axis=0).ravel(),
            (self.sell_mw[:, None] * (prices >= self.sell_price[:, None])).sum(axis=0).ravel(),
        )

    def columns(self) -> dict[str, Floats]:
        """`buy_mw`, `buy_price`, `buy_mw_2` and so on. A price is NaN where nothing is bid."""
        columns = {}
        sides = [
            ("buy", self.buy_mw, self.buy_price, 1),
            ("sell", self.sell_mw, self.sell_price, -1),
        ]
        for side, quantities, prices, sign in sides:
            for segment, quantity in enumerate(quantities):
                suffix = f"_{segment + 1}" if segment else ""
                price = sign * np.inf if prices is None else prices[segment]
                columns[f"{side}_mw{suffix}"] = quantity
                columns[f"{side}_price{suffix}"] = np.where(quantity > 0, price, np.nan)
        return columns


def _submit(
    offered: Floats, prices: Floats, nothing: float, segments: int
) -> tuple[Floats, Floats]:
    """Turn sales at ascending `prices`, both `(steps, scenarios)`, into segments.

    Purchases are sales at negated prices.
    """
    next_lower = np.full(prices.shape, -np.inf)
    next_lower[:, 1:] = np.where(prices[:, :-1] < prices[:, 1:], prices[:, :-1], -np.inf)
    limits = (np.maximum.accumulate(next_lower, axis=1) + prices) / 2
    offered = np.where(offered > nothing, offered, 0.0)
    used = np.argsort(offered == 0, axis=1, kind="stable")[:, :segments]
    return np.take_along_axis(offered, used, 1).T, np.take_along_axis(limits, used, 1).T
