"""`sweep validate`, against figures worked out from the price file."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

import sweep
from scenario_gen.forecasts.lear import Lear
from sweep.cli import main
from tests.forecasting import study_of
from tests.markets import random_market

MARKET = random_market(80, 66, zone="UTC")


def only(frame, **values):
    return frame.filter(**values).row(by_predicate=pl.lit(True), named=True)


def two_level_days(lows, highs, start=date(2021, 1, 1)):
    """Each day has one low morning price and one high afternoon price."""
    market = random_market(len(lows), 0, start=start, zone="UTC")
    prices = np.column_stack([lows, highs]).repeat(12, axis=1).ravel().astype(float)
    return market.with_values({"day_ahead": prices, "real_time": prices})


def test_scores_and_shares_worked_on_paper(tmp_path):
    # A lossless 1 MWh store could earn 20, 0 and 30. The mean of the last two days foresees a
    # rise on all three, and earns 20, -10 and 30. Persistence does too, but sits out the last.
    market = two_level_days([10, 10, 10, 20, 10], [30, 30, 30, 10, 40])
    forecast = {"method": ["recent_days", "perfect"], "scenario_count": 2}
    storage = {"power_mw": 1, "duration_h": 1}
    study = study_of(market, tmp_path, forecast=forecast, storage=storage)
    study["prices"]["start"] = date(2021, 1, 3)
    table = sweep.validate(study).forecasts
    assert table["forecast"].to_list() == ["recent_days", "perfect", "persistence"]
    assert table["mae"].to_list() == pytest.approx([55 / 6, 0, 70 / 6])
    assert table["rmse"][2] == pytest.approx(np.sqrt((100 + 400 + 100 + 900) / 6))
    assert table["crps"].to_list() == pytest.approx([(30 + 2.5 + 15) / 6, 0, 70 / 6])
    assert table["relative_mae"].to_list() == pytest.approx([55 / 70, 0, 1])
    assert table["coverage_80"].to_list() == [0.5, None, None]
    assert table["perfect_share"].to_list() == pytest.approx([(20 - 10 + 30) / 50, 1, 10 / 50])


def test_shares_are_those_of_a_run_whose_fits_are_reused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    storage = {"power_mw": 1, "duration_h": [1, 4], "round_trip_efficiency": 0.8}
    study = study_of(MARKET, tmp_path, forecast={"method": ["lear", "perfect"]}, storage=storage)
    summary = sweep.run(study, workers=1).summary()
    monkeypatch.setattr(Lear, "learn", None)
    table = sweep.validate(study).forecasts
    for hours in (1, 4):
        found, run = (only(own, forecast="lear", duration_h=hours) for own in (table, summary))
        assert found["perfect_share"] == pytest.approx(run["perfect_share"])
        assert found["relative_mae"] < 1


def test_each_distinct_forecast_is_scored_once_on_the_series_that_are_bid_on(tmp_path):
    study = study_of(
        MARKET,
        tmp_path,
        forecast={"method": ["arima", "perfect"], "scenario_count": [3, 6], "sample": [1, 2]},
        strategy={"name": "quantity_bids", "horizon_days": [1, 2]},
    )
    table = sweep.validate(study).forecasts
    assert "sample" not in table.columns
    forecasts = [("arima", 3), ("arima", 6), ("perfect", None), ("persistence", None)]
    assert table.select("series", "forecast", "scenario_count").rows() == [
        (series, *own) for series in ("day_ahead", "real_time_spread") for own in forecasts
    ]


def test_paths_are_compared_with_each_fitted_year_in_the_periods_season(tmp_path):
    # June's daily spread is 10 in one year and 30 in the next; other months' is 100.
    days = np.arange("2021-01-01", "2022-07-01", dtype="datetime64[D]")
    june = np.char.find(days.astype(str), "-06-") > 0
    spread = np.where(june, np.where(days < np.datetime64("2022-01-01"), 10, 30), 100)
    market = two_level_days(np.full(len(days), 20), 20 + spread)
    study = study_of(
        market,
        tmp_path,
        scenarios={"method": ["bootstrap", "history"], "paths": 4, "price_multiplier": [1, 2]},
        forecast={"method": "perfect"},
        storage={"power_mw": 1, "duration_h": [1, 2]},
    )
    study["prices"]["start"] = date(2022, 6, 1)
    found = sweep.validate(study)
    table = found.paths.filter(series="day_ahead")
    assert table["scenarios"].unique().to_list() == ["bootstrap"]
    row = only(table, statistic="daily_spread")
    assert (row["history"], row["history_sd"]) == pytest.approx((20, np.sqrt(200)))
    assert only(table, statistic="arbitrage_value", duration_h=2)["history"] == 365 * 2 * 20
    paths = sweep.scenarios(study, overrides={"scenarios.method": "bootstrap"})
    paths = paths.filter(price_multiplier=1)
    row = only(table, statistic="mean")
    assert row["synthetic"] == pytest.approx(paths["day_ahead"].mean())
    assert row["ratio"] == pytest.approx(row["synthetic"] / 30)
    assert "Paths are compared before their multipliers are applied." in found.notes


def test_constant_prices_and_a_single_day_leave_blanks_and_a_note(tmp_path):
    flat = two_level_days([5] * 40, [5] * 40)
    found = sweep.validate(study_of(flat, tmp_path, scenarios={"method": "forecast", "paths": 2}))
    assert found.forecasts["mae"].max() == 0
    assert found.forecasts["perfect_share"].is_null().all()
    assert only(found.paths, series="day_ahead", statistic="autocorrelation_1h")["ratio"] is None
    found = sweep.validate(
        study_of(two_level_days([1], [2]), tmp_path, forecast={"method": "perfect"})
    )
    assert found.forecasts.is_empty()
    assert found.paths.is_empty()
    assert "Forecasts are not scored" in found.notes[0]


def test_the_command_prints_and_saves_both_tables(tmp_path):
    study = str(sweep.init("basic", tmp_path))
    files = ["--forecasts-to", str(tmp_path / "f.csv"), "--paths-to", str(tmp_path / "p.parquet")]
    shown = CliRunner().invoke(main, ["validate", study, "--paths", "3", *files])
    assert shown.exit_code == 0, shown.output
    for word in ("persistence", "crps", "arbitrage_value", "made up", "3 copula paths"):
        assert word in shown.stdout
    assert pl.read_csv(tmp_path / "f.csv").height == 9
    assert "daily_spread" in pl.read_parquet(tmp_path / "p.parquet")["statistic"]
    for wrong in (["--paths", "0"], ["--paths-to", "p.txt"], ["--set", "forecast.method=leer"]):
        assert CliRunner().invoke(main, ["validate", study, *wrong]).exit_code == 2
