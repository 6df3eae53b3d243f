"""Regulation capacity and a load: the market participation LP. Calls are energy-neutral."""

from typing import Any

import pyomo.environ as pyo

from solvers.limits.problem import Problem


def add_regulation(model: Any, problem: Problem) -> None:
    """Give a plant's model `offered`, its headroom rules, and `capacity_revenue`."""
    plant, limits, step_h = problem.plant, problem.limits, problem.step_h
    markets = {"up": problem.up, "down": problem.down}
    model.ways = pyo.Set(initialize=list(markets))

    def paid_for(_: Any, way: str, t: int) -> tuple[float, float | None]:
        market = markets[way]
        return 0, None if market and market.block_prices[t // market.block] > 0 else 0

    model.offered = pyo.Var(model.ways, model.steps, bounds=paid_for, initialize=0)

    @model.Constraint(model.ways, model.steps)
    def offer_holds_for_its_block(m: Any, way: str, t: int) -> Any:
        market = markets[way]
        if market is None or t % market.block == 0:
            return pyo.Constraint.Skip
        return m.offered[way, t] == m.offered[way, t - 1]

    def span(side: str, t: int) -> tuple[Any, Any]:
        """The least and most power within reach. With minimum powers, the mode cannot change."""
        rating_mw = model.component(side)[t].ub
        if not limits.minimums:
            return 0, rating_mw
        running = model.running[side, t]
        return getattr(limits, side).min_mw * running, rating_mw * running

    @model.Constraint(model.steps)
    def power_headroom_up(m: Any, t: int) -> Any:
        most_mw = span("discharge", t)[1] - span("charge", t)[0]
        return m.offered["up", t] <= most_mw - (m.discharge[t] - m.charge[t])

    @model.Constraint(model.steps)
    def power_headroom_down(m: Any, t: int) -> Any:
        most_mw = span("charge", t)[1] - span("discharge", t)[0]
        return m.offered["down", t] <= most_mw + (m.discharge[t] - m.charge[t])

    @model.Constraint(model.steps)
    def energy_headroom_up(m: Any, t: int) -> Any:
        drawn_mwh = step_h * m.offered["up", t] / plant.discharge_efficiency
        return m.stored[t] - drawn_mwh >= plant.min_mwh

    @model.Constraint(model.steps)
    def energy_headroom_down(m: Any, t: int) -> Any:
        put_mwh = step_h * m.offered["down", t] * plant.charge_efficiency
        return m.stored[t] + put_mwh <= plant.max_mwh

    if problem.strict_headroom and problem.down:

        @model.Constraint(model.steps)
        def room_when_discharge_is_cut(m: Any, t: int) -> Any:
            if m.offered["down", t].ub == 0:
                return pyo.Constraint.Skip
            before = m.stored[t - 1] if t else problem.start.stored_mwh
            bought_mw = m.offered["down", t] - (m.discharge[t] - m.charge[t])
            after = before + step_h * (plant.charge_efficiency * bought_mw - limits.outflow_mw)
            return after <= plant.max_mwh * (1 + step_h * plant.self_discharge_per_h)

    model.capacity_revenue = pyo.Expression(
        expr=pyo.quicksum(
            step_h * float(market.prices[t]) * model.offered[way, t]
            for way, market in markets.items()
            if market
            for t in model.steps
        )
    )


def add_load(model: Any, problem: Problem) -> None:
    if (load_mw := problem.load_mw) is None:
        return

    @model.Constraint(model.steps)
    def load_stays_positive(m: Any, t: int) -> Any:
        called = m.offered["up", t] if problem.strict_headroom else 0
        return m.discharge[t] - m.charge[t] + called <= float(load_mw[t])
