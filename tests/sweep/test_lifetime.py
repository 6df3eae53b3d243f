"""Lives: each year on its own prices, at the capacity that the years before have left."""

import shutil
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from tests.markets import random_market
from tests.small_study import cli, write_prices, write_study

SPIKES = {
    "prices.timezone": "UTC",
    "prices.day_ahead": {"file": "spikes.csv", "column": "price", "unit": "per_mwh"},
    "forecast.method": "perfect",
    "storage.power_mw": 1,
    "storage.duration_h": 1,
    "finance.energy_cost_per_kwh": 100,
    "finance.discount_rate": 0.1,
}


def spikes(folder, peaks, changes, first=date(2021, 1, 1)):
    """A study on prices of 0, except for one hour a day, when a MWh sells at that day's peak."""
    prices = np.zeros((len(peaks), 24))
    prices[:, 18] = peaks
    start = datetime.combine(first, datetime.min.time())
    times = pl.datetime_range(start, start + timedelta(len(peaks)), "1h", closed="left", eager=True)
    file = write_study(folder, changes, SPIKES)
    pl.DataFrame({"time": times, "price": prices.ravel()}).write_csv(folder / "spikes.csv")
    return file


def run(file, overrides=None):
    return sweep.run(file, workers=1, overrides=overrides)


def life(folder, **keys):
    """A plant that makes one cycle a day, and earns 100 for each MWh that it holds."""
    return run(spikes(folder, [100, 100], {"lifetime": keys, "storage.wear_cost_per_mwh": 1e-9}))


def test_unlike_years_are_booked_in_their_order_and_start_again(tmp_path):
    file = spikes(tmp_path, [200] * 365 + [20] * 365, {"finance.life_years": 3})
    averaged = run(file)
    assert any("Add [lifetime]" in note for note in averaged.caveats())
    lived = run(file, {"lifetime": {}})
    assert lived.years()["profit"].to_list() == [73_000, 7_300, 73_000]
    row = lived.results().row(0, named=True)
    assert row["npv"] == pytest.approx(73_000 / 1.1 + 7_300 / 1.1**2 + 73_000 / 1.1**3 - 100_000)
    assert (row["profit"], row["years"], row["first_year_profit"]) == (153_300, 3, 73_000)
    steps = lived.dispatch(row["case_id"], year=2)
    assert steps["profit"].sum() == 7_300 and steps["day"][0] == date(2022, 1, 1)


def test_a_short_last_part_of_the_period_is_left_out_with_a_note(tmp_path):
    lived = run(spikes(tmp_path, [10] * 365 + [90] * 60, {"lifetime.years": 2}))
    assert lived.years()["profit"].to_list() == [3_650, 3_650]
    assert any("from 2022-01-01 on are no whole year" in note for note in lived.caveats())


@pytest.mark.parametrize("years", [10, 7.5])
def test_like_years_without_ageing_have_the_npv_of_one_year_repeated(tmp_path, years):
    finance = {"tax_rate": 0.3, "variable_om_per_mwh": 2, "price_escalation_per_year": 0.02}
    changes = {f"finance.{key}": value for key, value in finance.items()}
    changes |= {"scenarios.method": None, "scenarios.paths": None, "finance.life_years": years}
    file = write_study(tmp_path, changes)
    repeated, lived = run(file).results(), run(file, {"lifetime": {}}).results()
    figures = ["annual_profit", "npv", "irr", "lcos_per_mwh", "operating_years"]
    assert_frame_equal(lived.select(figures), repeated.select(figures), rel_tol=1e-9)


