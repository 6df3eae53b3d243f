"""Run the best schedule for the expected price, and take whatever the price turns out to be."""

from collections.abc import Collection

from solvers.errors import SettingsError
from solvers.market_view import MarketView
from solvers.operation import Columns, Operation, revenue, settle
from solvers.schedule import Schedule
from solvers.strategies.base import HORIZON_KEYS, RISK_KEYS, Operator
from solvers.strategies.day_ahead import check_horizon, make_book
from solvers.strategies.settings import Strategy

_PARTS = {"day_ahead": "profit_da", "real_time": "profit_rt"}


class SelfSchedule(Operator):
    keys = ("market", *HORIZON_KEYS, *RISK_KEYS)

    @classmethod
    def forecasts(cls, settings: Strategy, series: Collection[str]) -> tuple[str, ...]:
        if settings.market not in series:
            raise SettingsError('strategy.market is "real_time", so give prices.real_time')
        return (settings.market,)

    def check(self, market: MarketView) -> None:
        check_horizon(self, segments=0)
        super().check(market)

    def operate(self, market: MarketView) -> Operation:
        name, part = self.settings.market, _PARTS[self.settings.market]
        prices, steps = market.actual[name]
        book = make_book(self, market, name, segments=0)
        bought, sold = book.clear(prices)

        def columns() -> Columns:
            return {
                f"{name}_forecast": market.outlook(name).expected,
                **book.columns(),
                part: steps.step_h * prices * (sold - bought),
            }

        schedule = Schedule(bought, sold, book.stored_mwh, book.gap)
        totals = {part: revenue(prices, sold, bought, steps.step_h)}
        return settle(self.plant, schedule, steps.step_h, totals, columns)
