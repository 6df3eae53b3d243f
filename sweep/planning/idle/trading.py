"""When the settings of prices, markets and the plant have an effect."""

from __future__ import annotations

from sweep.planning.idle.rule import Rule, is_sampled
from sweep.study.schema import Case


def _trades_real_time(case: Case) -> bool:
    strategy = case.strategy
    calls = (own.product(name) for name, own in case.reserves.items())
    return (
        strategy.first_market == "real_time"
        or strategy.is_own
        or strategy.last_stage(["real_time"]) is not None
        or any(own.is_called and own.call_price is None for own in calls)
    )


def _has_reserves(case: Case) -> bool:
    return bool(case.reserves or case.prices.regulation_up or case.prices.regulation_down)


def _settles_imbalance(case: Case) -> bool:
    strategy, markets = case.strategy, case.markets
    if strategy.name == "hybrid" or strategy.is_own:
        return True
    real_time = strategy.first_market == "real_time" or strategy.last_stage(case.prices.series())
    sessions = markets and (markets.sessions or markets.timetable)
    return bool(case.generation or case.prices.load or sessions) and not real_time


RULES = (
    Rule(
        "prices.real_time",
        _trades_real_time,
        'these prices are not traded; set strategy.name = "quantity_bids", or '
        'strategy.market = "real_time"',
    ),
    Rule(
        "prices.explanatory",
        lambda c: (
            c.forecast.method in ("lear", "blend", "lstm")
            or ":" in c.forecast.method + c.strategy.name
        ),
        "only the lear, blend and lstm forecasts read it",
    ),
    Rule(
        "scenarios.paths",
        lambda c: is_sampled(c) or c.scenarios.paths == 1,
        'history is one path; set scenarios.method = "copula" for more',
    ),
    Rule("strategy.reserve_limit_share reserve_headroom", _has_reserves, "there are no reserves"),
    Rule(
        "markets.balancing_up balancing_down reserve_band balancing_share downward_energy "
        "real_time_goal",
        lambda c: c.strategy.name == "hybrid",
        'only strategy.name = "hybrid" trades balancing energy',
    ),
    Rule(
        "markets.surplus_penalty shortfall_penalty imbalance_surplus imbalance_shortfall",
        _settles_imbalance,
        "there is no imbalance, or it is settled at real-time prices",
    ),
    Rule("strategy.cvar_tail", lambda c: c.strategy.cvar_weight, "strategy.cvar_weight is 0"),
    Rule(
        "strategy.cvar_weight",
        lambda c: c.forecast.method != "perfect" and c.forecast.scenario_count > 1,
        "the forecast has one scenario, so it shows no risk",
    ),
    Rule(
        "strategy.final_soc_tolerance",
        lambda c: c.strategy.final_soc != "free",
        'strategy.final_soc is "free"',
    ),
    Rule(
        "storage.wear_cost_paid",
        lambda c: c.storage.wear_cost_per_mwh,
        "storage.wear_cost_per_mwh is 0",
    ),
    Rule(
        "storage.power_measured_at",
        lambda c: min(e or 1 for n, e in c.storage if n.endswith("efficiency")) < 1,
        "the store has no losses",
    ),
    Rule(
        "price_impact.step_height_per_mwh",
        lambda c: c.price_impact.method in ("lower", "centred", "upper"),
        "price_impact.method takes no steps",
    ),
    Rule(
        "solver.pyomo_solver", lambda c: c.solver.engine == "pyomo", 'solver.engine is not "pyomo"'
    ),
)
RESERVE_RULES = (
    ("deployed_price", lambda own: own.product("").is_called, "deployed_share is 0"),
    ("deployed_down_share", lambda own: own.rule("direction") != "up", "the reserve faces up"),
    ("undelivered_penalty_per_mwh", lambda own: own.product("").is_called, "deployed_share is 0"),
    ("pay", lambda own: own.offers == "priced", 'offers is not "priced"'),
    ("marginal_prices", lambda own: own.offers == "priced", 'offers is not "priced"'),
    ("sustain_down_h", lambda own: own.rule("direction") != "up", "the reserve faces up"),
    (
        "block_start_hour",
        lambda own: own.rule("block_start_hour", 0) % own.rule("block_h", 1),
        "its blocks begin then anyway",
    ),
)