@pytest.mark.parametrize("strategy", [{"name": "quantity_bids"}, {"final_soc": 1.0}])
def test_each_year_is_a_one_year_study_at_that_capacity_and_those_prices(tmp_path, strategy):
    (tmp_path / "outlook.csv").write_text("year,price,spread\n2030,1,1\n2032,0.8,2\n")
    plain = {
        f"strategy.{key}": value for key, value in {"name": "self_schedule", **strategy}.items()
    }
    plain |= {"storage.duration_h": 2, "storage.min_soc": 0.1, "finance.energy_cost_per_kwh": 1}
    plain |= {"scenarios.method": None, "scenarios.paths": None}
    file = write_study(tmp_path, plain)
    keys = {"years": 4, "ageing": "rainflow", "outlook": "outlook.csv"}
    years = run(file, {"lifetime": keys}).years()
    assert years["capacity_share"].is_sorted(descending=True) and years["capacity_share"][0] < 0.97
    multipliers = [(1, 1), (0.9, 1.5), (0.8, 2), (0.8, 2)]
    for year, (price, spread) in zip(years.iter_rows(named=True), multipliers, strict=True):
        one = {"price_multiplier": price, "spread_multiplier": spread}
        alone = run(file, {**one, "duration_h": 2 * year["capacity_share"]}).results()
        assert year["profit"] == pytest.approx(alone["annual_profit"].item(), rel=1e-9)


def test_synthetic_years_are_drawn_afresh_and_the_first_keeps_its_path(tmp_path):
    plant = {"storage.duration_h": 1, "finance.energy_cost_per_kwh": 1}
    file = write_study(tmp_path, {**plant, "scenarios.method": "copula"})
    for volatility in 0, "fitted":
        one = run(file, {"year_volatility": volatility}).results()
        given = {} if volatility else {"year_volatility": 0}
        lived = run(file, {"lifetime.years": 3, **given})
        years = lived.years()
        assert years.filter(year=1)["profit"].to_list() == pytest.approx(
            one["annual_profit"].to_list()
        )
        assert years["profit"].n_unique() == 12
    steps = lived.dispatch(years["case_id"][0], path=2, year=3)
    assert 365 / 10 * steps["profit"].sum() == pytest.approx(
        years.filter(path=2, year=3)["profit"][0]
    )
    prices = sweep.scenarios(file, overrides={"lifetime.years": 3}, year=3).filter(path=2)
    assert prices["day_ahead"].equals(steps["day_ahead"])


def test_a_forward_curve_is_forecast_and_solved_a_year_at_a_time(tmp_path):
    write_prices(tmp_path / "prices.csv", random_market(800, start=date(2030, 1, 1), zone="UTC"))
    changes = {
        "prices.timezone": "UTC",
        "prices.start": date(2030, 3, 10),
        "prices.real_time": None,
    }
    changes |= {"scenarios.method": None, "scenarios.paths": None, "strategy.name": None}
    changes |= {"forecast.method": "lear", "forecast.recalibrate_days": 400}
    file = write_study(tmp_path, changes | {"storage.duration_h": 1, "finance.life_years": 2})
    second = {"prices.start": "2031-03-10", "prices.end": "2032-03-09"}
    alone = run(file, second).results()["profit"][0]
    assert run(file, {"lifetime": {}}).years()["profit"][1] == pytest.approx(alone)
    sweep.export(sweep.scenarios(file), tmp_path / "paths.parquet")
    from_file = {"lifetime": {}, "scenarios.method": "file", "scenarios.file": "paths.parquet"}
    assert run(file, from_file).years()["profit"][1] == pytest.approx(alone)


def test_an_outlook_moves_a_reserve_apart_from_energy(tmp_path):
    (tmp_path / "outlook.csv").write_text("year,price,regulation_up\n1,1,1\n3,2,0\n")
    (tmp_path / "flat.csv").write_text("year,price\n1,1\n")
    source = {"file": "spikes.csv", "column": "price"}
    changes = {"prices.regulation_up": source, "prices.regulation_down": source}
    keys = {"years": 3, "outlook": ["outlook.csv", "flat.csv"]}
    paths = sweep.scenarios(spikes(tmp_path, [10], {**changes, "lifetime": keys}))
    most = (
        paths.group_by("outlook", "year", maintain_order=True).max().filter(outlook="outlook.csv")
    )
    assert most["day_ahead"].to_list() == most["regulation_down"].to_list() == [10, 15, 20]
    assert most["regulation_up"].to_list() == [10, 5, 0]


