"""Each forecast's errors, coverage and share of perfect-foresight profit, on real prices.

Run `python -m tests.benchmarks.forecasts`. Defaults were chosen on the periods that `--tuning`
shows, and none of them overlaps a reported period of the same market.
"""

import argparse
import time
from datetime import date

from scenario_gen.forecasts.base import forecaster_type
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.history import read_history
from scenario_gen.prices import Prices
from scenario_gen.scores import forecast_scores
from tests.benchmarks.real_markets import DATA, battery, daily_profit, real_market
from tests.forecasting import LEARNING

METHODS = {
    "yesterday": {"method": "recent_days", "scenario_count": 1},
    **{name: {"method": name} for name in LEARNING},
}


def belgium(first_year, data=DATA):
    """Two years of the epftoolbox data, whose local times are forced to 24 a day."""
    file = "be_epftoolbox_2011_2016.csv"
    prices = Prices(
        timezone="UTC",
        start=date(first_year, 1, 4),  # the published test period is 728 days
        end=date(first_year + 1, 12, 31),
        day_ahead={"file": file, "column": "OT"},
        explanatory={
            "generation": {"file": file, "column": "Generation forecast"},
            "load": {"file": file, "column": "System load forecast"},
        },
    )
    return read_history(prices, prices.series(), data / "series")


def germany(year, data=DATA):
    start = date(year, 1, 1) if year > 2024 else date(year, 7, 1)
    prices = Prices(
        timezone="Europe/Berlin",
        start=start,
        end=date(year, 12, 31),
        day_ahead={"file": "germany.csv"},
    )
    return read_history(prices, prices.series(), data / "series")


REPORTED = {
    "N.Y.C. 2019": lambda: real_market("N.Y.C.", 2019),
    "NORTH 2019": lambda: real_market("NORTH", 2019),
    "Belgium 2015–2016": lambda: belgium(2015),
    "ERCOT 2025": lambda: real_market("ERCOT", 2025),
    "Germany 2025": lambda: germany(2025),
}
TUNING = {
    "N.Y.C. 2018": lambda: real_market("N.Y.C.", 2018),
    "N.Y.C. 2020": lambda: real_market("N.Y.C.", 2020),
    "N.Y.C. 2021": lambda: real_market("N.Y.C.", 2021),
    "NORTH 2020": lambda: real_market("NORTH", 2020),
    "Belgium 2013–2014": lambda: belgium(2013),
    "Germany 2024": lambda: germany(2024),
}


def measure(market, settings, name="day_ahead"):
    """A forecast's scores, its share of a 2-hour battery's best profit, and its CPU times."""
    forecast = Forecast(**settings)
    began = time.process_time()
    forecaster = forecaster_type(forecast)(forecast, market).ready([name])
    fitted = time.process_time()
    prediction = forecaster.predict(market, name)
    predicted = time.process_time()
    plant = battery(2)
    profit = daily_profit(plant, market, name, planned_on=prediction.expected)
    return {
        **forecast_scores(market, name, prediction),
        "profit_share": profit / daily_profit(plant, market, name),
        "fit_s": fitted - began,
        "predict_ms": 1000 * (predicted - fitted),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=[*METHODS])
    options = parser.parse_args()
    print("| Period | Forecast | MAE | RMSE | CRPS | Covered | Share | Fit, s | Predict, ms |")
    row = (
        "{mae:.2f} | {rmse:.2f} | {crps:.2f} | {coverage_80:.1%} | {profit_share:.1%} | "
        "{fit_s:.1f} | {predict_ms:.0f} |"
    )
    for period, read in (TUNING if options.tuning else REPORTED).items():
        market = read()
        for method in options.methods:
            figures = row.format(**measure(market, METHODS[method]))
            print(f"| {period} | {method} | {figures}".replace("nan%", "–"), flush=True)


if __name__ == "__main__":
    main()
