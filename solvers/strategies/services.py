"""A self-schedule that also sells regulation capacity, serves a load or moves the price."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.arrays import Floats
from solvers.bids.book import Book
from solvers.errors import InfeasibleError, SettingsError
from solvers.impact.checks import check_impact
from solvers.impact.curves import Curves, Impact
from solvers.impact.maker import plan_with_impact
from solvers.limits import meter
from solvers.limits.feasibility import check_feasible
from solvers.limits.features import REGULATION_SERIES, features
from solvers.limits.horizons import Place, roll
from solvers.limits.problem import Capacity, Plan, Problem
from solvers.markets.view import MarketView
from solvers.operation import ENERGY_PARTS, Operation, refine, settle
from solvers.problem.plant import Band
from solvers.problem.windows import Windows
from solvers.schedule import Schedule
from solvers.strategies.base import Operator


@dataclass(frozen=True, eq=False)
class Services:
    operator: Operator
    market: MarketView

    def check(self) -> None:
        settings, plant, actual = self.operator.settings, self.operator.plant, self.market.actual
        for name in (*REGULATION_SERIES, "load"):
            steps = len(actual[name].values) if name in actual else self._steps
            if max(steps, self._steps) % min(steps, self._steps):
                raise SettingsError(
                    f"prices.{name} has steps of {60 * actual[name].steps.step_h:g} minutes and "
                    f"prices.{settings.market} of {60 * self._windows.step_h:g}; give series in "
                    "which one step is a multiple of the other"
                )
        if self._impact:
            for key, used in (
                ("prices.load", "load" in actual),
                ('strategy.market = "real_time"', settings.market == "real_time"),
                ("strategy.cvar_weight", settings.cvar_weight),
            ):
                if used:
                    raise SettingsError(f"[price_impact] does not combine with {key}; remove one")
            check_impact(self._impact, plant)
        if "load" in actual:
            limits = plant.limits_at(self._windows.step_h)
            if (limits.ramps or limits.minimums) and not self.market.sees_future:
                key = "ramp limits" if limits.ramps else "minimum powers"
                raise SettingsError(
                    f"prices.load combines with [storage]'s {key} only where forecast.method is "
                    '"perfect": a plant that has them cannot follow a load that drops unforeseen'
                )
            keys = [key for kind, key in features(plant, self.market) if kind != "regulation"]
            load_mw = self._most_mw(actual["load"].values)
            check_feasible(plant, self.operator.end, self._windows, keys, load_mw)

    def operate(self) -> Operation:
        impact = self._impact
        operation = self._operate(impact)
        if impact and impact.method != "taker" and self.market.sees_future:
            # Coarse steps or a short horizon can lose to the price-taker's schedule, which is
            # open to a price-maker with foresight too.
            taken = self._operate(replace(impact, method="taker"))
            if (profit := _profit(taken)) > _profit(operation):
                expected = operation.totals["expected_profit"]
                taken.totals["expected_profit"] = profit if impact.method == "exact" else expected
                taken.totals["gap"] = max(taken.totals["gap"], operation.totals["gap"])
                return taken
        return operation

    def _operate(self, impact: Impact | None) -> Operation:
        market, name, step_h = self.market, self.operator.settings.market, self._windows.step_h
        planned_mw, assumed = np.empty(self._steps), np.zeros(self._steps)
        plan = self._plan(impact, planned_mw, assumed)
        prices, net_mw = market.actual[name].values, plan.net_mw
        schedule = Schedule(plan.charge_mw, plan.discharge_mw, plan.stored_mwh, plan.gap)
        money = {ENERGY_PARTS[name]: step_h * prices * net_mw}
        columns = {f"{name}_forecast": market.outlook(name).expected}
        totals: dict[str, float] = {}

        for series, offered_mw in zip(REGULATION_SERIES, (plan.up_mw, plan.down_mw), strict=True):
            if series in market.actual:
                paid = self._mean(market.actual[series].values)
                money[f"profit_{series}"] = step_h * paid * offered_mw
                columns[f"{series}_forecast"] = market.outlook(series).expected
                columns[f"{series}_mw"] = offered_mw
        if "load" in market.actual:
            load_mw = market.actual["load"].values
            finest = max(len(load_mw), self._steps)
            columns["load_forecast"] = market.outlook("load").expected
            columns["net_load_mw"] = refine(load_mw, finest) - refine(net_mw, finest)
            bills = step_h * prices * np.stack([self._mean(load_mw), self._mean(load_mw) - net_mw])
            totals["bill_without_storage"], totals["bill_with_storage"] = bills.sum(axis=1).tolist()
            withheld_mw = planned_mw - net_mw
            withheld_mw = withheld_mw[withheld_mw > 1e-9 * self.operator.plant.discharge_mw]
            totals["withheld_mwh"] = step_h * float(withheld_mw.sum())
        if impact:
            shift = self._curves[0].shift(net_mw)
            money["profit_impact"] = step_h * shift * net_mw
            columns["resulting_price"] = prices + shift

        totals |= {part: float(amounts.sum()) + 0.0 for part, amounts in money.items()}
        operation = settle(
            self.operator.plant,
            schedule,
            step_h,
            totals,
            lambda: {**columns, **Book.of_schedule(schedule).columns(), **money},
        )
        if impact:
            unforeseen = totals["profit_impact"] - step_h * float(assumed.sum())
            operation.totals["expected_profit"] = _profit(operation) - unforeseen
        return operation

    def _plan(self, impact: Impact | None, planned_mw: Floats, assumed: Floats) -> Plan:
        """Also fill in the net power that was planned, and what its impact was assumed to earn."""
        market, windows, settings = self.market, self._windows, self.operator.settings
        engine, (up, down) = self.operator.engine, map(self._capacity, REGULATION_SERIES)
        if metered := "load" in market.actual:
            foreseen_mw = windows.lay_out(self._most_mw(market.outlook("load").expected))
            actual_mw = self._most_mw(market.actual["load"].values)
        if impact:
            curves = self._curves[0 if market.sees_future else 1]
            curves = curves if windows.source is None else curves.take(windows.source)

        def solve(problem: Problem, place: Place) -> Plan:
            own, kept = place.laid_out, place.kept.stop - place.kept.start
            problem = replace(
                problem,
                up=up and Capacity(up.prices[own], up.block),
                down=down and Capacity(down.prices[own], down.block),
                strict_headroom=settings.regulation_headroom == "strict",
                load_mw=foreseen_mw[own] if metered else None,
            )
            if impact:
                plan, money = plan_with_impact(engine, problem, impact, curves.take(own))
                assumed[place.kept] = money[:kept]
                return plan
            try:
                plan = engine.plan(problem)
            except InfeasibleError:
                # Energy withheld earlier may be more than this horizon's load can take.
                (low, high), start = problem.end, problem.start.stored_mwh
                if not metered or not place.kept.start or start <= high:
                    raise
                plan = engine.plan(replace(problem, end=Band(low, start)))
            planned_mw[place.kept] = plan.net_mw[:kept]
            if metered and not market.sees_future:
                return meter.follow(problem, plan, actual_mw[place.kept])
            return plan

        prices = market.expected(settings.market, settings.horizon_days)
        return roll(self.operator.plant, prices, windows, self.operator.end, solve)

    def _capacity(self, name: str) -> Capacity | None:
        """The laid-out forecast. An offer holds for the longer of the two markets' steps."""
        if name not in self.market.actual:
            return None
        expected = self.market.outlook(name).expected
        block = max(self._steps // len(expected), 1)
        return Capacity(self._windows.lay_out(self._mean(expected)), block)

    def _by_step(self, values: Floats) -> Floats:
        """`(steps, parts)`: a series of any step, grouped by the traded market's steps."""
        return refine(values, max(len(values), self._steps)).reshape(self._steps, -1)

    def _mean(self, values: Floats) -> Floats:
        return self._by_step(values).mean(axis=1)

    def _most_mw(self, load_mw: Floats) -> Floats:
        """A load that is negative already bars discharge, but obliges no charging."""
        return np.maximum(self._by_step(load_mw).min(axis=1), 0.0)

    @cached_property
    def _windows(self) -> Windows:
        settings = self.operator.settings
        return self.market.windows(settings.market, settings.horizon_days)

    @cached_property
    def _steps(self) -> int:
        return int(self._windows.kept[-1])

    @property
    def _impact(self) -> Impact | None:
        return self.market.tables.get("price_impact")

    @cached_property
    def _curves(self) -> tuple[Curves, Curves]:
        plant, impact = self.operator.plant, self.market.tables["price_impact"]
        return impact.curves(self._steps, plant.charge_mw, plant.discharge_mw)


def _profit(operation: Operation) -> float:
    return sum(amount for name, amount in operation.totals.items() if name.startswith("profit_"))