def test_linear_fade_follows_time_and_the_cycles_made(tmp_path):
    lived = life(tmp_path, years=3, calendar_fade_per_year=0.02, fade_per_cycle=1e-4)
    years, row = lived.years(), lived.results().row(0, named=True)
    assert years["capacity_share"][0] == pytest.approx(1 - (0.02 + 0.0365) / 2)
    assert years["cycles"].to_list() == pytest.approx((365 * years["capacity_share"]).to_list())
    assert row["final_capacity_share"] == pytest.approx(1 - 0.06 - 1e-4 * row["cycles"])
    assert (row["rated_energy_mwh"], row["investment"]) == (1, 100_000)


@pytest.mark.parametrize(
    ("keys", "bought", "length"),
    [
        ({}, {}, 7.5),
        ({"renewal": "replace"}, {8: 1, 15: 1}, 20),
        ({"renewal": "replace", "years": 15}, {8: 1}, 14.5),
        ({"renewal": "replace", "years": 15, "renewal_payback_years": 1}, {8: 1, 15: 1}, 15),
        ({"renewal": "augment", "years": 16}, {8: 0.28}, 16),
        ({"renewal": "augment", "renewal_years": [5, 12, 19]}, {5: 0.16, 12: 0.28}, 20),
        ({"renewal": "replace", "renewal_years": [2035], "first_year": 2026}, {10: 1}, 16.5),
        ({"renewal": "augment", "end_of_life_capacity": 0, "years": 4}, {2: 0.04, 3: 0.04}, 4),
    ],
)
def test_cells_are_renewed_unless_too_little_life_is_left(tmp_path, keys, bought, length):
    usual = {"years": 20, "calendar_fade_per_year": 0.04, "end_of_life_capacity": 0.7}
    lived = life(tmp_path, **usual | keys)
    years, row = lived.years(), lived.results().row(0, named=True)
    renewed = years.filter(pl.col("renewed_mwh") > 0)
    assert dict(renewed.select("year", "renewed_mwh").rows()) == pytest.approx(bought)
    assert renewed["capacity_share"].to_list() == pytest.approx([0.98] * len(bought))
    assert row["years"] == row["operating_years"] == pytest.approx(length)
    cash = years["profit"].to_numpy() - 110_000 * years["renewed_mwh"].to_numpy()
    assert row["npv"] == pytest.approx(cash @ 1.1 ** -years["year"].to_numpy() - 100_000)


def test_a_purchase_that_its_cost_does_not_justify_gets_a_note(tmp_path):
    keys = {"years": 12, "calendar_fade_per_year": 0.04, "end_of_life_capacity": 0.7}
    file = spikes(tmp_path, [100], {"lifetime": {**keys, "renewal": "replace"}})
    for cost, noted in (100, False), (200, True):
        notes = run(file, {"energy_cost_per_kwh": cost}).caveats()
        assert any("year 8 cost 200,000" in note for note in notes) == noted


def test_a_warranty_is_read_at_the_cycles_made(tmp_path):
    (tmp_path / "w.csv").write_text("year,200,600\n0,1,1\n5,0.9,0.8\n10,0.85,0.7\n")
    row = life(tmp_path, years=5, warranty="w.csv").results().row(0, named=True)
    assert row["final_capacity_share"] == pytest.approx(0.9 - 0.1 * (row["cycles"] / 5 - 200) / 400)
    with pytest.raises(sweep.InputError, match="add the years up to 12"):
        life(tmp_path, years=12, warranty="w.csv")


def test_outages_take_their_share_of_profit_and_of_cycles(tmp_path):
    year = life(tmp_path, years=1, availability=0.9).years().row(0, named=True)
    found = [year[name] for name in ("profit", "profit_outage", "cycles")]
    assert found == pytest.approx([32_850, -3_650, 328.5])


