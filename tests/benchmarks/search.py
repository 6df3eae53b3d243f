"""The search beside Optuna's default sampler, on a battery beside a farm in West Texas, 2024.

Run `python -m tests.benchmarks.search [SEEDS]`. A grid is solved once, in runs/benchmarks. A cubic
spline through its NPVs is the objective of both, so that many seeds cost no solves. A result is
good if it is within 0.5% of the investment of that objective's best, which differential evolution
finds. Optuna has no rule for stopping, so it is given all the cases that the search may use.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import differential_evolution

import sweep
from sweep.study.space import Space
from sweep.study.span import Span
from tests.benchmarks.real_markets import DATA
from tests.contests import searched

FILE = str(DATA / "series/ercot_stack_2024_2025.csv")
WIND = "runs/benchmarks/wind.csv"
SITE = {
    "prices": {
        "timezone": "America/Chicago",
        "end": "2024-12-31",
        "gaps": "skip_days",
        "day_ahead": {"file": FILE, "column": "da_west"},
    },
    "forecast": {"method": "perfect"},
    "generation": {
        "solar_mw": 80,
        "solar": {"file": FILE, "column": "solar_mw"},
        "solar_full_output": 22_000,
    },
    "grid": {"export_limit_mw": 50, "import_limit_mw": 0},
    "storage": {"round_trip_efficiency": 0.88},
    "finance": {"power_cost_per_kw": 150, "life_years": 20, "discount_rate": 0.07},
}
WITH_WIND = {
    "generation.wind": {"file": WIND, "column": "wind_mw"},
    "generation.wind_full_output": 38_000,
    "finance.wind_cost_per_kw": 650,
    "finance.connection_cost_per_kw": 250,
}
SIZE = {"storage.power_mw": (10, 80), "storage.duration_h": (1, 6)}
FOUR = SIZE | {"grid.export_limit_mw": (20, 120), "generation.wind_mw": (10, 150)}
COSTS = (70, 110, 150)


def objectives(name, ranges, steps, figure, more):
    """For each cost of cells, a function from points to their NPV and investment."""
    grid = {key: {"from": low, "to": high, "steps": steps} for key, (low, high) in ranges.items()}
    changes = {**more, **grid, "finance.energy_cost_per_kwh": list(COSTS)}
    run = sweep.run(SITE, f"runs/benchmarks/{name}", workers=1, overrides=changes)
    axes = [axis for key in ranges for axis, own in run.study.axes.items() if own == key]
    ticks = [np.linspace(low, high, steps) for low, high in ranges.values()]
    for cost in COSTS:
        rows = run.summary().filter(energy_cost_per_kwh=cost).sort(axes)
        values = rows.select(figure, "investment_mean").to_numpy().reshape(*map(len, ticks), 2)
        yield RegularGridInterpolator(ticks, values, "cubic", bounds_error=False, fill_value=None)


def by_optuna(ranges, figures, most, seed):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def objective(trial):
        point = [trial.suggest_float(key, *ends) for key, ends in ranges.items()]
        npv, _, *slacks = figures(np.array([point]))
        for slack in slacks:
            trial.set_constraint("budget", -slack.item())
        return npv.item()

    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, most)
    return np.array([[trial.params[key] for key in ranges] for trial in study.trials])


def by_search(ranges, figures, most, seed):
    space = Space([Span(key, *ends) for key, ends in ranges.items()])
    return searched(space, figures, most, seed).points


def trials(ranges, spline, budget, most, seeds, methods):
    def figures(points):
        npv, investment = spline(points).T
        return npv, investment, *([budget - investment] if budget else [])

    def allowed(points):
        npv, _, *slacks = figures(points)
        return npv - sum(1e3 * np.maximum(-slack, 0) for slack in slacks)

    bounds = list(ranges.values())
    top = differential_evolution(
        lambda x: -allowed(x.T), bounds, rng=0, tol=1e-8, vectorized=True, updating="deferred"
    ).x[None]
    npv, investment = figures(top)[:2]
    for method in methods:
        for seed in range(seeds):
            points = method(ranges, figures, most, seed)
            found, _, *slacks = figures(points)
            found = np.where(slacks[0] >= 0, found, -np.inf) if slacks else found
            short = (npv - np.maximum.accumulate(found)) / investment
            yield {
                "method": method.__name__,
                "cases": len(points),
                "short": short[-1],
                "reached": int((short > 0.005).sum()) + 1 if short[-1] <= 0.005 else None,
            }


def for_real(name, ranges, figure, more):
    """One search through `sweep.run`, with its own solves, beside the grid's best case."""
    spans = {key: {"search": list(ends)} for key, ends in ranges.items()}
    changes = {**more, **spans, "finance.energy_cost_per_kwh": COSTS[1]}
    run = sweep.run(SITE, f"runs/benchmarks/{name}-searched", workers=1, overrides=changes)
    grid = sweep.open_run(f"runs/benchmarks/{name}").summary().filter(energy_cost_per_kwh=COSTS[1])
    best = sweep.best(run).row(0, named=True)
    ahead = (best[figure] - grid[figure].max()) / best["investment_mean"]
    print(f"{name}: {run.study.case_count} cases end {ahead:+.2%} from the best of {grid.height:,}")


def main(seeds=5, methods=(by_search, by_optuna)):
    wind = pl.read_csv(FILE).select("time", pl.col("wind_mw").clip(0))  # one hour is negative
    Path(WIND).parent.mkdir(parents=True, exist_ok=True)
    wind.write_csv(WIND)
    rows = []
    for name, ranges, steps, figure, more, most, budget in (
        ("size", SIZE, 21, "npv_mean", {}, 60, 1.2e7),
        ("four", FOUR, 6, "project_npv_mean", WITH_WIND, 200, 2.5e7),
    ):
        for spline in objectives(name, ranges, steps, figure, more):
            for limit in (None, budget):
                found = trials(ranges, spline, limit, most, seeds, methods)
                rows += [{"ranges": len(ranges), "budget": bool(limit), **row} for row in found]
        for_real(name, ranges, figure, more)
    table = (
        pl.DataFrame(rows)
        .group_by("ranges", "budget", "method", maintain_order=True)
        .agg(
            trials=pl.len(),
            good=pl.col("reached").count(),
            median_cases_to_good=pl.median("reached"),
            median_cases=pl.median("cases"),
            most_cases=pl.max("cases"),
            worst_percent_short=100 * pl.max("short"),
        )
    )
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=2):
        print(table)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
