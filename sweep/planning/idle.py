"""Notes on the settings that a study gives and that change nothing.

`tests/sweep/planning/test_every_key.py` sets each key in turn, and wants a change or a note.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from sweep.planning.setup import keys_read
from sweep.study.keys import key
from sweep.study.schema import Case
from sweep.study.study import Study

_BY_METHOD = ("scenarios.", "forecast.", "strategy.", "lifetime.")
_ALWAYS_READ = {"scenarios.paths", "scenarios.year_volatility"}


class Rule(NamedTuple):
    names: str
    """Keys of one table: the first in full, then the others, between spaces."""
    acts: Callable[[Any], object]
    """Whether they can change a case."""
    reason: str

    def keys(self) -> list[str]:
        table, _, names = self.names.partition(".")
        return [f"{table}.{name}" for name in names.split()]


def _trades_real_time(case: Case) -> bool:
    strategy = case.strategy
    calls = (own.product(name) for name, own in case.reserves.items())
    return (
        strategy.first_market == "real_time"
        or strategy.is_own
        or strategy.last_stage(["real_time"]) is not None
        or any(own.called and own.call_price is None for own in calls)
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


def _is_sampled(case: Case) -> bool:
    return case.scenarios.method != "history" or bool(case.scenarios.year_volatility)


def _is_random(case: Case) -> bool:
    drawn = case.forecast.method not in ("perfect", "recent_days", "reduced_history", "file")
    given = case.scenarios.method in ("history", "file") and not case.scenarios.year_volatility
    return drawn or not given or case.forecast.sample is not None


def _fades(case: Any) -> bool:
    return bool(case.finance.calendar_fade_per_year or case.finance.fade_per_cycle)


def _renews(case: Any) -> bool:
    """Whether cells can be bought within the life."""
    finance, life = case.finance, case.lifetime
    if life:
        return life.renewal != "none"
    if finance.renewal == "augment":
        return _fades(case)
    spent = finance.calendar_fade_per_year * finance.life_years > 1 - finance.end_of_life_capacity
    cycled = finance.cycle_life or (finance.fade_per_cycle and finance.end_of_life_capacity)
    return finance.renewal == "replace" and bool(spent or cycled)


def _borrows(case: Any) -> bool:
    return bool(case.finance.debt_share or case.finance.debt_cover_target)


def _invests(case: Any) -> bool:
    finance = case.finance
    farm = finance.wind_cost_per_kw or finance.solar_cost_per_kw
    return bool(finance.energy_cost_per_kwh or finance.power_cost_per_kw or farm)


def _has_upkeep(case: Any) -> bool:
    return any(value for name, value in case.finance if "_om_" in name) or _renews(case)


_RULES = (
    Rule(
        "prices.real_time",
        _trades_real_time,
        'these prices are not traded; set strategy.name = "quantity_bids", or '
        'strategy.market = "real_time"',
    ),
    Rule(
        "prices.explanatory",
        lambda c: c.forecast.method == "lear" or ":" in c.forecast.method + c.strategy.name,
        "only the lear forecast reads it",
    ),
    Rule(
        "scenarios.paths",
        lambda c: _is_sampled(c) or c.scenarios.paths == 1,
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
    Rule(
        "finance.renewal",
        _renews,
        "the cells are never spent; set a fade and finance.end_of_life_capacity, or a cycle life",
    ),
    Rule("finance.renewal_cost_share", _renews, "no cells are ever renewed"),
    Rule(
        "finance.fade_elasticity end_of_life_capacity",
        lambda c: c.lifetime or _fades(c),
        "capacity does not fade",
    ),
    Rule("finance.cost_escalation_per_year", _has_upkeep, "there is no O&M and no renewal"),
    Rule(
        "finance.salvage_share investment_credit_share debt_share", _invests, "nothing is invested"
    ),
    Rule("finance.toll_share toll_years", lambda c: c.finance.toll_per_kw_year, "there is no toll"),
    Rule(
        "finance.floor_upside_share floor_years",
        lambda c: c.finance.floor_per_kw_year,
        "there is no floor",
    ),
    Rule(
        "finance.depreciation depreciation_years tax_losses credit_basis_share debt_cover_basis",
        lambda c: c.finance.tax_rate,
        "finance.tax_rate is 0",
    ),
    Rule(
        "finance.depreciation_years",
        lambda c: c.finance.depreciation == "straight_line",
        "finance.depreciation has its own years",
    ),
    Rule(
        "finance.credit_basis_share",
        lambda c: c.finance.investment_credit_share,
        "there is no investment credit",
    ),
    Rule(
        "finance.debt_rate debt_years debt_cover_basis",
        _borrows,
        "there is no loan; set finance.debt_share or finance.debt_cover_target",
    ),
    Rule(
        "finance.debt_sizing_quantile",
        lambda c: c.finance.debt_cover_target and _is_sampled(c),
        "it needs finance.debt_cover_target and several paths",
    ),
    Rule(
        "finance.wind_cost_per_kw",
        lambda c: c.generation and c.generation.wind_mw,
        "there is no wind farm",
    ),
    Rule(
        "finance.solar_cost_per_kw",
        lambda c: c.generation and c.generation.solar_mw,
        "there is no solar plant",
    ),
    Rule("finance.generation_om_per_kw_year", lambda c: c.generation, "there is no [generation]"),
)
_RESERVE_RULES = (
    ("deployed_price", lambda own: own.deployed_share, "deployed_share is 0"),
    ("sustain_down_h", lambda own: own.rule("direction") != "up", "the reserve faces up"),
    (
        "block_start_hour",
        lambda own: own.rule("block_start_hour", 0) % own.rule("block_h", 1),
        "its blocks begin then anyway",
    ),
)


def unread_keys(study: Study, setups: Iterable[Case]) -> list[str]:
    """Settings away from their defaults that no case's method reads."""
    read = set(_ALWAYS_READ)
    for case in setups:
        read |= {f"{table}.{name}" for table, names in keys_read(case).items() for name in names}
    return [
        name
        for name in _given(study)
        if name.startswith(_BY_METHOD) and ".".join(name.split(".")[:2]) not in read
    ]


