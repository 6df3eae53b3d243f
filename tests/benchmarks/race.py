"""A race of 60 designs beside 1,000 paths for each, on paths drawn from ERCOT North's 2024.

Run `python -m tests.benchmarks.race [TRIALS]`. The full grid is solved once, in runs/benchmarks. A
trial races its paths in a seeded order, so it costs no solves, and gains nothing from the even
spread of year factors that a real race has. It is good if its winner is within 0.5% of the
investment of the grid's best. The last column is one real race, from its own solves.
"""

import sys

import numpy as np
import polars as pl

import sweep
from tests.benchmarks.real_markets import DATA
from tests.contests import contested

PATHS = 1000
STUDY = {
    "prices": {
        "timezone": "America/Chicago",
        "start": "2024-01-01",
        "end": "2024-12-31",
        "day_ahead": {"file": str(DATA / "series/ercot_north_2012_2025.parquet"), "column": "da"},
    },
    "scenarios": {"method": "bootstrap", "paths": PATHS, "fit_start": "2024-01-01"},
    "forecast": {"method": "perfect"},
    "storage": {
        "power_mw": 10,
        "duration_h": {"from": 1, "to": 5.75, "steps": 20},
        "round_trip_efficiency": [0.8, 0.86, 0.92],
    },
    "finance": {
        "energy_cost_per_kwh": [85, 95, 105],
        "power_cost_per_kw": 150,
        "life_years": 20,
        "discount_rate": 0.07,
    },
    "design": {
        "together": ["round_trip_efficiency", "energy_cost_per_kwh"],
        "choices": ["round_trip_efficiency"],
    },
}


def measured(name, changes, trials):
    grid = sweep.run(STUDY, f"runs/benchmarks/{name}", workers=1, overrides=changes)
    npv, investment = (grid.results()[n].to_numpy().reshape(60, -1) for n in ("npv", "investment"))
    means = npv.mean(axis=1)
    short = (means.max() - means) / investment[means.argmax(), 0]
    settings = {"storage.duration_h": list(range(1, 61)), "scenarios.paths": PATHS}
    found = []
    for seed in range(trials):
        order = np.random.default_rng(seed).permutation(PATHS)

        def figures(cases, paths, order=order):
            return {"npv": npv[cases, order[paths % PATHS]], "investment": investment[cases, 0]}

        record = contested(settings | {"design.maximise": "npv"}, figures).record
        found.append((short[record.standing.winner], sum(record.case_paths)))
    shorts, solves = np.array(found).T
    raced = {**changes, "design.maximise": "npv"}
    real = sweep.run(STUDY, f"runs/benchmarks/{name}-raced", workers=1, overrides=raced)
    return {
        "paths": name,
        "good": (shorts <= 0.005).mean(),
        "designs_that_are_good": (short <= 0.005).sum(),
        "median_solves": np.median(solves),
        "most_solves": solves.max(),
        "real_solves": real.status().solves,
    }


def main(trials=100):
    varied = {"years alike": {}, "years vary": {"scenarios.year_volatility": 0.45}}
    rows = [measured(name.replace(" ", "-"), own, trials) for name, own in varied.items()]
    with pl.Config(tbl_cols=-1, tbl_width_chars=160):
        print(pl.DataFrame(rows))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
