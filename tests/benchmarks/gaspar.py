"""The twelve batteries of Gaspar's thesis on Spain's markets in 2018, beside its own findings.

python -m tests.benchmarks.gaspar [--workers N] [--variants]
"""

import argparse
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import polars as pl

import sweep
from sweep.examples import FOLDER
from tests.benchmarks.real_markets import DATA


def spain(column, data=DATA):
    return {"file": str(data / "series" / "spain_2018.csv"), "column": column}


def spanish_study(data=DATA):
    """The shipped example, with only its data replaced."""
    study = tomllib.loads((FOLDER / "hybrid.toml").read_text("utf-8"))
    study["prices"] = {"timezone": "Europe/Madrid", "day_ahead": spain("da", data)}
    for table in (study["generation"], study["markets"]):
        table |= {key: spain(key, data) for key, own in table.items() if isinstance(own, dict)}
    sessions = data / "downloads" / "omie" / "marginalpibc_2018.zip"
    study["markets"]["intraday"] = {"file": str(sessions), "node": "Spain"}
    return study


def results(study, workers, overrides=None):
    with TemporaryDirectory() as folder:
        run = sweep.run(study, Path(folder) / "run", workers=workers, overrides=overrides)
        return run.results()


def by_case(rows, keys, **figures):
    case = pl.when(pl.col("balancing_share") == 0).then(pl.lit("I")).otherwise(pl.lit("II"))
    table = rows.select(*keys, case=case, **figures)
    return table.pivot("case", index=keys, values=list(figures))


def beside_the_thesis(rows):
    thesis = pl.read_csv(DATA / "tables" / "gaspar_economics.csv").select(
        "power_mw",
        "energy_mwh",
        "annual_profit_k",
        "irr_percent",
        preset=pl.format("{}_{}", "technology", "cost_year"),
        balancing_share=0.15 * (pl.col("case") - 1),
    )
    battery = ["preset", "power_mw", "energy_mwh"]
    both = rows.join(thesis, on=[*battery, "balancing_share"], maintain_order="left")
    print("Added profit a year, k€")
    at_2018 = both.filter(pl.col("preset").str.ends_with("2018"))
    here = pl.col("annual_added_profit") / 1000
    print(by_case(at_2018, battery, here=here, thesis="annual_profit_k"))
    print("IRR, %")
    print(by_case(both, battery, here=100 * pl.col("irr"), thesis="irr_percent"))
    print(f"Positive NPV in {(rows['npv'] > 0).sum()} of {len(rows)} cases")
    years = pl.col("profit") / pl.col("annual_profit")
    print("Without a store, k€ a year")
    print(rows.head(1).select(pl.col("baseline_profit", "baseline_imbalance_cost") / years / 1000))


def variants(workers):
    """One change at a time, for the smallest and the largest lithium-ion battery."""
    study, real = spanish_study(), {"surplus": "imbalance_long", "shortfall": "imbalance_short"}
    study["storage"] = {"preset": "lithium_ion_2018", "power_mw": [2, 20], "duration_h": 1}
    study["prices"]["start"] = "2018-01-09"
    del study["design"]
    own_forecasts = {"generation.wind_forecast": None, "generation.solar_forecast": None}
    paid = {"markets.downward_energy": "paid"}
    changes = {
        "none": {},
        "paid for downward energy": paid,
        "output forecast from recent days": own_forecasts,
        "both": paid | own_forecasts,
        "no reserve band": {"markets.reserve_band": None},
        "real imbalance prices": {f"markets.imbalance_{k}": spain(v) for k, v in real.items()},
        "never both ways in an hour": {"storage.simultaneous": "never"},
        "wear of 10 a MWh": {"storage.wear_cost_per_mwh": 10},
        "perfect forecasts": {"forecast.method": "perfect"},
    }
    rows = pl.concat(
        (
            results(study, workers, own).with_columns(change=pl.lit(name))
            for name, own in changes.items()
        ),
        how="diagonal",
    )
    print(
        by_case(
            rows.sort("power_mw", maintain_order=True),
            ["change", "power_mw"],
            added_k=pl.col("annual_added_profit") / 1000,
            imbalance_cut=100 - 100 * pl.col("imbalance_cost") / pl.col("baseline_imbalance_cost"),
            cycles="cycles",
        )
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--variants", action="store_true", help="explain the differences instead")
    options = parser.parse_args()
    pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=200, float_precision=1, fmt_str_lengths=40)
    pl.Config(tbl_formatting="ASCII_MARKDOWN", tbl_hide_column_data_types=True)
    started = perf_counter()
    if options.variants:
        variants(options.workers)
    else:
        beside_the_thesis(results(spanish_study(), options.workers))
    print(f"{perf_counter() - started:.0f} s with {options.workers} worker(s)")


if __name__ == "__main__":
    main()
