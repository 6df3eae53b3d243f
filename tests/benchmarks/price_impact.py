"""Belgium 2014 as a price-maker, on made-up curves: `python -m tests.benchmarks.price_impact`."""

import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

import sweep
from solvers.markets.impact import Curves, Impact
from sweep.examples.price_impact import VOLUMES_MW, curve_table, made_up_shifts
from tests.benchmarks.real_markets import DATA
from tests.operating import operate
from tests.small_study import real_study

SLOPE_PER_MW = 0.011
"""Made up. It moves the price by 4.5 €/MWh at 500 MW, on average."""
METHODS = ("taker", "lower", "centred", "upper", "exact")


def year(study, folder, method):
    """One method's row of results, with its wall and processor seconds."""
    impact = {"curves": str(folder / "curves.csv"), "method": method}
    storage = {"preset": "pumped_hydro"}
    tables = {**study, "storage": storage, "price_impact": impact, "finance": {}}
    wall, processor = time.perf_counter(), time.process_time()
    row = sweep.run(tables, folder / method, workers=1).results().row(0, named=True)
    return row, time.perf_counter() - wall, time.process_time() - processor


def one_day(storage, prices, shifts, method, height=1.0):
    """What the method expects from one 24-hour horizon, and its processor seconds."""
    curves = Curves(VOLUMES_MW, shifts)
    impact = Impact(method=method, step_height_per_mwh=height, actual=curves, foreseen=curves)
    started = time.process_time()
    totals, _ = operate(prices, storage, impact=impact, final_soc="free")
    return totals["expected_profit"], time.process_time() - started


def main():
    study = real_study("belgium", DATA)
    path = sweep.scenarios(study)
    prices, shifts = path["day_ahead"].to_numpy(), made_up_shifts(path.height, SLOPE_PER_MW)
    days = list(zip(prices.reshape(-1, 24), shifts.reshape(-1, 24, 7), strict=True))
    one_day(study["storage"], *days[0], "exact")  # compiles, or loads what was compiled

    print("365 horizons of 48 hours, in one process")
    print("method   expected M€  realised M€  covered  charged GWh  wall s  processor s")
    with tempfile.TemporaryDirectory() as scratch:
        curve_table(path["time"], prices, shifts).write_csv(Path(scratch) / "curves.csv")
        for method in METHODS:
            row, wall, processor = year(study, Path(scratch), method)
            covered = row["investment_covered"] * row["expected_profit"] / row["profit"]
            print(
                f"{method:8} {row['expected_profit'] / 1e6:11.2f} {row['profit'] / 1e6:12.2f}"
                f" {covered:8.1%} {row['charged_mwh'] / 1e3:12.0f} {wall:7.1f} {processor:12.1f}"
            )
            assert not row["gap"]

    exact = pl.DataFrame(
        [one_day(study["storage"], *day, "exact") for day in days], ["profit", "s"], orient="row"
    )
    print(
        f"\nexact, 24 hours: median {1e3 * exact['s'].median():.1f} ms, "
        f"slowest of {len(days)} days {1e3 * exact['s'].max():.0f} ms"
    )
    print("\nEvery fifth day on its own, as a share of exact\nheight   lower  centred    upper")
    for height in (5, 1, 0.1):
        sums = [
            sum(one_day(study["storage"], *day, method, height)[0] for day in days[::5])
            for method in METHODS[1:4]
        ]
        shares = np.array(sums) / exact["profit"][::5].sum()
        print(f"{height:6}", *(f"{share:8.2%}" for share in shares))


if __name__ == "__main__":
    main()