def test_beside_a_farm_the_store_is_valued_on_what_it_adds(tmp_path):
    file = sweep.init("hybrid", tmp_path)
    short = {"prices.start": "2024-03-08", "prices.end": "2024-03-10", "design": {}}
    short |= {"storage": {"power_mw": 2, "energy_mwh": 4}, "markets.balancing_share": 0}
    short |= {"finance": {"energy_cost_per_kwh": 100, "life_years": 2, "discount_rate": 0}}
    one = run(file, short).results().row(0, named=True)
    lived = run(file, {**short, "lifetime.availability": 0.5})
    added = one["annual_added_profit"] / 2
    assert lived.years()["added_profit"].to_list() == pytest.approx([added] * 2)
    assert lived.years()["profit"][0] == pytest.approx(one["annual_profit"] - added)
    assert lived.results()["npv"].item() == pytest.approx(2 * added - 400_000)


def test_the_best_wear_cost_skips_thin_cycles_and_need_not_be_paid(tmp_path):
    keys = {"years": 10, "fade_per_cycle": 2e-4}
    changes = {"storage.wear_cost_per_mwh": [0.001, 10, 150], "storage.wear_cost_paid": False}
    file = spikes(tmp_path, [100, 1], {**changes, "lifetime": keys})
    steered = run(file)
    assert steered.results()["npv"].arg_max() == 1
    assert (steered.years()["profit_wear"] == 0).all()
    assert steered.dispatch(steered.results()["case_id"][1])["profit_wear"].sum() == 0
    paid = run(file, {"wear_cost_paid": True})
    assert paid.years()["cycles"].equals(steered.years()["cycles"])
    assert any("paid for twice" in note for note in paid.caveats())


def test_lives_grow_and_resume_and_cost_axes_need_no_solve(tmp_path):
    keys = {"years": [2, 3], "ageing": ["lfp", "none"], "temperature_c": [25, 35]}
    file = write_study(tmp_path, {"lifetime": keys, "storage.duration_h": 1})
    whole = sweep.run(file, tmp_path / "whole", workers=1)
    assert whole.status().solves == 2 * 3 * 4 and whole.years().height == 2 * 5 * 4 * 4
    run(file, {"scenarios.paths": 1, "energy_cost_per_kwh": 100})
    assert "6 reused, 18 to solve" in cli("run", file, "--workers", 1).stderr
    assert " 0 to solve" in cli("run", file, "--set", "discount_rate=[0.01,0.02]").stderr
    grown = run(file)
    assert_frame_equal(grown.years(), whole.years(), check_exact=True)
    shutil.rmtree(grown.path / "parts")
    assert sweep.open_run(grown.path).years().is_empty()
    assert_frame_equal(sweep.resume(grown.path, workers=1).results(), whole.results())
    assert cli("export", grown.path, "--table", "years", "--to", tmp_path / "y.csv").exit_code == 0
    assert pl.read_csv(tmp_path / "y.csv").shape == whole.years().shape


def test_keys_left_to_finance_decide_the_life(tmp_path):
    changes = {"finance.life_years": [2, 4], "finance.renewal": "augment"}
    years = run(spikes(tmp_path, [5], {**changes, "lifetime.calendar_fade_per_year": 0.1})).years()
    assert years["life_years"].to_list() == [2, 2, 4, 4, 4, 4]
    assert years["renewed_mwh"].to_list() == pytest.approx([0, 0, 0, 0.1, 0.1, 0])


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"finance.fade_per_cycle": 1e-5}, r"move it to \[lifetime\]"),
        ({"finance.renewal": "none", "lifetime.renewal": "none"}, "both given"),
        ({"lifetime.ageing": "warranty"}, "needs the table"),
        ({"lifetime.ageing": "linear"}, "needs calendar_fade_per_year"),
        ({"lifetime.renewal_years": [3]}, "needs renewal"),
        ({"lifetime.renewal_years": [2030], "lifetime.renewal": "augment"}, "after first_year"),
        ({"lifetime.availability": 97}, "such as 0.97"),
    ],
)
def test_contradictions_are_refused(tmp_path, changes, said):
    with pytest.raises(sweep.InputError, match=said):
        sweep.check(spikes(tmp_path, [5], {"lifetime.years": 5, **changes}))


