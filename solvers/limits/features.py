"""What a study can add to a plain plant, and a strategy must declare that it supports."""

from collections.abc import Iterator
from math import inf

from solvers.markets.view import MarketView
from solvers.problem.plant import Plant

REGULATION_SERIES = ("regulation_up", "regulation_down")
PLANT_LIMITS = frozenset({"ramps", "minimums", "flows", "cycle_caps", "depreciation"})
"""`Engine.dispatch` keeps all of these."""
SERVICES = frozenset({"regulation", "load"})


def features(plant: Plant, market: MarketView) -> Iterator[tuple[str, str]]:
    """Each feature in use, with the key that sets it. A limit that can never bind is none."""
    for name in (*REGULATION_SERIES, "load"):
        if name in market.actual:
            yield name.partition("_")[0], f"prices.{name}"
    if plant.limits is None:
        return
    traded = (market.actual[name] for name in ("day_ahead", "real_time") if name in market.actual)
    limits = plant.limits_at(min(track.steps.step_h for track in traded))
    for feature, key, used in (
        ("ramps", "ramp_per_min (or one of its four parts)", limits.ramps),
        ("minimums", "min_charge_share", limits.charge.min_mw),
        ("minimums", "min_discharge_share", limits.discharge.min_mw),
        ("flows", "inflow_mw", limits.inflow_mw),
        ("flows", "outflow_mw", limits.outflow_mw),
        ("cycle_caps", "max_cycles_per_day", limits.cycles_per_day < inf),
        ("cycle_caps", "max_cycles_per_year", limits.cycles_per_year < inf),
        ("depreciation", "depreciation_cost_per_kwh", limits.depreciation_per_mwh),
    ):
        if used:
            yield feature, f"storage.{key}"
