"""Every forecast through a whole study, and Krishnamurthy's cases."""

import shutil
import sys
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from scenario_gen.forecasts.model import FittedModel
from scenario_gen.forecasts.settings import METHODS
from tests.forecasting import (
    FITTED,
    each_method,
    needs_torch,
    price_frame,
    study_of,
    unpublished_changed,
)
from tests.markets import random_market

MARKET = random_market(70, 64, rt_minutes=30)
DAY = 67


def bidding_study(market, folder, method):
    forecast = {"method": method, "scenario_count": 4, "draws": 20, "recalibrate_days": 3}
    if method == "file":
        guesses = (random_market(70, 64, rt_minutes=30, seed=seed) for seed in (1, 2, 3))
        frames = [price_frame(own).with_columns(scenario=n) for n, own in enumerate(guesses)]
        pl.concat(frames).write_csv(folder / "own.csv")
        forecast["file"] = str(folder / "own.csv")
    # With these settings bids are an LP; on prices this noisy a MILP would take seconds a day.
    strategy = {"name": "bid_curves", "horizon_days": 2}
    storage = {"power_mw": 1, "duration_h": 2, "simultaneous": "allowed"}
    return study_of(market, folder, forecast=forecast, strategy=strategy, storage=storage)


@each_method(*METHODS)
def test_unpublished_prices_change_no_bid_unless_foresight_is_perfect(tmp_path, method):
    """From the price file to the bids, with a new fit on the very day."""
    bids = []
    for number, market in enumerate([MARKET, unpublished_changed(MARKET, DAY)]):
        run = sweep.run(bidding_study(market, tmp_path, method), tmp_path / str(number), workers=1)
        steps = run.dispatch(run.results()["case_id"][0])
        assert steps["profit"].sum() == pytest.approx(run.results()["profit"][0])
        due = steps.filter(pl.col("day") <= MARKET.calendar.days[DAY])
        bids.append(due.select("^(buy|sell)_.*$", "day_ahead_forecast"))
    assert bids[0]["buy_mw"].sum() > 0
    assert bids[0].equals(bids[1]) == (method != "perfect")


@needs_torch
def test_fits_are_made_once_and_kept_for_resume(tmp_path, monkeypatch):
    fit, labels = FittedModel._fit, []

    def counted(self, name, day):
        labels.append(self._label(name, day))
        return fit(self, name, day)

    monkeypatch.setattr(FittedModel, "_fit", counted)
    study = study_of(
        MARKET,
        tmp_path,
        scenarios={"method": ["copula", "forecast"], "paths": 2},
        forecast={"method": list(FITTED), "scenario_count": [2, 3], "draws": 10},
    )
    out = tmp_path / "run"
    first = sweep.run(study, out, workers=1).results()
    assert (
        len(labels) == len(set(labels)) == len(list(out.glob("fits/*.npz"))) == len(FITTED) * 2 * 2
    )
    shutil.rmtree(out / "parts")
    min(out.glob("fits/*.npz")).write_bytes(b"cut short")
    labels.clear()
    assert_frame_equal(sweep.resume(out, workers=1).results(), first, check_exact=True)
    assert len(labels) == 1


def test_lstm_without_pytorch_is_refused_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(sweep.InputError, match=r"needs PyTorch.*pip install torch"):
        sweep.run(study_of(MARKET, tmp_path, forecast={"method": "lstm"}), tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(("case", "power_mw"), [("1", 50), ("2", 25)])
def test_cases_one_and_two_clear_every_sample_against_the_same_paths(tmp_path, case, power_mw):
    few = {"forecast.sample": [1, 2], "scenarios.paths": 20}
    run = sweep.run(sweep.init(f"krishnamurthy-{case}", tmp_path), overrides=few, workers=1)
    assert run.results().height == 2 * 2 * 20
    steps = [run.dispatch(case_id, 7) for case_id in run.summary()["case_id"]]
    assert len({tuple(own["day_ahead"]) for own in steps}) == 1
    assert len({tuple(own["day_ahead_forecast"]) for own in steps}) == 2
    assert steps[0]["discharge_mw"].max() == pytest.approx(0.9 * power_mw)


@pytest.mark.parametrize(("case", "forecasts"), [("3a", 1), ("3b", 10), ("3c", 10)])
def test_case_three_takes_a_file_of_weekdays(tmp_path, case, forecasts):
    study = sweep.init(f"krishnamurthy-{case}", tmp_path)
    prices = pl.read_csv(tmp_path / "prices.csv", try_parse_dates=True)
    weekday = pl.col("time").dt.convert_time_zone("America/New_York").dt.weekday() <= 5
    prices.filter(weekday).write_csv(tmp_path / "prices.csv")
    fortnight = {"prices.gaps": "skip_days", "prices.end": date(2025, 7, 14)}
    run = sweep.run(study, overrides=fortnight, workers=1)
    assert run.results()["days"].to_list() == [10, 10]
    steps = run.dispatch(run.results()["case_id"][1])
    days = steps.group_by("day").agg("day_ahead_forecast", pl.col("stored_mwh").last())
    assert days["day_ahead_forecast"].n_unique() == forecasts
    assert days["stored_mwh"].max() == 0
