"""The keys of a life."""

from tests.key_values.common import LIFE, SPENT

VALUES = [
    (
        LIFE,
        {
            "lifetime.years": 2,
            "lifetime.outlook": "outlook.csv",
            "lifetime.availability": 0.9,
            "lifetime.ageing": "lfp",
            "lifetime.calendar_fade_per_year": 0.05,
            "lifetime.fade_per_cycle": 1e-4,
            "lifetime.warranty": "warranty.csv",
        },
    ),
    (LIFE | {"lifetime.outlook": "outlook.csv"}, {"lifetime.first_year": 2032}),
    (LIFE | {"lifetime.ageing": "lfp"}, {"lifetime.temperature_c": 40}),
    (
        SPENT,
        {
            "lifetime.end_of_life_capacity": 0.75,
            "lifetime.renewal": "augment",
            "lifetime.renewal_years": [2],
            "lifetime.renewal_payback_years": 4.5,
        },
    ),
]
