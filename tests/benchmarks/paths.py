"""How far `copula` paths resemble the real prices they were fitted to, and how fast they come.

Run `python -m tests.benchmarks.paths`.
"""

import argparse
from dataclasses import replace
from datetime import date

import numpy as np

from scenario_gen.forecasts.base import forecaster_type
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.market import SPREAD
from scenario_gen.paths.base import generator_type
from scenario_gen.paths.settings import Scenarios
from tests.benchmarks.policy import cpu_ms, share
from tests.benchmarks.real_markets import MARKETS, battery, daily_profit, real_market

STAGES = ("day_ahead", "real_time")
HOURS = (1, 2, 4)
YEARS = {"N.Y.C.": range(2017, 2022), "NORTH": range(2017, 2022), "ERCOT": (2024, 2025)}


def fitted(history, method="copula", **keys):
    settings = Scenarios(method=method, **keys)
    return generator_type(settings)(settings, history, {})


def draw(history, count, **keys):
    generator = fitted(history, **keys)
    return (generator.path(0, index) for index in range(count))


def values(market):
    """Perfect-foresight profit a day, in each stage and for each duration."""
    return [daily_profit(battery(hours), market, name) for name in STAGES for hours in HOURS]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def arbitrage_value(count):
    print("Mean profit on paths over that on the days they were fitted to")
    row("Fitted on", *(f"{stage} {hours} h" for stage in ("DA", "RT") for hours in HOURS), "Error")
    for name, years in YEARS.items():
        for year in (None, *years):
            history = real_market(name, year)
            paths = draw(history, count, fit_start=date(year or years[0], 1, 1))
            ratios = np.array([values(path) for path in paths]) / values(history)
            error = ratios.std(axis=0, ddof=1).max() / np.sqrt(count)
            means = (f"{ratio:.3f}" for ratio in ratios.mean(axis=0))
            row(f"{name} {year or 'all'}", *means, f"{error:.3f}")


def annual_spread(count):
    print("\nStandard deviation of annual profit over its mean, 2 h: real years, then paths")
    row("Market", "DA real", "DA paths", "RT real", "RT paths")
    for name, years in YEARS.items():
        markets = [real_market(name, year) for year in years]
        real = np.array([values(market) for market in markets])
        made = np.array([values(path) for path in draw(markets[-1], count)])
        spreads = [one.std(axis=0) / one.mean(axis=0) for one in (real, made)]
        row(name, *(f"{spread[column]:.1%}" for column in (1, 4) for spread in spreads))


def traits(market):
    day_ahead, real_time = market.clock("day_ahead"), market.clock("real_time")
    level, dates = day_ahead.mean(axis=1), market.calendar.dates
    month = dates.astype("datetime64[M]").astype(int) % 12 + 1
    rank, hourly = level.argsort().argsort(), real_time.reshape(len(level), 24, -1).mean(axis=2)
    return {
        "DA in winter ÷ all year": level[np.isin(month, (12, 1, 2))].mean() / level.mean(),
        "DA in summer ÷ all year": level[np.isin(month, (6, 7, 8))].mean() / level.mean(),
        "DA at weekends ÷ all week": level[~np.is_busday(dates)].mean() / level.mean(),
        "RT 99.9% quantile": np.quantile(real_time, 0.999),
        "Negative RT steps, %": 100 * (real_time < 0).mean(),
        "Correlation of DA and RT": np.corrcoef(day_ahead.ravel(), hourly.ravel())[0, 1],
        "Mean distance of RT from DA": np.abs(market[SPREAD].values).mean(),
        "Rank correlation of successive DA days": np.corrcoef(rank[1:], rank[:-1])[0, 1],
    }


def nearest_real_day(path, history):
    """For each day, the root mean square distance of its day-ahead prices from a real day's."""
    made, real = path.clock("day_ahead"), history.clock("day_ahead")
    squares = (made**2).sum(axis=1)[:, None] + (real**2).sum(axis=1) - 2 * made @ real.T
    return np.sqrt(np.maximum(squares.min(axis=1), 0) / made.shape[1])


def forecast_share(market, hours):
    """Day-ahead profit on the default forecast, over that of perfect foresight."""
    forecast, plant, market = Forecast(), battery(hours), replace(market, first_day=30)
    expected = forecaster_type(forecast)(forecast, market).predict(market, "day_ahead").expected
    profit = daily_profit(plant, market, "day_ahead", planned_on=expected)
    return profit / daily_profit(plant, market, "day_ahead")


def resemblance(count):
    print("\nHistory, then the mean of paths")
    table = {}
    for name in MARKETS:
        history = real_market(name)
        paths = list(draw(history, count))
        made = [traits(path) for path in paths]
        cells = {
            trait: f"{real:.3g}, {np.mean([one[trait] for one in made]):.3g}"
            for trait, real in traits(history).items()
        }
        nearest = np.concatenate([nearest_real_day(path, history) for path in paths])
        cells["Distance to the nearest real day: least, median"] = (
            f"{nearest.min():.2f}, {np.median(nearest):.2f}"
        )
        # A path that is easier to foresee than real prices would flatter every strategy.
        for label, measure in {"`recent_days`": forecast_share, "`policy`": share}.items():
            mean = np.mean([measure(path, 2) for path in paths[:10]])
            cells[f"Share that {label} captures"] = f"{measure(history, 2):.1%}, {mean:.1%}"
        for trait, cell in cells.items():
            table.setdefault(trait, []).append(cell)
    row("Trait", *MARKETS)
    for trait, cells in table.items():
        row(trait, *cells)


def speed():
    print("\nCPU ms for a year of both series")
    row("Market", "Fit", "Copula path", "Bootstrap path", "Kernel, both stages")
    for name, years in YEARS.items():
        row(name, *(f"{ms:.2f}" for ms in _times_ms(real_market(name, years[-1]))))


def _times_ms(history):
    copula, bootstrap, plant = fitted(history), fitted(history, "bootstrap"), battery(2)
    return (
        cpu_ms(lambda: fitted(history)),
        cpu_ms(lambda: copula.path(0, 0), repeats=100),
        cpu_ms(lambda: bootstrap.path(0, 0), repeats=100),
        cpu_ms(lambda: [daily_profit(plant, history, stage) for stage in STAGES]),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=200)
    count = parser.parse_args().paths
    arbitrage_value(count)
    annual_spread(count)
    resemblance(min(count, 50))
    speed()


if __name__ == "__main__":
    main()
