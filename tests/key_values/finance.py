"""The keys of finance."""

from tests.key_values.common import COSTS, FADING, FARM, LIFE, LOAN, SAMPLED, TAXED

VALUES = [
    (
        COSTS,
        {
            "finance.energy_cost_per_kwh": 80,
            "finance.power_cost_per_kw": 80,
            "finance.life_years": 10,
            "finance.construction_years": 1,
            "finance.discount_rate": 0.1,
            "finance.fixed_om_per_kw_year": 5,
            "finance.fixed_om_per_kwh_year": 5,
            "finance.variable_om_per_mwh": 5,
            "finance.price_escalation_per_year": 0.02,
            "finance.cost_escalation_per_year": 0.02,
            "finance.calendar_fade_per_year": 0.02,
            "finance.fade_per_cycle": 1e-5,
            "finance.cycle_life": 3000,
            "finance.salvage_share": 0.1,
            "finance.toll_per_kw_year": 50,
            "finance.floor_per_kw_year": 500,
            "finance.capacity_payment_per_kw_year": 10,
            "finance.optimiser_fee_share": 0.1,
            "finance.tax_rate": 0.2,
            "finance.investment_credit_share": 0.3,
            "finance.debt_share": 0.5,
            "finance.debt_cover_target": 1.5,
            "finance.lcos_charging_price_per_mwh": 30,
            "finance.fixed_investment": 1e4,
            "finance.fixed_om_per_year": 1e3,
            "finance.capture_share": 0.8,
        },
    ),
    (COSTS | {"grid.export_limit_mw": 1}, {"finance.connection_cost_per_kw": 30}),
    (
        COSTS | {"finance.construction_years": 1, "finance.cost_escalation_per_year": 0.02},
        {"finance.escalate_during_construction": True},
    ),
    (
        COSTS | {"finance.capacity_payment_per_kw_year": 10},
        {
            "finance.capacity_payment_years": 5,
            "finance.capacity_derating_share": 0.3,
            "finance.capacity_escalation_per_year": 0.02,
        },
    ),
    (LOAN | {"finance.toll_per_kw_year": 30}, {"finance.debt_cover_contracted": 1.2}),
    (FADING | LOAN | {"finance.renewal": "augment"}, {"finance.renewal_reserve": True}),
    (
        COSTS | FARM | LIFE,
        {"finance.generation_fade_per_year": 0.1, "lifetime.generation_fade_per_year": 0.1},
    ),
    (
        FADING,
        {
            "finance.fade_elasticity": 0.5,
            "finance.end_of_life_capacity": 0.8,
            "finance.renewal": "replace",
        },
    ),
    (FADING | {"finance.renewal": "augment"}, {"finance.renewal_cost_share": 0.5}),
    (
        COSTS | {"finance.toll_per_kw_year": 50},
        {
            "finance.toll_share": 0.5,
            "finance.toll_years": 5,
            "finance.toll_escalation_per_year": 0.02,
        },
    ),
    (
        COSTS | {"finance.floor_per_kw_year": 5, "finance.floor_upside_share": 0.2},
        {"finance.floor_upside_share": 0.5, "finance.floor_years": 5},
    ),
    (
        TAXED,
        {
            "finance.depreciation": "macrs_5",
            "finance.depreciation_years": 10,
            "finance.tax_losses": "offset",
            "finance.credit_basis_share": 0.5,
        },
    ),
    (
        LOAN | SAMPLED,
        {
            "finance.debt_rate": 0.08,
            "finance.debt_years": 8,
            "finance.debt_sizing_quantile": 0.1,
            "finance.debt_cover_basis": "before_tax",
            "finance.debt_default_cover": 1,
            "finance.debt_reserve_months": 6,
            "finance.equity_discount_rate": 0.12,
        },
    ),
]
