"""What each market pays for a position and its delivery. All parts of profit are made here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.arrays import Floats, refine, resampled
from solvers.kernel.compiled import readonly
from solvers.kernel.sums import tally, worth
from solvers.markets.delivery import period
from solvers.markets.figures import TOTALS
from solvers.markets.positions import Columns, Offers, Positions
from solvers.markets.products import IMBALANCE, REAL_TIME, REGULATION
from solvers.markets.venue import Venue
from solvers.problem.objective import fees
from solvers.problem.plant import Plant
from solvers.problem.problem import Problem
from solvers.problem.terms import DOWN, UP

RESTING = 1e-6
"""A net flow below this share of the rating is a solver's rounding, and no change of mode."""
NO_MW = 1e-7
"""Less than this is rounding, and no bid."""


@dataclass(frozen=True, eq=False, slots=True)
class Operation:
    """What came of operating one plant on one path."""

    totals: dict[str, Any]
    """A row of results, as `TOTALS` declares them. For several paths, each may be `(paths,)`."""
    steps: Callable[[], Columns]
    """The columns of `STEPS` over the period, each at its own step."""
    stored_mwh: Floats
    """`(steps,)`: the stored energy at the end of each step of `step_h` hours."""
    step_h: float

    @property
    def profit(self) -> float:
        return sum(self.totals[name] for name in TOTALS.parts(self.totals))


def settle(venue: Venue, plant: Plant, positions: Positions) -> Operation:
    books, timetable = _Books(venue, plant, positions), venue.timetable
    books.energy()
    if timetable.has_site or timetable.listed or plant.limits:
        problem = period(venue, plant, positions)
        books.reserves(problem)
        books.site(problem)
        books.limits(problem)
    books.store()
    if venue.impact:
        books.impact()
    return Operation(books.totals, books.all_columns, positions.plan.stored_mwh, books.step_h)


