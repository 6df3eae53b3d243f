"""The examples of stacked markets, of correlated errors and of the demo show what they say."""

import tomllib

import polars as pl
import pytest

import sweep

FORTNIGHT = {"prices.start": "2025-03-24", "prices.end": "2025-04-06", "storage.duration_h": 2}
FORTNIGHT |= {"finance.life_years": 1}


@pytest.mark.parametrize(
    ("example", "zone", "reserve", "first_hour"),
    [("germany", "Europe/Berlin", "fcr", 0), ("britain", "Europe/London", "dr_high", 23)],
)
def test_made_up_blocks_follow_the_local_clock(tmp_path, example, zone, reserve, first_hour):
    sweep.init(example, tmp_path)
    prices = pl.read_csv(tmp_path / "prices.csv", try_parse_dates=True)
    changes = prices.filter(pl.col(reserve).diff() != 0)["time"].dt.convert_time_zone(zone).dt
    assert set(changes.hour()) == {(first_hour + 4 * block) % 24 for block in range(6)}
    assert set(changes.minute()) == {0}


@pytest.mark.parametrize(
    ("example", "markets"),
    [
        ("germany", ["da", "intraday", "reserve_afrr_up", "reserve_afrr_down"]),
        ("ercot", ["da", "rt", "reserve_reg_down", "reserve_ecrs"]),
        ("britain", ["da", "reserve_dc_low", "reserve_dr_high"]),
    ],
)
def test_a_stack_trades_in_its_markets_across_a_change_of_clock(tmp_path, example, markets):
    period = FORTNIGHT | ({"prices.start": "2025-03-03"} if example == "ercot" else {})
    study = sweep.init(example, tmp_path)
    row = sweep.run(study, workers=1, overrides=period).results().row(0, named=True)
    assert all(abs(row[f"profit_{market}"]) > 1 for market in markets)
    reserves = tomllib.loads(study.read_text("utf-8"))["reserves"]
    unsold = period | {f"reserves.{name}.offered": False for name in reserves}
    assert row["profit"] > sweep.run(study, workers=1, overrides=unsold).results()["profit"].item()


def test_prices_on_bids_pay_only_where_errors_are_weakly_correlated(tmp_path):
    files = ["correlation_0.3.csv", "correlation_0.97.csv"]
    few = {"forecast.file": files, "forecast.sample": [1, 2, 3], "scenarios.paths": 200}
    rows = sweep.run(sweep.init("correlation", tmp_path), workers=1, overrides=few).results()
    means = rows.group_by("file", "strategy").agg(pl.mean("profit")).sort("file", "strategy")
    weak_priced, weak_plain, strong_priced, strong_plain = means["profit"]
    assert weak_priced > 2 * weak_plain > 0
    assert strong_priced == pytest.approx(strong_plain, rel=0.01)

    for file, correlation in zip(files, (0.3, 0.97), strict=True):
        error = pl.col("day_ahead") - pl.col("day_ahead").mean().over("time")
        hours = pl.read_csv(tmp_path / file).with_columns(error=error)
        pairs = hours.select("error", before=pl.col("error").shift().over("scenario")).drop_nulls()
        assert pairs.select(pl.corr("error", "before")).item() == pytest.approx(
            correlation, abs=0.03
        )


def test_the_demos_three_ways_of_trading_differ(tmp_path):
    one = {"storage.duration_h": 2, "storage.round_trip_efficiency": 0.9, "scenarios.paths": 1}
    one |= {"finance.energy_cost_per_kwh": 140, "lifetime.years": 2}
    rows = sweep.run(sweep.init("demo", tmp_path), workers=1, overrides=one).results()
    stacked, real_time, day_ahead = rows["profit"]
    assert stacked > 1.02 * real_time > 1.02**2 * day_ahead
