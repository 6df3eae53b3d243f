"""Studies with `[price_impact]`: curve files, the shipped examples and the pumped-hydro preset."""

from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

import sweep
from sweep.examples.price_impact import VOLUMES_MW, curve_table, made_up_shifts

ZONE = "Europe/Brussels"
HOURS = 73
"""Three days, the second of which has the autumn clock change."""
OPENS = datetime(2014, 10, 24, 22, tzinfo=ZoneInfo("UTC"))
TIME = pl.Series("time", [OPENS + timedelta(hours=hour) for hour in range(HOURS)])
PRICES = np.random.default_rng(0).normal(45, 20, HOURS).round(2)
SHIFTS = made_up_shifts(HOURS, 0.02).round(2)
CURVES = curve_table(TIME, PRICES, SHIFTS)


def run_with(folder, curves=CURVES, prices=None, written=None, **changes):
    prices = pl.DataFrame({"time": TIME, "da": PRICES}) if prices is None else prices
    prices.write_csv(folder / "prices.csv")
    curves.write_csv(folder / "curves.csv", **written or {})
    study = {
        "prices": {"timezone": ZONE, "day_ahead": {"file": str(folder / "prices.csv")}},
        "forecast": {"method": "perfect"},
        "storage": {"preset": "pumped_hydro"},
        "price_impact": {"curves": str(folder / "curves.csv")},
    }
    return sweep.run(study, folder / "run", workers=1, overrides=changes)


def first_steps(run):
    return run.dispatch(run.results()["case_id"][0])


def assert_priced_on_the_curves(run, per_hour=1):
    steps = first_steps(run)
    net = steps["discharge_mw"] - steps["charge_mw"]
    curves = (PRICES[:, None] + SHIFTS).repeat(per_hour, axis=0)
    expected = [np.interp(v, VOLUMES_MW, curve) for v, curve in zip(net, curves, strict=True)]
    assert steps["resulting_price"].to_list() == pytest.approx(expected)
    assert run.results()["profit"][0] == pytest.approx(net.to_numpy() @ expected / per_hour)
    assert run.results()["profit_impact"][0] < 0


def local(table):
    return table.with_columns(pl.col("time").dt.convert_time_zone(ZONE).dt.replace_time_zone(None))


def long(table):
    rows = table.drop("origin").unpivot(index="time", variable_name="volume_mw", value_name="price")
    return rows.sort("time", maintain_order=True)


@pytest.mark.parametrize(
    ("curves", "written"),
    [
        (CURVES, {}),
        (CURVES.reverse().select(CURVES.columns[::-1]), {}),
        (curve_table(TIME, 0 * PRICES, SHIFTS), {}),
        (CURVES.rename({"50": "+50 MWh", "time": "Time"}), {}),
        (local(CURVES), {"separator": ";", "decimal_comma": True}),
        (local(long(CURVES)), {}),
    ],
    ids=["plain", "reversed", "changes", "units", "european", "long"],
)
def test_resulting_prices_lie_on_the_files_curves(tmp_path, curves, written):
    assert_priced_on_the_curves(run_with(tmp_path, curves, written=written))


def test_hourly_curves_hold_through_quarter_hours(tmp_path):
    times = [OPENS + timedelta(minutes=15 * step) for step in range(4 * HOURS)]
    prices = pl.DataFrame({"time": times, "da": PRICES.repeat(4)})
    assert_priced_on_the_curves(
        run_with(tmp_path, prices=prices, **{"price_impact.method": "lower"}), 4
    )


