"""Run the best schedule for the expected price, and take whatever the price turns out to be."""

from collections.abc import Collection

from solvers.errors import SettingsError
from solvers.limits.features import PLANT_LIMITS, REGULATION_SERIES, SERVICES
from solvers.markets.view import MarketView
from solvers.operation import ENERGY_PARTS, Columns, Operation, revenue, settle
from solvers.schedule import Schedule
from solvers.strategies.base import HORIZON_KEYS, RISK_KEYS, Operator
from solvers.strategies.day_ahead import check_horizon, make_book
from solvers.strategies.services import Services
from solvers.strategies.settings import Strategy

_FURTHER_SERIES = (*REGULATION_SERIES, "load")


class SelfSchedule(Operator):
    keys = ("market", *HORIZON_KEYS, *RISK_KEYS, "regulation_headroom")
    tables = ("price_impact",)
    supports = PLANT_LIMITS | SERVICES

    @classmethod
    def forecasts(cls, settings: Strategy, series: Collection[str]) -> tuple[str, ...]:
        if settings.market not in series:
            raise SettingsError('strategy.market is "real_time", so give prices.real_time')
        if settings.regulation_headroom == "strict" and set(series).isdisjoint(REGULATION_SERIES):
            raise SettingsError(
                "strategy.regulation_headroom is set, so give prices.regulation_up or "
                "prices.regulation_down"
            )
        return (settings.market, *(name for name in _FURTHER_SERIES if name in series))

    def check(self, market: MarketView) -> None:
        check_horizon(self, segments=0)
        super().check(market)
        Services(self, market).check()

    def operate(self, market: MarketView) -> Operation:
        if market.tables or not market.actual.keys().isdisjoint(_FURTHER_SERIES):
            return Services(self, market).operate()
        name, part = self.settings.market, ENERGY_PARTS[self.settings.market]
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
