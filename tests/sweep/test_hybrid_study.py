"""The hybrid strategy as a study runs it."""

import copy
import shutil
import tomllib
from datetime import date

import numpy as np
import numpy_financial as npf
import polars as pl
import pytest

import sweep
from sweep.study.errors import InputError
from sweep.study.load import load_study
from tests.benchmarks.gaspar import spanish_study
from tests.forecasting import each_method

BATTERY = {"preset": "lithium_ion_2025", "power_mw": 2, "energy_mwh": 2}


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return sweep.init("hybrid", tmp_path_factory.mktemp("hybrid"))


@pytest.fixture(scope="module")
def short_data(example):
    """The example's first 100 days, which are quicker to read."""
    folder = example.parent / "short"
    folder.mkdir()
    for file in example.parent.glob("*.csv"):
        pl.read_csv(file, infer_schema=False).head(2399).write_csv(folder / file.name)
    return folder


@pytest.fixture
def study(example, short_data, tmp_path, monkeypatch):
    """One battery over a week with a clock change. Its files are in the working folder."""
    shutil.copytree(short_data, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    tables = tomllib.loads(example.read_text("utf-8"))
    tables["prices"] |= {"start": date(2024, 3, 8), "end": date(2024, 3, 14)}
    tables["markets"]["balancing_share"] = 0.15
    del tables["design"]
    return tables | {"storage": copy.copy(BATTERY)}


def run(study, overrides=None, out="run"):
    return sweep.run(study, out, workers=1, overrides=overrides)


def test_the_example_has_the_thesis_batteries_and_costs(example, data):
    study = load_study(example)
    cases = [study.case(index) for index in range(study.case_count)]
    found = {
        (
            2 if case.markets.balancing_share else 1,
            case.storage.preset,
            case.storage.power_mw,
            case.storage.energy_mwh,
            case.finance.energy_cost_per_kwh,
            case.finance.power_cost_per_kw,
            case.finance.life_years,
        )
        for case in cases
    }
    thesis = pl.read_csv(data / "tables" / "gaspar_economics.csv").select(
        "case",
        pl.format("{}_{}", "technology", "cost_year"),
        *("power_mw", "energy_mwh", "energy_cost_per_kwh", "power_cost_per_kw", "life_years"),
    )
    assert found == set(thesis.rows())


def test_cost_years_share_their_solves(example):
    checked = sweep.check(example, overrides={"prices.end": date(2025, 1, 3)})
    assert (checked.cases, checked.solves) == (48, 24)


def test_finance_rests_on_the_added_profit(study):
    done = run(study)
    row = done.results().row(0, named=True)
    flows = [-2000 * (166 + 185), *[row["added_profit"] * 365 / 7] * 10]
    assert row["npv"] == pytest.approx(npf.npv(0.075, flows))
    assert row["irr"] == pytest.approx(npf.irr(flows))
    steps = done.dispatch(row["case_id"])
    assert len(steps) == 7 * 24 - 1
    assert steps["profit"].sum() == pytest.approx(row["baseline_profit"] + row["added_profit"])


def test_capacities_and_the_grid_limit_are_axes(study):
    axes = {"generation.wind_mw": [0, 40, 80], "generation.grid_limit_mw": [10, 200]}
    rows = run(study, axes).results().sort("wind_mw")
    tight, wide = (rows.filter(grid_limit_mw=limit) for limit in (10, 200))
    first, second = np.diff(wide["output_mwh"])
    assert first == pytest.approx(second) and first > 0
    assert (tight["curtailed_mwh"] > wide["curtailed_mwh"]).all()


@each_method("perfect", "reduced_history", "arima", "lear", "lstm")
def test_any_method_forecasts_prices_and_output(study, method):
    del study["generation"]["solar_forecast"]
    study["generation"]["wind_mw"] = 0
    done = run(study | {"forecast": {"method": method}})
    steps = done.dispatch(done.results()["case_id"][0])
    for actual, foreseen in (
        ("output_mw", "output_forecast_mw"),
        ("day_ahead", "day_ahead_forecast"),
    ):
        error = (steps[actual] - steps[foreseen]).abs().mean()
        assert error < (steps[actual] - steps[actual].mean()).abs().mean()
        assert (error == 0) == (method == "perfect")


def test_a_file_of_forecasts_serves_prices_and_output(study):
    del study["generation"]["wind_forecast"]
    prices, output = pl.read_csv("prices.csv"), pl.read_csv("output.csv")
    prices.select("time", "day_ahead", wind=output["wind_forecast"]).write_csv("mine.csv")
    done = run(study | {"forecast": {"method": "file", "file": "mine.csv"}})
    steps = done.dispatch(done.results()["case_id"][0])
    assert (steps["day_ahead_forecast"] == steps["day_ahead"]).all()
    given = output.with_columns(pl.col("time").str.to_datetime(time_zone="UTC"))
    given = given.filter(pl.col("time").is_between(steps["time"][0], steps["time"][-1]))
    expected = 73.6 * given["wind_forecast"] + 39.76 * given["solar_forecast"]
    np.testing.assert_allclose(steps["output_forecast_mw"], expected)


@pytest.mark.parametrize("method", ["copula", "bootstrap"])
def test_paths_draw_prices_output_and_its_errors_together(study, method):
    study["scenarios"] = {"method": method, "paths": 4}
    rows = run(study).results()
    for name in ("profit_da", "output_mwh", "baseline_imbalance_cost", "added_profit"):
        assert rows[name].n_unique() > 1

    paths, real = sweep.scenarios(study), pl.read_csv("output.csv")
    pairs = ["wind", "wind_forecast", "solar", "solar_forecast"]
    assert set(paths.select(pairs).rows()) <= set(real.select(pairs).rows())
    # In the made-up data, more wind than was forecast lowers the intraday price.
    link = pl.corr(
        pl.col("wind") - pl.col("wind_forecast"), pl.col("intraday_4") - pl.col("day_ahead")
    )
    assert paths.drop_nulls("intraday_4").select(link).item() < -0.1


def test_paths_can_be_drawn_from_the_forecast(study):
    rows = run(study | {"scenarios": {"method": "forecast", "paths": 2}}).results()
    assert (rows["profit_da"].n_unique(), rows["output_mwh"].n_unique()) == (2, 1)


def test_a_market_without_intraday_or_balancing_prices_works(study):
    study["markets"] = {"real_time_goal": "least_imbalance"}
    row = run(study).results().row(0, named=True)
    assert row["intraday_sold_mwh"] == row["balancing_up_mwh"] == 0
    assert 0 < row["imbalance_cost"] < row["baseline_imbalance_cost"]


def test_sessions_written_out_equal_the_preset(study):
    preset = run(study).results()
    del study["markets"]["timetable"], study["markets"]["intraday"]
    gates = ["18:45", "21:45", "01:45", "04:45", "08:45", "12:45", "18:45"]
    study["markets"]["sessions"] = {
        name: {
            "prices": {"file": "markets.csv", "column": f"intraday_{index + 1}"},
            "gate": gates[index],
            "day_before": index < 2,
            "from_hour": [0, 0, 4, 7, 11, 15, 21][index],
        }
        for index, name in enumerate("gfedcba")
    }
    assert run(study, out="other").results()["profit"].to_list() == preset["profit"].to_list()


def test_output_comes_from_the_weather(study):
    weather = pl.read_csv("output.csv").select("time", speed=30.6, beam=700, sky=100, air=20)
    weather.write_csv("weather.csv")
    study["generation"] = {
        "wind_mw": 10,
        "wind_speed": {"file": "weather.csv", "column": "speed"},
        "wind_speed_unit": "km/h",
        "wind_speed_height_m": 80,
        "power_curve": [[3.5, 0], [13.5, 2300], [25, 2300]],
        "solar_mw": 100,
        "irradiance": {"file": "weather.csv", "column": "beam", "plus_columns": ["sky"]},
        "air_temperature": {"file": "weather.csv", "column": "air"},
    }
    assert run(study).results()["output_mwh"][0] == pytest.approx(167 * (5 + 80 * 0.92))


@pytest.mark.parametrize(
    ("file", "rows", "message"),
    [
        ("output.csv", slice(0, 240), "outside the data: .*wind covers 2024-01-01 to 2024-01-10"),
        ("markets.csv", slice(0, 240), "reserve_band covers 2024-01-01 to 2024-01-10"),
    ],
)
def test_series_that_do_not_overlap_are_refused(study, file, rows, message):
    pl.read_csv(file)[rows].write_csv(file)
    with pytest.raises(InputError, match=message):
        sweep.check(study)


def test_sparse_prices_that_do_not_cover_the_period_are_refused(study):
    pl.read_csv("markets.csv").head(480).write_csv("markets.csv")
    del study["markets"]["reserve_band"]
    with pytest.raises(InputError, match="intraday_1 does not overlap the period, 2024-03-08 to"):
        sweep.check(study)
    with pytest.raises(
        InputError, match="intraday_1 has prices only from 2024-01-15 to 2024-01-20"
    ):
        sweep.check(study, overrides={"prices.start": date(2024, 1, 15)})


SOME = {"file": "prices.csv", "column": "real_time"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"generation.wind": {"file": "prices.csv", "column": "load"}}, "above capacity"),
        ({"generation.wind_mw": None}, "wind needs wind_mw"),
        ({"generation.solar": None}, "solar plant has no output"),
        ({"generation.wind_speed": SOME}, "wind or wind_speed, but not both"),
        ({"generation.hub_height_m": 100}, "hub_height_m applies only to wind_speed"),
        ({"generation.grid_limit_mw": 0.01, "strategy.final_soc": 1}, "grid_limit_mw at 0.01"),
        ({"markets.timetable": None}, "go together"),
        ({"markets.intraday.column": "intraday_1"}, r"\{session\}"),
        ({"markets.balancing_share": 15}, "fraction"),
        ({"markets.balancing_up": None, "markets.balancing_down": None}, "needs the prices"),
        ({"markets.imbalance_surplus": SOME}, "give it as both"),
        ({"markets.sessions.a": {"prices": SOME, "gate": "noon"}}, "give a time of day"),
        ({"markets.sessions.a": {"prices": SOME, "gate": "21:45"}}, "day_before = true"),
        ({"prices.real_time": SOME}, "hybrid does not support prices.real_time"),
        ({"strategy.cvar_weight": 0.5}, "no meaning for hybrid"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(study, change, message):
    with pytest.raises(InputError, match=message):
        sweep.check(study, overrides=change)


def test_the_strategy_needs_plants(study):
    del study["generation"]
    with pytest.raises(InputError, match=r"needs \[generation\]"):
        sweep.check(study)


def test_spain_in_2018_trades_every_session_on_both_clock_changes(data, tmp_path):
    study = spanish_study(data) | {"storage": BATTERY}
    del study["design"]
    done = run(study, out=tmp_path / "run")
    one, two = done.results().sort("balancing_share").iter_rows(named=True)
    assert 0 < one["added_profit"] < two["added_profit"]
    assert one["baseline_profit"] == two["baseline_profit"]

    steps = done.dispatch(two["case_id"])
    own = (
        pl.col("output_mw") + pl.col("discharge_mw") - pl.col("charge_mw") - pl.col("curtailed_mw")
    )
    sold = pl.sum_horizontal("day_ahead_mw", "intraday_mw", "balancing_mw", "imbalance_mw")
    assert steps.select((own - sold).abs().max()).item() < 1e-6
    for day, hours in ((date(2018, 3, 25), 23), (date(2018, 10, 28), 25)):
        priced = steps.filter(day=day).select(pl.col(r"^intraday_\d$").count()).row(0)
        assert priced == (hours, hours, 20, 17, 13, 9, 3)
    for session in range(1, 8):
        bids = steps.filter(pl.col(f"intraday_{session}_bid_mw") != 0)
        assert len(bids) > 500 and bids[f"intraday_{session}"].null_count() == 0
