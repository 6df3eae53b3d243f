"""The keys of forecast methods other than the default."""

VALUES = [
    (
        {"forecast.method": "weighted_days", "forecast.scenario_count": 5},
        {"forecast.half_life_days": 0.2},
    )
]
