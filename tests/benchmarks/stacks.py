"""What a battery earns on four real stacks of markets: `python -m tests.benchmarks.stacks`.

Each study is the shipped example of its market, with real prices in place of the made-up ones.
"""

import argparse
import tomllib
from tempfile import TemporaryDirectory

import polars as pl

import sweep
from sweep.examples import FOLDER
from tests.benchmarks.real_markets import DATA

FORECASTS = ("weighted_days", "perfect")


def series(file, column=None):
    return {"file": str(DATA / "series" / file), **({"column": column} if column else {})}


def example(name, start, end, **prices):
    """A shipped study on other energy prices, for 1 MW, and with wear left out of its profit."""
    study = tomllib.loads((FOLDER / f"{name}.toml").read_text("utf-8"))
    study["prices"] |= {"start": start, "end": end, **prices}
    study["storage"] |= {"power_mw": 1, "wear_cost_paid": False}
    study["prices"].pop("price_cap_per_mwh", None)
    study["forecast"] = {"method": list(FORECASTS)}
    del study["finance"], study["lifetime"], study["fleet"]
    return study


def with_reserves(study, file, column=lambda name: name):
    for name, table in study["reserves"].items():
        table["prices"] = series(file, column(name))
    return study


def ercot_2024():
    study = example(
        "ercot",
        "2024-01-09",
        "2024-12-31",
        day_ahead=series("ercot_HB_HUBAVG_da_hourly_2024_2025.parquet"),
        real_time=series("ercot_HB_HUBAVG_rt_15min_2024_2025.parquet"),
    )
    # The files hold no earlier days, and a week keeps January's storm in the period.
    study["forecast"]["scenario_count"] = 7
    return with_reserves(study, "ercot_stack_2024_2025.csv")


def germany_2025():
    file = "germany_stack_2025.parquet"
    study = example("germany", "2025-01-17", "2025-12-31", day_ahead=series(file, "da"))
    study["markets"]["sessions"]["auction"]["prices"] = series(file, "ida1")
    reserves = study["reserves"]
    reserves["fcr"]["deployed_share"] = series(file, "fcr_called_up")
    reserves["fcr"]["deployed_down_share"] = series(file, "fcr_called_down")
    for name in "afrr_up", "afrr_down":
        reserves[name]["marginal_prices"] = series(file, f"{name}_marginal")
    return with_reserves(study, file)


def germany_2022():
    file = "germany_intraday_2019_2022.parquet"
    study = example("germany", "2022-01-01", "2022-12-31", day_ahead=series(file, "da"))
    study["markets"]["sessions"]["auction"]["prices"] = series(file, "intraday_auction")
    del study["reserves"]
    return study


def britain_2025():
    file = "gb_stack_2024_2025.parquet"
    index = series(file, "market_index")
    study = example("britain", "2025-01-01", "2025-12-31", day_ahead=index, gaps="skip_days")
    return with_reserves(study, file, lambda name: name[:2] + name[3])


STACKS = {
    "ERCOT 2024": ercot_2024,
    "Germany 2025": germany_2025,
    "Germany 2022": germany_2022,
    "Britain 2025": britain_2025,
}


VARIANTS = {
    "ERCOT 2024": {
        "One cycle a day": {"storage.max_cycles_per_day": 1},
        "Reserves on half of the power": {"strategy.reserve_limit_share": 0.5},
        "No reserves": {f"reserves.{name}.offered": False for name in ercot_2024()["reserves"]},
    },
    "Germany 2022": {"No cap on cycles": {"storage.max_cycles_per_day": None}},
}


def revenue(study, overrides=None):
    """Each case's revenue and its parts, per kW and year, and its cycles a day."""
    with TemporaryDirectory() as folder:
        rows = sweep.run(study, folder, workers=1, overrides=overrides).results()
    years = pl.col("profit") / pl.col("annual_profit")
    return rows.select(
        "forecast",
        "duration_h",
        pl.col("^profit.*$") / years / 1000,
        cycles_a_day=pl.col("cycles") / years / 365,
        days=years * 365,
    )


def day_ahead_only(study):
    study["prices"].pop("real_time", None)
    return {
        key: own for key, own in study.items() if key not in ("reserves", "markets", "strategy")
    }


def line(name, rows):
    blind, seeing = (rows.filter(forecast=method)["profit"] for method in FORECASTS)
    cells = (f"{one:.0f} ({other:.0f})" for one, other in zip(blind, seeing, strict=True))
    return f"| {name} | {' | '.join(cells)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stacks", nargs="*", default=list(STACKS), help=", ".join(STACKS))
    parser.add_argument("--parts", action="store_true", help="also show each market's part")
    parser.add_argument("--variants", action="store_true", help="also change one thing at a time")
    options = parser.parse_args()
    print("| Per kW and year (with perfect foresight) | 1 h | 2 h | 4 h |\n|---|---|---|---|")
    for name in options.stacks:
        print(line(name, rows := revenue(STACKS[name]())))
        print(line("Day-ahead alone", revenue(day_ahead_only(STACKS[name]()))), flush=True)
        for variant, change in VARIANTS.get(name, {}).items() if options.variants else ():
            print(line(variant, revenue(STACKS[name](), change)), flush=True)
        if options.parts:
            print(rows.rename(lambda own: own.removeprefix("profit_")).write_csv(float_precision=2))


if __name__ == "__main__":
    main()
