"""One colour for each market, in every chart of a report."""

from __future__ import annotations

from collections.abc import Iterable

from sweep.runs.figures import RESULTS

_MARKETS = {
    "day_ahead": "#24476f",
    "real_time": "#5aa9d6",
    "intraday": "#8f8bd8",
    "imbalance": "#a65f3e",
    "balancing": "#7d3c78",
    "toll_fee": "#2e8b57",
    "floor": "#8fd0a8",
    "capacity_payment": "#56b8ac",
}
_MARKET_OF = {
    "profit_da": "day_ahead",
    "profit_rt": "real_time",
    "profit_intraday": "intraday",
    "profit_imbalance": "imbalance",
    "profit_balancing": "balancing",
    "profit_regulation_up": "reserve_regulation_up",
    "profit_regulation_down": "reserve_regulation_down",
    "regulation_up": "reserve_regulation_up",
    "regulation_down": "reserve_regulation_down",
    "balancing_up": "balancing",
    "balancing_down": "balancing",
    "imbalance_surplus": "imbalance",
    "imbalance_shortfall": "imbalance",
}
_RESERVES = ("#d9a514", "#b8476b", "#7f9c3c", "#e8a0b8", "#6b4fa0", "#f0d27a", "#7a2e3e", "#c3d98a")
_OTHERS = ("#8794a0", "#c3ccd2", "#4d5a64", "#b5a999", "#7b6f60", "#ddd5c8")


class Colours:
    """A market is named by its part of profit or its series of prices. Costs are shades of grey."""

    def __init__(self, parts: Iterable[str]) -> None:
        self._found = dict(_MARKETS)
        self._reserves = self._others = 0
        for part in parts:
            self.of(part)

    def of(self, name: str) -> str:
        own = RESULTS.find(name)
        market = f"reserve_{own.member}" if own and own.member else _MARKET_OF.get(name, name)
        if market.startswith("intraday_"):  # a session's prices
            market = "intraday"
        if market in self._found:
            return self._found[market]
        if market != name:
            self._found[market] = _RESERVES[self._reserves % len(_RESERVES)]
            self._reserves += 1
        else:
            self._found[market] = _OTHERS[self._others % len(_OTHERS)]
            self._others += 1
        return self._found[market]