def idle_notes(study: Study, setups: Sequence[Case], cases: Sequence[Case]) -> list[str]:
    """A sentence for each setting that changes none of `cases`. `setups` has one of each setup."""
    given = {".".join(name.split(".")[:2]) for name in _given(study)}
    reasons = dict.fromkeys(unread_keys(study, setups), " on the methods chosen")
    for rule in _RULES:
        for name in filter(given.__contains__, rule.keys()):
            table = name.partition(".")[0]
            if not any(getattr(case, table) and rule.acts(case) for case in cases):
                reasons.setdefault(name, f": {rule.reason}")
    for name, reason in _beside_the_tables(study, cases):
        reasons[name] = f": {reason}"
    notes = [f"{name} has no effect{reason}." for name, reason in reasons.items()]
    if not study.gives("finance.debt_rate") and any(c.finance and _borrows(c) for c in cases):
        notes.append("finance.debt_rate is not set, so the loan is free of interest.")
    return notes


def _beside_the_tables(study: Study, cases: Sequence[Case]) -> Iterator[tuple[str, str]]:
    for name in _given(study):
        table, *place = name.split(".")
        if table == "reserves" and len(place) > 1:
            tables = [case.reserves[place[0]] for case in cases]
            for setting, acts, reason in _RESERVE_RULES:
                if place[1] == setting and not any(map(acts, tables)):
                    yield ".".join([table, *place[:2]]), reason
    design = study.design
    # Every distribution is among the assumptions, and the seed decides its draws.
    if "seed" in _given(study) and not design.assumptions and not any(map(_is_random, cases)):
        yield "seed", "nothing in the study is random"
    if design.target_figure is None and design.max_paths != key("design.max_paths").default:
        yield "design.max_paths", "there is no design.target_figure"
    for listing in ("choices", "assumptions"):
        if fixed := [name for name in getattr(design, listing) if name not in study.columns]:
            yield f"design.{listing}", f"{fixed[0]} is not an axis"


def _given(study: Study) -> list[str]:
    changed = [name for name, value in study.fixed.items() if value not in (key(name).default, {})]
    return [*changed, *study.axes.values()]
