"""Stacked revenue on real prices, each from one study file in tests/studies."""

from datetime import date

import polars as pl
import pytest

import sweep
from solvers.route_log import logged
from tests.small_study import real_study


@pytest.mark.parametrize(
    ("study", "energy_only", "stacked"),
    [("germany_2024", 60_811.07, 218_316.00), ("ercot_2023_07", 970_937.15, 2_689_961.68)],
)
def test_a_public_study_is_reproduced(data, tmp_path, study, energy_only, stacked):
    rows = sweep.run(real_study(study, data), tmp_path, workers=1).results()
    assert rows["profit"].to_list() == pytest.approx([energy_only, stacked], rel=1e-6)


def test_germany_is_paid_the_prices_in_regelleistungs_own_files(data, tmp_path):
    study = real_study("germany_downloads", data)
    run = sweep.run(study, tmp_path, workers=1, overrides={"forecast.method": "recent_days"})
    row = run.results().row(0, named=True)
    clock = pl.col("time").dt.convert_time_zone("Europe/Berlin").dt
    steps = run.dispatch(row["case_id"]).with_columns(day=clock.date(), block=clock.hour() // 4 * 4)

    def paid(name, table, product, price):
        """The MW held in each hour, beside its block's price in the file."""
        block = pl.col(product).str.extract(r"_(\d\d)_").cast(pl.Int8)
        prices = table.select(day=pl.col("DATE_FROM").cast(pl.Date), block=block, price=price)
        return steps.join(prices, on=["day", "block"], validate="m:1").select(
            "day", "block", money=pl.col(f"reserve_{name}_mw") * pl.col("price")
        )

    folder = data / "downloads/regelleistung"
    afrr = pl.read_csv(folder / "aFRR2025.csv", separator=";", infer_schema=False)
    afrr = afrr.with_columns(pl.col("DATE_FROM").str.to_date("%d/%m/%Y"))
    mean = pl.col("GERMANY_AVERAGE_CAPACITY_PRICE_[(EUR/MW)/h]").str.replace(",", ".").cast(float)
    for name, side in ("afrr_up", "POS"), ("afrr_down", "NEG"):
        hours = paid(name, afrr.filter(pl.col("PRODUCT").str.starts_with(side)), "PRODUCT", mean)
        assert row[f"profit_reserve_{name}"] == pytest.approx(hours["money"].sum())
        assert hours["money"].sum() > 0

    fcr = pl.read_excel(next(folder.glob("*FCR_2025*"))).filter(TENDER_NUMBER=1)
    price = pl.col("GERMANY_SETTLEMENTCAPACITY_PRICE_[EUR/MW]").cast(float)
    blocks = paid("fcr", fcr, "PRODUCTNAME", price).group_by("day", "block").mean()
    assert row["profit_reserve_fcr"] == pytest.approx(blocks["money"].sum())
    assert blocks["money"].sum() > 0


def test_days_whose_best_offers_dwindle_to_nothing_are_still_proved_in_the_lanes(data, tmp_path):
    """With one cycle a day, some of these days' optima hold values from 1e-3 down to 1e-9 MW."""
    file = str(data / "series/ercot_stack_2024_2025.csv")
    columns = {"day_ahead": "da_west", "regulation_up": "reg_up", "regulation_down": "reg_down"}
    study = {
        "prices": {
            "timezone": "America/Chicago",
            "start": date(2024, 4, 1),
            "end": date(2024, 10, 31),
            **{name: {"file": file, "column": own} for name, own in columns.items()},
        },
        "forecast.method": "perfect",
        "storage": {
            "power_mw": 1,
            "duration_h": [1, 2, 4],
            "round_trip_efficiency": 0.9,
            "initial_soc": 0.5,
            "wear_cost_per_mwh": 2.5,
            "max_cycles_per_day": 1,
        },
    }
    with logged() as routes:
        sweep.run(study, tmp_path, workers=1)
    assert routes == {"lanes": 3 * 214}
