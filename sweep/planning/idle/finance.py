"""When the settings of `[finance]` have an effect."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from sweep.finance.contracts import CONTRACT_KEYS
from sweep.planning.idle.rule import Rule, is_sampled
from sweep.study.study import Study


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


def _has_contract(case: Any) -> bool:
    return any(getattr(case.finance, name) for name in CONTRACT_KEYS)


def _sculpts(case: Any) -> bool:
    finance = case.finance
    return bool(
        finance.debt_cover_target or (finance.debt_cover_contracted and _has_contract(case))
    )


def borrows(case: Any) -> bool:
    return bool(case.finance.debt_share or _sculpts(case))


def loan_notes(study: Study, cases: Sequence[Any]) -> Iterator[str]:
    """On what a loan's terms leave out."""
    loans = [case for case in cases if case.finance and borrows(case)]
    if loans and not study.gives("finance.debt_rate"):
        yield "finance.debt_rate is not set, so the loan is free of interest."
    sized_on_paths = any(_sculpts(case) and is_sampled(case) for case in loans)
    if sized_on_paths and not study.gives("finance.debt_default_cover"):
        yield (
            "A path breaches the loan if any year's cover is below the one it was sized on. "
            "Set finance.debt_default_cover, such as 1.05, to count defaults alone."
        )


def _export_limit(case: Any) -> object:
    older = case.generation and case.generation.grid_limit_mw
    return (case.grid and case.grid.export_limit_mw) or older


def _invests(case: Any) -> bool:
    finance = case.finance
    farm = finance.wind_cost_per_kw or finance.solar_cost_per_kw
    lumps = finance.fixed_investment or (finance.connection_cost_per_kw and _export_limit(case))
    return bool(finance.energy_cost_per_kwh or finance.power_cost_per_kw or lumps or farm)


def _has_upkeep(case: Any) -> bool:
    return any(value for name, value in case.finance if "_om_" in name) or _renews(case)


RULES = (
    Rule(
        "finance.renewal",
        _renews,
        "the cells are never spent; set a fade and finance.end_of_life_capacity, or a cycle life",
    ),
    Rule("finance.renewal_cost_share renewal_reserve", _renews, "no cells are ever renewed"),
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
        "finance.toll_escalation_per_year",
        lambda c: c.finance.toll_per_kw_year or c.finance.floor_per_kw_year,
        "there is no toll and no floor",
    ),
    Rule(
        "finance.capacity_payment_years capacity_derating_share capacity_escalation_per_year",
        lambda c: c.finance.capacity_payment_per_kw_year,
        "there is no capacity payment",
    ),
    Rule("finance.connection_cost_per_kw", _export_limit, "grid.export_limit_mw is not set"),
    Rule(
        "finance.escalate_during_construction",
        lambda c: (
            c.finance.construction_years
            and (c.finance.price_escalation_per_year or c.finance.cost_escalation_per_year)
        ),
        "it needs finance.construction_years, and an escalation of prices or costs",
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
        "finance.debt_rate debt_years debt_cover_basis debt_default_cover debt_reserve_months "
        "renewal_reserve equity_discount_rate",
        borrows,
        "there is no loan; set finance.debt_share or finance.debt_cover_target",
    ),
    Rule("finance.debt_cover_contracted", _has_contract, "no revenue is contracted"),
    Rule(
        "finance.debt_sizing_quantile",
        lambda c: _sculpts(c) and is_sampled(c),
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
    Rule(
        "finance.generation_fade_per_year",
        lambda c: c.generation and c.lifetime,
        "it needs [generation] and [lifetime]",
    ),
    Rule("lifetime.generation_fade_per_year", lambda c: c.generation, "there is no [generation]"),
)