def with_cell(column, row, value):
    changed = pl.when(pl.int_range(HOURS) == row).then(pl.lit(value)).otherwise(column)
    return CURVES.with_columns(pl.col(column).cast(pl.String)).with_columns(changed.alias(column))


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        (CURVES.rename({"time": "when"}), "needs `time`"),
        (CURVES.select("time", price="0"), "no column that names a volume"),
        (CURVES.drop("0"), "price at the volume 0"),
        (CURVES.rename({"250": "sell 250"}), "`sell 250` does not name a volume"),
        (CURVES.rename({"250": "50.0"}), "two columns for 50 MW"),
        (CURVES.rename({"250": "n/a"}), "does not name a volume"),
        (with_cell("50", 4, "cheap"), "row 5 of the data: `50` is 'cheap'"),
        (with_cell("50", 4, None), "row 5 of the data: `50` is blank"),
        (pl.concat([CURVES, CURVES[2]]), "row 74 of the data: an earlier row"),
        (CURVES[:-1], "no curve for 2014-10-27 23:00 CET"),
        (long(CURVES)[1:], "no price for -500 MW at 2014-10-25 00:00 CEST"),
        (CURVES.with_columns(pl.col("time") + timedelta(minutes=30)), "starts no 60-minute step"),
        (curve_table(TIME, np.roll(PRICES, 1), SHIFTS), "check its time zone"),
        (CURVES.drop("500"), "can sell 500 MW, but price_impact.curves stop at 250 MW"),
    ],
)
def test_a_malformed_or_short_curve_file_is_refused(tmp_path, curves, message):
    with pytest.raises(sweep.InputError, match=message):
        run_with(tmp_path, curves)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"slope_per_mw": 0.1}, "exactly one of curves and slope_per_mw"),
        ({"strategy.cvar_weight": 0.5}, r"cvar_weight does not support \[price_impact\]"),
        ({"storage.power_mw": [100, 600]}, "can buy 600 MW"),
    ],
)
def test_conflicting_settings_are_refused(tmp_path, changes, message):
    with pytest.raises(sweep.InputError, match=message):
        run_with(tmp_path, **changes)


def test_a_forecast_never_reads_the_days_own_curves(tmp_path):
    def stored(day):
        shifts = SHIFTS.copy()
        shifts[{"second": slice(24, 49), "third": slice(49, None), "none": slice(0)}[day]] *= 9
        (tmp_path / day).mkdir()
        changes = {"forecast.method": "recent_days", "scenario_count": 1, "horizon_days": 2}
        run = run_with(tmp_path / day, curve_table(TIME, PRICES, shifts), **changes)
        return first_steps(run)["stored_mwh"]

    plain, second, third = (stored(day) for day in ("none", "second", "third"))
    assert plain.equals(third)
    assert plain[:25].equals(second[:25]) and not plain.equals(second)


def test_the_price_impact_example_has_the_shape_of_brijss_figure_8(tmp_path, monkeypatch):
    study = sweep.init("price-impact", tmp_path)
    sweep.run(study, tmp_path / "run", workers=1, overrides={"prices.end": "2025-01-07"})
    manual = (Path(__file__).parents[2] / "docs/price-impact.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    exec(manual.split("```python\n")[1].split("```")[0], shown := {})
    results = shown["figure_8"].sort("power_mw")

    def per_mw(method, figure="expected_profit"):
        own = results.filter(price_impact=method)
        return (own[figure] / own["power_mw"]).to_numpy()

    assert per_mw("taker") == pytest.approx(per_mw("taker")[0])
    assert (np.diff(per_mw("exact")) < 0).all()
    rising = [per_mw("taker", "profit"), per_mw("exact"), per_mw("upper")]
    assert (np.diff(rising, axis=0) > 0).all() and (per_mw("lower") < per_mw("exact")).all()
    # Table 4's middle case: 750 a kW and 50 a kWh, repaid over 50 years at 5%.
    annuity = (500e3 * 750 + 2000e3 * 50) * 0.05 / (1 - 1.05**-50)
    middle = shown["table_4"].filter(
        power_cost_per_kw=750, discount_rate=0.05, price_impact="upper"
    )
    assert middle["expected"].item() == pytest.approx(500 * per_mw("upper")[-1] * 365 / 7 / annuity)


def test_the_generic_storage_example_has_sanchezs_36_cases(tmp_path):
    results = sweep.run(sweep.init("generic-storage", tmp_path), workers=1).results()
    profit = results["profit"].to_numpy().reshape(4, 3, 3)
    assert profit.argmax() == 6  # no holding cost, the best efficiency and the least leakage
    assert (np.diff(profit[:, 2, 0]) < 0).all()


def test_a_study_may_give_two_ratings_and_sweep_a_limit(tmp_path):
    storage = {
        "charge_power_mw": 100,
        "discharge_power_mw": 200,
        "duration_h": 2,
        "max_cycles_per_day": [0.5, 1],
    }
    results = run_with(tmp_path, storage=storage).results()
    assert results["cycles"].to_list() == pytest.approx([1.5, 3])
    assert results["rated_energy_mwh"].to_list() == [400, 400]
