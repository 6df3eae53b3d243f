"""Day-ahead bids, their clearing, a real-time stage, and settlement in both markets."""

from collections.abc import Collection
from typing import ClassVar

from solvers.errors import SettingsError
from solvers.limits.features import PLANT_LIMITS
from solvers.markets.view import MarketView
from solvers.operation import Columns, Operation, refine, revenue, settle
from solvers.schedule import Schedule
from solvers.strategies.base import HORIZON_KEYS, RISK_KEYS, Operator
from solvers.strategies.day_ahead import check_horizon, make_book
from solvers.strategies.real_time import Awards, stage
from solvers.strategies.settings import Strategy


class QuantityBids(Operator):
    """The best schedule for the expected price, always accepted."""

    keys: ClassVar[tuple[str, ...]] = ("real_time", *HORIZON_KEYS, *RISK_KEYS)
    supports = PLANT_LIMITS

    @property
    def segments(self) -> int:
        return 0

    @classmethod
    def forecasts(cls, settings: Strategy, series: Collection[str]) -> tuple[str, ...]:
        if "real_time" in series:
            return ("day_ahead", *stage(settings).FORECASTS)
        if cls is not QuantityBids:
            raise SettingsError(
                f"{settings.name} needs prices.real_time, to settle awards that the store cannot "
                "deliver; to settle them at day-ahead prices, give that series again"
            )
        if settings.real_time != "net":
            raise SettingsError(
                f'strategy.real_time is "{settings.real_time}", so give prices.real_time'
            )
        return ("day_ahead",)

    def check(self, market: MarketView) -> None:
        check_horizon(self, self.segments)
        super().check(market)
        stage(self.settings).check(self, market)

    def obstacle(self, feature: str) -> str | None:
        if self.segments:
            return f"the strategy {self.settings.name}"
        if feature in self.supports - getattr(stage(self.settings), "SUPPORTS", frozenset()):
            return f'strategy.real_time = "{self.settings.real_time}"'
        return super().obstacle(feature)

    def operate(self, market: MarketView) -> Operation:
        day_ahead, hours = market.actual["day_ahead"]
        book = make_book(self, market, "day_ahead", self.segments)
        bought, sold = book.clear(day_ahead)
        totals = {"profit_da": revenue(day_ahead, sold, bought, hours.step_h), "gap": book.gap}

        def bid_columns() -> Columns:
            return {
                "day_ahead_forecast": market.outlook("day_ahead").expected,
                **book.columns(),
                "award_mw": sold - bought,
                "profit_da": hours.step_h * day_ahead * (sold - bought),
            }

        if "real_time" not in market.actual:
            plan = Schedule(bought, sold, book.stored_mwh)
            return settle(self.plant, plan, hours.step_h, totals, bid_columns)

        real_time, steps = market.actual["real_time"]
        awards = Awards(
            refine(bought, len(real_time)),
            refine(sold, len(real_time)),
            book.stored_mwh[hours.day_bounds[1:] - 1],
        )
        delivery = stage(self.settings).deliver(self, market, awards)
        flows = delivery.schedule
        more_sold, more_bought = (
            flows.discharge_mw - awards.sold_mw,
            flows.charge_mw - awards.bought_mw,
        )
        totals["profit_rt"] = revenue(real_time, more_sold, more_bought, steps.step_h)

        def columns() -> Columns:
            return {
                **bid_columns(),
                **delivery.columns(),
                "profit_rt": steps.step_h * real_time * (more_sold - more_bought),
            }

        return settle(self.plant, flows, steps.step_h, {**totals, **delivery.totals}, columns)


class PriceQuantityBids(QuantityBids):
    """One buy and one sell bid in each step, each with a price."""

    @property
    def segments(self) -> int:
        return 1


class BidCurves(QuantityBids):
    """Several prices for each side and step."""

    keys = (*QuantityBids.keys, "max_segments")

    @property
    def segments(self) -> int:
        return self.settings.max_segments
