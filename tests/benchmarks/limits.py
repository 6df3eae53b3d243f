"""Further limits and regulation on ERCOT's prices: `python -m tests.benchmarks.limits`."""

import time

import polars as pl

from solvers.markets.impact import Curves, Impact
from sweep.examples.price_impact import VOLUMES_MW, made_up_shifts
from tests.benchmarks.real_markets import DATA
from tests.operating import operate

BATTERY = {"power_mw": 100, "duration_h": 2, "round_trip_efficiency": 0.85, "initial_soc": 0.5}
ENERGY = {"day_ahead": "da"}
REGULATION = {**ENERGY, "regulation_up": "reg_up", "regulation_down": "reg_down"}
DEPRECIATION = {"depreciation_cost_per_kwh": 100, "life_cycles": 5000, "calendar_life_years": 15}
CASES = {
    "minimum powers": (ENERGY, {"min_charge_share": 0.8, "min_discharge_share": 0.4}),
    "inflow": (ENERGY, {"inflow_mw": 10}),
    "one cycle a day": (ENERGY, {"max_cycles_per_day": 1}),
    "depreciation": (ENERGY, DEPRECIATION),
    "ramp of 30% an hour": (ENERGY, {"ramp_per_min": 0.005}),
    "regulation": (REGULATION, {}),
    "regulation, allowed": (REGULATION, {"simultaneous": "allowed"}),
    "regulation, one cycle a day": (REGULATION, {"max_cycles_per_day": 1}),
}
WITH_IMPACT = ("regulation", "ramp of 30% an hour")


def timed(table, case, days, engine="fast", **more):
    """The profit, and the processor's milliseconds a day."""
    columns, storage = CASES[case]
    series = {name: table[column].to_numpy()[: 24 * days] for name, column in columns.items()}
    started = time.process_time()
    totals, _ = operate(series, {**BATTERY, **storage}, engine, days=days, **more)
    return totals["profit"], 1e3 * (time.process_time() - started) / days


def main():
    table = pl.read_csv(DATA / "series/ercot_west_regulation.csv")
    print(f"{'30 days':28} fast ms/day  Pyomo ÷ fast  first day's difference")
    for case in CASES:
        first, model = (timed(table, case, 1, engine)[0] for engine in ("fast", "pyomo"))
        fast_ms, model_ms = (timed(table, case, 30, engine)[1] for engine in ("fast", "pyomo"))
        print(f"{case:28} {fast_ms:11.2f} {model_ms / fast_ms:13.1f} {first / model - 1:23.0e}")

    curves = Curves(VOLUMES_MW, made_up_shifts(24 * 3, 0.03))
    for case in WITH_IMPACT:
        for method in ("lower", "exact"):
            impact = Impact(method=method, actual=curves, foreseen=curves)
            print(
                f"{case} with {method} impact: {timed(table, case, 3, impact=impact)[1]:.0f} ms/day"
            )

    days = table.height // 24
    standard, strict = (
        timed(table, "regulation", days, regulation_headroom=rule)[0]
        for rule in ("standard", "strict")
    )
    print(f"\nStrict headroom costs {1 - strict / standard:.2%} of the profit of {days} days.")
    at_once_ms = timed(table, "regulation", days, horizon_days="all")[1]
    print(f"Those days at once take {at_once_ms * days:.0f} ms.")


if __name__ == "__main__":
    main()
