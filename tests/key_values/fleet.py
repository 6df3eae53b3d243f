"""The keys of a fleet, of a curve, and of the bounds on scaled prices."""

from tests.key_values.common import LIFE, RESERVE, SAMPLED

GROWING = LIFE | RESERVE | {"fleet.now_mw": 100, "fleet.growth_per_year": 0.5}
BUILT = GROWING | {"fleet.growth_per_year": None, "fleet.build_out": "fleet.csv"}
VALUES = [
    (
        GROWING,
        {
            "fleet.growth_per_year": 0.2,
            "fleet.limit_mw": 160,
            "fleet.reserve_elasticity": 0.3,
            "fleet.spread_elasticity": 0.2,
        },
    ),
    (BUILT, {"fleet.now_mw": 150, "fleet.build_out": "larger_fleet.csv"}),
    (GROWING | SAMPLED, {"fleet.elasticity_sd": 0.1}),
    (
        {"scenarios.price_multiplier": 2},
        {"prices.price_cap_per_mwh": 70, "prices.price_floor_per_mwh": 60},
    ),
    ({}, {"lifetime.after_curve": "hold"}),
]
