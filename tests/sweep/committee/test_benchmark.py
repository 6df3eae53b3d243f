"""A backtest by day and month, and beside real revenue. Each day earns 80 × its month's number."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import sweep
from tests.small_study import cli

YEARLY = 80 * 365 / 1000


@pytest.fixture(scope="module")
def backtest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backtest")
    start = datetime(2024, 12, 31, 23, tzinfo=UTC)
    times = pl.Series("time", [start + timedelta(hours=hour) for hour in range(24 * 125 - 1)])
    local = times.dt.convert_time_zone("Europe/Berlin").dt
    prices = 20.0 + (local.hour() >= 12) * 80.0 * local.month()
    pl.DataFrame({"time": times, "price": prices}).write_csv(folder / "prices.csv")
    study = {
        "prices": {"timezone": "Europe/Berlin", "currency": "EUR"},
        "forecast": {"method": "perfect"},
        "storage": {"power_mw": 4, "duration_h": 1, "max_cycles_per_day": 1},
        "finance": {"capture_share": 0.5},
    }
    study["prices"]["day_ahead"] = {"file": str(folder / "prices.csv")}
    return sweep.run(study, folder / "run", workers=1)


def compared(run, folder, text):
    (folder / "fleet.csv").write_text(text, "utf-8")
    return sweep.benchmark(run, folder / "fleet.csv")


def test_dispatch_by_day_and_month_follows_the_markets_clock(backtest, tmp_path):
    case = backtest.summary()["case_id"].item()
    months = backtest.dispatch(case, by="month")
    assert months["days"].to_list() == [31, 28, 31, 30, 5] and months["hours"][2] == 31 * 24 - 1
    assert months["profit"].to_numpy() == pytest.approx(
        320 * np.arange(1, 6) * months["days"].to_numpy()
    )
    assert months["discharged_mwh"].sum() == pytest.approx(backtest.results()["discharged_mwh"][0])
    assert months["day_ahead"][0] == pytest.approx(60)
    cli("dispatch", backtest.path, "--case", case, "--by", "day", "--to", tmp_path / "days.csv")
    assert pl.read_csv(tmp_path / "days.csv")["profit"][30:32].to_list() == pytest.approx(
        [320, 640]
    )
    with pytest.raises(sweep.InputError, match="give 'day' or 'month'"):
        backtest.dispatch(case, by="week")


def test_the_correlation_and_the_share_that_fits(backtest, tmp_path):
    text = "month,revenue_per_kw_year\n2024-12,9\n2025-01,20\n"
    text += "2025-02,50\n2025-03,\n2025-04,90\n2025-05,1"
    table = compared(backtest, tmp_path, text)
    assert table["month"].to_list() == ["2025-01", "2025-02", "2025-04"]
    assert table["modelled"].to_list() == pytest.approx([YEARLY, 2 * YEARLY, 4 * YEARLY])
    share = (20 * 31 + 50 * 28 + 90 * 30) / (YEARLY * (31 + 2 * 28 + 4 * 30))
    correlation = np.corrcoef([1, 2, 4], [20, 50, 90])[0, 1]
    assert table["correlation", "capture_share"].row(0) == pytest.approx((correlation, share))
    shown = cli("benchmark", backtest.path, tmp_path / "fleet.csv").stdout
    assert f"correlation is {correlation:.3f}" in shown and f"fits is {share:.3f}" in shown


@pytest.mark.parametrize(
    "text",
    [
        "Month;Revenue (€/MW/month)\nJan 2025;1240,0\nFeb 2025;2240,0",
        "Date,Monthly revenue in EUR/kW-year\n01/01/2025,14.6\n02/01/2025,29.2",
        "Monat,per_mw_day\n31.01.2025,40\n28.02.2025,80",
        "month,revenue_per_kw_year\n202501,14.6\n202502,29.2",
        "month,revenue_per_kw_year\nFeb-25,29.2\nJan-25,14.6",
    ],
)
def test_units_and_months_as_people_write_them(backtest, tmp_path, text):
    assert compared(backtest, tmp_path, text)["capture_share"].to_list() == pytest.approx([0.5] * 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("month,revenue\n2025-01,5", "heading says its unit"),
        ("month,revenue_per_kwh_year\n2025-01,5", "heading says its unit"),
        ("month,revenue_per_kw_year\n2025-01,5\n2025-13,5", "row 2 of the data has no month"),
        ("month,revenue_per_kw_year\n2025-01,5\n2025-01,6", "an earlier row is for 2025-01"),
        ("month,revenue_per_kw_year\n2025-01,5\n2025-02,lots", "row 2 .* not a number"),
        ("month,revenue_per_kw_year\n2020-01,5", "must share half a month"),
        ("month,GBP per kW and year\n2025-01,5", "EUR and GBP"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(backtest, tmp_path, text, words):
    with pytest.raises(sweep.InputError, match=words):
        compared(backtest, tmp_path, text)


def test_synthetic_paths_are_no_backtest(run, tmp_path):
    with pytest.raises(sweep.InputError, match="not a backtest"):
        compared(run, tmp_path, "month,revenue_per_kw_year\n2021-04,5")