def test_a_year_that_does_not_exist_is_refused(tmp_path):
    lived = life(tmp_path / "a", years=5, calendar_fade_per_year=0.2, end_of_life_capacity=0.7)
    case = lived.results()["case_id"][0]
    for year, said in (3, "spent in year 2"), (6, "years 1 to 5"), (0, "years 1 to 5"):
        with pytest.raises(sweep.InputError, match=said):
            lived.dispatch(case, year=year)
    with pytest.raises(sweep.InputError, match=r"no \[lifetime\]"):
        run(spikes(tmp_path / "b", [5], {})).years()


def test_a_season_that_comes_twice_counts_once(tmp_path):
    days = [date(2021, 4, 1) + timedelta(day) for day in range(548)]
    peaks = [(100 if day.year == 2021 else 60) if 4 <= day.month <= 9 else 10 for day in days]
    done = run(spikes(tmp_path, peaks, {"storage.wear_cost_per_mwh": 20}, days[0]))
    row = done.results().row(0, named=True)
    assert row["profit"] == 183 * (80 + 40)
    assert (row["annual_profit"], row["annual_cycles"]) == pytest.approx((183 * 60, 183))
    assert any("counts each once" in note for note in done.caveats())


@pytest.mark.parametrize(
    "ending", [{"final_soc": "free"}, {"final_soc": 0}, {"final_soc_tolerance": 1}]
)
def test_the_starting_energy_is_not_sold_again_all_year(tmp_path, ending):
    file = spikes(tmp_path, [50] * 7, {"storage.initial_soc": 1, "storage.duration_h": 12})
    flat = pl.read_csv(tmp_path / "spikes.csv").with_columns(pl.col("price").clip(30))
    flat.write_csv(tmp_path / "spikes.csv")
    settings = {**ending, "wear_cost_per_mwh": 1e-6}
    row = run(file, settings).results().row(0, named=True)
    assert row["profit"] == pytest.approx(7 * 20 + 12 * 30)
    assert (row["annual_profit"], row["annual_discharged_mwh"]) == pytest.approx((365 * 20, 365))
    lived = run(file, {**settings, "lifetime.years": 2})
    assert lived.years()["profit"].to_list() == pytest.approx([365 * 20] * 2)


def test_reserve_calls_age_the_cells_and_an_outlook_saturates_the_reserve(tmp_path):
    (tmp_path / "outlook.csv").write_text("year,FCR\n1,1\n2,0.5\n")
    fcr = {"prices": SPIKES["prices.day_ahead"], "direction": "both", "sustain_h": 0.25}
    changes = {"reserves.fcr": {**fcr, "deployed_share": [0, 0.1]}, "storage.initial_soc": 0.5}
    keys = {"years": 2, "ageing": ["none", "lfp"], "outlook": "outlook.csv"}
    file = spikes(tmp_path, [20] * 2, {**changes, "storage.duration_h": 2, "lifetime": keys})
    flat = pl.read_csv(tmp_path / "spikes.csv").with_columns(price=np.repeat([18.0, 22.0], 24))
    flat.write_csv(tmp_path / "spikes.csv")
    lived = run(file, {"wear_cost_per_mwh": 1e-6})
    new = lived.years().filter(ageing="none")
    assert new["profit_reserve_fcr"].to_list() == pytest.approx([175_200, 87_600] * 2)
    assert new["cycles"].to_list() == pytest.approx([0, 0, 438, 438], abs=1e-3)
    idle, called = lived.results().filter(ageing="lfp")["final_capacity_share"]
    assert called < idle - 0.005