class _Books:
    def __init__(self, venue: Venue, plant: Plant, positions: Positions) -> None:
        self.venue, self.timetable, self.plant = venue, venue.timetable, plant
        self.positions, self.plan, self.paths = positions, positions.plan, venue.market.paths
        self.step_h, self.steps = positions.steps.step_h, positions.plan.flows.shape[1]
        self.first = positions.energy[self.timetable.style.first]
        self.totals: dict[str, Any] = {"profit_da": 0.0, "profit_rt": 0.0, **positions.totals}
        self.columns: dict[str, Floats] = {}
        self.payments: list[tuple[str, float, Floats, Floats, Floats]] = []
        self.in_mw, self.out_mw = self.plan.charge_mw, self.plan.discharge_mw
        """With reserve calls, once they are booked."""

    def trade(self, part: str, prices: Floats, sold_mw: Floats, bought_mw: Floats) -> None:
        step_h = self.step_h * self.steps / len(prices)
        amount = worth(readonly(prices), readonly(sold_mw), readonly(bought_mw), self.paths)
        self.totals[part] = step_h * (amount if self.paths > 1 else amount.item())
        self.payments.append((part, step_h, prices, sold_mw, bought_mw))

    def pay(self, part: str, rate: Floats) -> None:
        """Book money an hour."""
        self.columns[part] = self.step_h * self.steps / len(rate) * rate
        self.totals[part] = float(self.columns[part].sum()) + 0.0

    def measure(self, name: str, power_mw: Floats) -> None:
        hours = self.step_h * self.steps / power_mw.shape[-1]
        self.totals[f"{name}_mwh"] = hours * float(power_mw.sum()) + 0.0

    def energy(self) -> None:
        """The first gate's awards, each session's trades, and whatever else is delivered."""
        venue, timetable, first, plan = self.venue, self.timetable, self.first, self.plan
        style, sessions = timetable.style, timetable.rules.sessions
        prices = venue.market.actual[style.first.series].values
        self.trade(style.first.part, prices, first.sold_mw, first.bought_mw)
        if style.first is REAL_TIME or (timetable.plans_at_midnight and not style.day_by_day):
            return
        steps = max(self.steps, len(timetable.clock.slot))
        sold = refine(plan.discharge_mw, steps) - refine(first.sold_mw, steps)
        bought = refine(plan.charge_mw, steps) - refine(first.bought_mw, steps)
        if timetable.generation:
            beside = plan.marketed_mw(venue.output_mw(self.steps, False)) - plan.net_mw
            sold = sold + refine(beside, steps)
        if sessions or style.last == "step":
            sold = sold - refine(self._sessions(), steps)
        if timetable.remainder is REAL_TIME:
            self.trade(REAL_TIME.part, venue.values(REAL_TIME.series, steps), sold, bought)
        elif (
            timetable.generation or timetable.has_load or sessions or style.day_by_day
            or not self.positions.as_planned or len(timetable.deadlines) > 1
        ):  # fmt: skip
            self._imbalance(sold - bought)
        if style.last == "step":
            self._balancing()

    def _sessions(self) -> Floats:
        count = len(self.timetable.clock.slot)
        rate, sold_mw, bought_mw = np.zeros((3, count))
        for session in self.timetable.rules.sessions:
            bid_mw = np.zeros(count)
            if own := self.positions.energy.get(session):
                prices = np.nan_to_num(self.venue.values(session.series, count))
                rate += prices * (own.sold_mw - own.bought_mw)
                sold_mw, bought_mw = sold_mw + own.sold_mw, bought_mw + own.bought_mw
                bid_mw = own.offered.sell_mw[0] - own.offered.buy_mw[0]
            self.columns[f"intraday_{session.name}_bid_mw"] = bid_mw
        self.pay("profit_intraday", rate)
        self.measure("intraday_sold", sold_mw)
        self.measure("intraday_bought", bought_mw)
        self.columns["intraday_mw"] = sold_mw - bought_mw
        return self.columns["intraday_mw"]

    def _imbalance(self, imbalance_mw: Floats) -> None:
        """A penalty is a share of the price's size, so that it stays a cost below zero."""
        imbalance_mw[np.abs(imbalance_mw) < NO_MW] = 0.0
        day_ahead, prices = self.venue.values("day_ahead", len(imbalance_mw)), []
        for side, sign, penalty in zip(
            ("surplus", "shortfall"), (-1, 1), self.timetable.penalties, strict=True
        ):
            given = self.venue.values(f"imbalance_{side}", len(imbalance_mw))
            prices.append(
                np.where(np.isnan(given), day_ahead + sign * penalty * np.abs(day_ahead), given)
            )
            self.measure(side, (-sign * imbalance_mw).clip(0))
        price = np.where(imbalance_mw >= 0, *prices)
        self.pay(IMBALANCE.part, price * imbalance_mw)
        lost = float(((day_ahead - price) * imbalance_mw).sum())  # Gaspar's (3.14)
        self.totals["imbalance_cost"] = self.step_h * lost + 0.0
        award_mw = self.first.sold_mw - self.first.bought_mw
        self.measure("day_ahead_sold", award_mw.clip(0))
        self.measure("day_ahead_bought", (-award_mw).clip(0))
        self.columns |= {
            "day_ahead_mw": award_mw,
            "imbalance_mw": imbalance_mw,
            "imbalance_price": price,
        }

    def _balancing(self) -> None:
        names = "balancing_up", "balancing_down", "reserve_band"
        up, down, band = (np.nan_to_num(self._actual(name)) for name in names)
        down, (up_mw, down_mw) = (
            down if self.timetable.rules.downward_paid else -down,
            self.plan.balancing_mw,
        )
        self.pay("profit_balancing", (up + band) * up_mw + (down + band) * down_mw)
        self.measure("balancing_up", up_mw)
        self.measure("balancing_down", down_mw)
        self.columns["balancing_mw"] = up_mw - down_mw
        self.columns["balancing_offer_mw"] = np.subtract(*self.positions.auctioned.balancing_mw)

    def _actual(self, name: str) -> Floats:
        venue, steps = self.venue, self.steps
        return venue.kept(("actual", name, steps), lambda: venue.values(name, steps))

    def reserves(self, problem: Problem) -> None:
        """An offer is paid for what was held through its block, and a call as far as it is met."""
        venue, timetable, nothing = self.venue, self.timetable, np.zeros(self.steps)
        deployment, held = (
            nothing,
            dict.fromkeys(timetable.listed, (nothing, Offers(nothing, nothing))),
        )
        pairs = zip(timetable.reserves, problem.reserves, self.plan.reserve_mw, strict=True)
        for place, (reserve, terms, held_mw) in enumerate(pairs):
            whole_mw = (
                held_mw if self.positions.as_planned else problem.through_blocks(terms, held_mw)
            )
            held[reserve] = whole_mw, self.positions.reserves[place]
            if reserve.called[UP] != reserve.called[DOWN] or (
                self.positions.calls and reserve.is_called
            ):
                net_mw = (terms.calls(UP) - terms.calls(DOWN)) * held_mw
                deployment = deployment + venue.call_price(reserve, self.steps) * net_mw
        for reserve, (held_mw, (offered_mw, awarded_mw, asked)) in held.items():
            name, price = reserve.name, self._actual(reserve.name)
            if asked is not None and reserve.as_bid:
                price = np.nan_to_num(resampled(asked, self.steps))
            self.columns[f"{name}_forecast"] = venue.market.outlook(name).expected
            self.columns[f"{name}_mw"] = held_mw
            self.pay(f"profit_{name}", reserve.price_share * price * held_mw)
            if reserve not in REGULATION:
                self.columns[f"{name}_offered_mw"] = offered_mw
                self.columns[f"{name}_offer_price"] = np.full(1, np.nan) if asked is None else asked
                offered = 0.0 if asked is None else float(offered_mw.sum())
                share = float(awarded_mw.sum()) / offered if offered else 1.0
                self.totals[f"accepted_share_{reserve.short_name}"] = share
        if "reserves" in timetable.tables:
            called = problem.called_mw(self.plan.reserve_mw)
            self.pay("profit_deployment", deployment)
            self.columns |= {"called_up_mw": called[UP], "called_down_mw": called[DOWN]}
            self.in_mw, self.out_mw = self.in_mw + called[DOWN], self.out_mw + called[UP]
            self._undelivered()

    def _undelivered(self) -> None:
        reserves, calls = self.timetable.reserves, self.positions.calls or ()
        failed_mw, cost = np.zeros((2, self.steps))
        for reserve, (_, failed), held_mw in zip(
            reserves, calls, self.plan.reserve_mw, strict=False
        ):
            own_mw = failed.sum(axis=0) * held_mw
            failed_mw, cost = failed_mw + own_mw, cost + reserve.penalty_per_mwh * own_mw
        self.columns["undelivered_mw"] = failed_mw
        self.measure("undelivered", failed_mw)
        if any(own.penalty_per_mwh and own.is_called for own in reserves):
            self.pay("profit_undelivered", 0.0 - cost)

    def site(self, problem: Problem) -> None:
        """The fees that a load pays anyway are part of its bill, and not of profit."""
        if not (site := problem.site):
            return
        venue, plan = self.venue, self.plan
        flow_mw = site.output_mw - plan.curtailed_mw + self.out_mw - self.in_mw
        if "grid" in venue.market.tables:
            self.pay("profit_grid_fees", fees(site, 0.0) - fees(site, flow_mw))
            self.columns["grid_mw"] = flow_mw - site.load_mw
        if self.timetable.generation:
            self.columns["output_forecast_mw"] = venue.output_mw(self.steps, foreseen=True)
            self.columns |= {"output_mw": site.output_mw, "curtailed_mw": plan.curtailed_mw}
            self.measure("output", site.output_mw)
            self.measure("curtailed", plan.curtailed_mw)
        if self.timetable.has_load:
            load_mw = venue.market.actual["load"].values
            finest = int(np.lcm(len(load_mw), self.steps))
            self.columns["load_forecast"] = venue.market.outlook("load").expected
            self.columns["net_load_mw"] = refine(load_mw, finest) - refine(flow_mw, finest)
            prices = self._actual(self.timetable.style.first.series)
            alone_mw = np.clip(site.output_mw, None, site.most_mw)
            for name, own_mw in ("without", alone_mw), ("with", flow_mw):
                rate = prices * (site.load_mw - own_mw) + fees(site, own_mw)
                self.totals[f"bill_{name}_storage"] = self.step_h * float(rate.sum())
            self.totals.setdefault("withheld_mwh", 0.0)

    def limits(self, problem: Problem) -> None:
        limits = problem.limits
        if limits.depreciation_per_mwh:
            put_mwh = problem.moved_mwh(self.plan)[0]
            all_mwh = float(put_mwh.sum())
            excess_mwh = max(all_mwh - limits.target_mwh_per_h * self.step_h * self.steps, 0.0)
            cost = limits.depreciation_per_mwh * excess_mwh
            self.pay("profit_depreciation", -cost * put_mwh / (self.step_h * all_mwh or 1.0))
        if limits.inflow_mw:
            spilled = np.minimum(problem.spilled_mwh(self.plan) / self.step_h, limits.inflow_mw)
            self.columns["spilled_mw"] = np.where(spilled > 1e-8 * self.plant.max_mwh, spilled, 0.0)
            self.measure("spilled", self.columns["spilled_mw"])

    def impact(self) -> None:
        venue, plant, volume_mw = self.venue, self.plant, self.positions.impact_mw
        assert venue.impact and volume_mw is not None
        curves, _ = venue.impact.curves(len(volume_mw), plant.charge_mw, plant.discharge_mw)
        self.pay("profit_impact", (shift := curves.shift(volume_mw)) * volume_mw)
        self.columns["resulting_price"] = venue.values("day_ahead", len(shift)) + shift
        # So far it holds what the move of the price was assumed to earn.
        parts = (self.totals[name] for name in TOTALS.parts(self.totals))
        self.totals["expected_profit"] += sum(parts) - self.totals["profit_impact"]

    def store(self) -> None:
        plant, plan, step_h = self.plant, self.plan, self.step_h
        resting = RESTING * max(plant.charge_mw, plant.discharge_mw)
        sums = tally(readonly(plan.flows), resting, self.paths)
        charged, discharged, held, changes = sums if self.paths > 1 else sums.ravel().tolist()
        if self.timetable.reserves:
            charged, discharged = float(self.in_mw.sum()), float(self.out_mw.sum())
        per_mwh = 1 / plant.energy_mwh if plant.energy_mwh else 0.0
        self.totals |= {
            "profit_wear": 0.0 - step_h * plant.wear_cost_per_mwh * discharged,
            "profit_holding": 0.0 - step_h * plant.holding_cost_per_mwh_h * held,
            "charged_mwh": step_h * charged,
            "discharged_mwh": step_h * discharged,
            "cycles": step_h * discharged / plant.discharge_efficiency * per_mwh,
            "mode_changes": np.asarray(changes, int) if self.paths > 1 else int(changes),
            "gap": plan.gap,
            "rated_power_mw": plant.rated_power_mw,
            "rated_energy_mwh": plant.energy_mwh,
        }

    def all_columns(self) -> Columns:
        plant, plan, style = self.plant, self.plan, self.timetable.style
        first = style.first.series
        columns = {f"{first}_forecast": self.venue.market.outlook(first).expected}
        if style.last != "step":
            columns |= self.first.offered.columns()
        if style.shows_awards:
            columns["award_mw"] = self.first.sold_mw - self.first.bought_mw
        for more in self.positions.columns:
            columns |= more()
        for part, step_h, prices, sold_mw, bought_mw in self.payments:
            columns[part] = step_h * prices * (sold_mw - bought_mw)
        return {
            **columns,
            **self.columns,
            "charge_mw": plan.charge_mw,
            "discharge_mw": plan.discharge_mw,
            "stored_mwh": plan.stored_mwh,
            "soc": plan.stored_mwh * (1 / plant.energy_mwh if plant.energy_mwh else 0.0),
            "profit_wear": 0.0 - self.step_h * plant.wear_cost_per_mwh * self.out_mw,
            "profit_holding": 0.0 - self.step_h * plant.holding_cost_per_mwh_h * plan.stored_mwh,
        }
