"""Levels, consultants' curves and bounds, on prices whose every day has one peak."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import sweep
from sweep.planning.check import checked_project
from sweep.planning.corrections.marks import marks
from sweep.study.load import load_study
from tests.sweep.test_fleet import by_year, stack
from tests.sweep.test_lifetime import run, spikes

STEADY = {"method": "bootstrap", "paths": 4, "year_volatility": 1e-9}


def curve(folder, changes, first=date(2091, 1, 1), years=3):
    """The peak is 10 in the first calendar year, and rises by 10 a year."""
    days = np.arange(np.datetime64(first), np.datetime64(date(first.year + years, 1, 1)))
    peaks = [10 * (1 + day.year - first.year) for day in days.tolist()]
    return spikes(folder, peaks, changes, first)


def test_a_life_starts_from_the_latest_level_and_drifts_to_that_of_all_years(tmp_path):
    file = spikes(tmp_path, [20] * 365 + [80] * 365, {"scenarios": STEADY, "lifetime.years": 3})
    wanted = 50 * 1.6 ** (0.8 ** np.arange(3))
    years = run(file).years()["profit"].to_numpy().reshape(4, 3)
    assert years == pytest.approx(np.tile(365 * wanted, (4, 1)))
    # Without factors the real years keep their difference, about the same mean.
    unlike = run(file, {"year_volatility": 0, "scenarios.paths": 16})
    years = unlike.years()["profit"].to_numpy().reshape(16, 3)
    assert years.mean(axis=0) == pytest.approx(365 * wanted, rel=0.03) and years[:, 0].std() > 9000
    assert "1.60 times that of all the fitted years" in " ".join(unlike.caveats())


def test_the_latest_days_count_as_far_as_they_differ_from_their_season(tmp_path):
    def start(*years):
        peaks = [peak for early, late in years for peak in [early] * 245 + [late] * 120]
        file = spikes(tmp_path, peaks, {"scenarios": STEADY | {"paths": 16}, "lifetime.years": 1})
        return run(file).years()["profit"].mean() / sum(peaks[-365:])

    assert start((50, 50), (50, 100)) == pytest.approx((100 / (50 + 50 * 120 / 365)) ** 0.85, 0.02)
    assert 1 < start(*[(50, 100)] * 5) < 1.1
    assert start((50, 100)) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("method", ["history", "bootstrap", "copula"])
def test_a_curve_keeps_each_years_level_from_1_january_and_can_be_held(tmp_path, method):
    scenarios = {"method": method, "year_volatility": 0, "paths": 1}
    file = curve(tmp_path, {"scenarios": scenarios, "forecast.method": "recent_days"})
    life = {"lifetime.years": 5}
    assert by_year(file, "day_ahead", life) == pytest.approx([10, 20, 30, 10, 20])
    held = run(file, life | {"after_curve": "hold"})
    # The first day has no forecast, and the second year is a leap year.
    assert held.years()["profit"].to_list() == pytest.approx([3640, 7320, 10950, 10950, 10950])
    steps = held.dispatch(held.results()["case_id"][0], year=2)
    assert steps["day"][[0, -1]].to_list() == [date(2092, 1, 1), date(2092, 12, 31)]
    said = " ".join(held.caveats())
    assert "last is held" in said and "repeatedly" not in said and "3 years differ" not in said


def test_a_curve_begins_with_its_first_whole_year_or_with_first_year(tmp_path):
    file = curve(tmp_path, {"lifetime.years": 2}, date(2090, 10, 1), years=4)
    assert by_year(file, "day_ahead").tolist() == [20, 30]
    years = run(file, {"first_year": [2091, 2092]})
    assert years.years()["profit"].to_list() == [7300, 10980, 10980, 14600]
    assert "no effect" not in " ".join(years.caveats())


def test_past_years_are_a_curve_only_where_the_study_says_so(tmp_path):
    file = curve(tmp_path, {"scenarios": STEADY, "lifetime.years": 3}, date(2001, 1, 1))
    assert by_year(file, "day_ahead")[0] == pytest.approx(30)
    for saying in {"after_curve": "repeat"}, {"first_year": 2001}:
        assert by_year(file, "day_ahead", saying)[:3] == pytest.approx([10, 20, 30])


def test_without_a_life_the_years_of_a_curve_stay_in_their_order(tmp_path):
    paths = sweep.scenarios(curve(tmp_path, {"scenarios": STEADY}))
    june = paths.filter(pl.col("time").dt.month() == 6)
    peaks = june.group_by("path", pl.col("time").dt.year(), maintain_order=True).max()
    assert peaks["day_ahead"].to_list() == pytest.approx([10, 20, 30] * 4)


@pytest.mark.parametrize("method", ["history", "copula"])
def test_an_outlooks_levels_are_met_and_multipliers_apply_on_top(tmp_path, method):
    levels = (
        "year,price_per_mwh,spread_per_mwh,fcr_per_mw_h,high_per_mw_h\n1,60,90,8,2\n3,40,50,0,-6\n"
    )
    (tmp_path / "outlook.csv").write_text(levels)
    life = {"lifetime": {"years": 3, "outlook": "outlook.csv"}}
    file = stack(
        tmp_path, life | {"scenarios": {"method": method, "year_volatility": 0, "paths": 1}}
    )
    for multiplier in 1, 2:
        paths = sweep.scenarios(file, overrides={"price_multiplier": multiplier})
        days = np.sort(paths["day_ahead"].to_numpy().reshape(3, -1, 24)) / multiplier
        assert days.mean(axis=(1, 2)) == pytest.approx([60, 50, 40])
        assert (days[..., -2:] - days[..., :2]).mean(axis=(1, 2)) == pytest.approx([90, 70, 50])
        reserves = paths.group_by("year").mean().sort("year").select("reserve_fcr", "reserve_high")
        assert reserves.to_numpy().ravel() / multiplier == pytest.approx([8, 2, 4, -2, 0, -6])


@pytest.mark.parametrize(
    ("outlook", "said"),
    [
        ("year,price\n1,1\n2,0.02\n", "not rates of growth: 0.02 leaves 2%"),
        ("year,fcr\n1,0.03\n2,0.03\n", "not rates of growth"),
        ("year,fcr\n1,8\n2,5\n", 'A level goes under "fcr_per_mw_h"'),
        ("year,spread_per_mwh\n1,1\n2,1.1\n", 'A multiplier goes under "spread"'),
        ("year,price,fcr\n1,1,1\n2,0.9,0.1\n", None),
    ],
)
def test_numbers_of_another_kind_get_a_note(tmp_path, outlook, said):
    (tmp_path / "view.csv").write_text(outlook)
    notes = sweep.check(stack(tmp_path, {"lifetime.outlook": "view.csv"})).notes
    assert [said in note for note in notes if "view.csv" in note] == [True] * bool(said)


def test_scaled_prices_stop_at_the_cap_and_the_floor_and_real_ones_do_not(tmp_path):
    bounds = {"prices.price_cap_per_mwh": 90, "prices.price_floor_per_mwh": -2}
    file = stack(tmp_path, bounds, fcr=50.0)
    assert sweep.scenarios(file)["day_ahead"].max() == 100
    assert sum("none are scaled" in note for note in sweep.check(file).notes) == 2
    for scaling in (
        {"spread_multiplier": 3, "price_multiplier": 2},
        {"lifetime.years": 9, "spread_multiplier": 3, "year_volatility": 0.9, "paths": 8},
    ):
        paths = sweep.scenarios(file, overrides=scaling)
        assert (paths["day_ahead"].min(), paths["day_ahead"].max()) == (-2, 90)
        assert paths["reserve_fcr"].max() == 90 and paths["reserve_high"].min() < -2


def test_the_notes_leave_out_neither_a_stated_trend_nor_a_fitted_crisis(tmp_path):
    (tmp_path / "outlook.csv").write_text("year,price\n1,1\n2,1.1\n")
    life = {"scenarios": {"method": "copula", "paths": 2}, "lifetime.years": 2}
    calm = run(spikes(tmp_path, [5] * 3, life, date(2015, 1, 1))).caveats()
    assert "It leaves out any trend, and a crisis" in " ".join(calm)
    axes = {"lifetime.outlook": "outlook.csv", "scenarios.year_volatility": [0, 0.2, 0.4]}
    said = " ".join(run(spikes(tmp_path, [5] * 3, life, date(2022, 1, 1)), axes).caveats())
    assert "leaves out" not in said and "volatility of 0.20 to 0.40" in said
    assert said.count("Fitted on") == 1 and "Where year_volatility is 0, the range" in said


def test_price_escalation_leaves_fees_alone_as_an_outlook_does(tmp_path):
    (tmp_path / "outlook.csv").write_text("year,price\n1,1\n2,1.5\n3,2.25\n")
    file = spikes(tmp_path, [100], {"grid.import_fee_per_mwh": 60, "lifetime.years": 3})
    wanted = 365 * (40 / 1.1 + 90 / 1.1**2 + 165 / 1.1**3) - 100_000
    for growth in {"price_escalation_per_year": 0.5}, {"outlook": "outlook.csv"}:
        assert run(file, growth).results()["npv"].item() == pytest.approx(wanted)


def test_one_more_day_moves_annual_profit_by_what_that_day_earns(tmp_path):
    file = spikes(tmp_path, [3000] * 20 + [10] * 710, {})
    ends = [date(2022, 12, day) for day in range(8, 18)]
    annual = run(file, {"prices.end": ends}).results()["annual_profit"].to_numpy()
    assert annual == pytest.approx(20 * 1505 + 345 * 10)


def test_dropped_days_are_valued_in_a_note_and_an_early_start_keeps_them(tmp_path):
    file = spikes(tmp_path, [1000] * 10 + [100] * 90, {"forecast.method": "recent_days"})
    [note] = [note for note in run(file).caveats() if "are history" in note]
    dropped = int(note.split()[2])
    assert f"{(10_000 + 100 * (dropped - 10)) / 19_000:.0%} of the worth" in note
    early = run(file, {"prices.start": date(2021, 1, 1)})
    assert early.results().select("days", "profit").row(0) == pytest.approx((100, 18_000))


def test_factors_on_spikes_ask_for_a_cap(tmp_path):
    file = spikes(tmp_path, [1] * 9 + [5000], {"scenarios.year_volatility": 0.4})
    assert any("set prices.price_cap" in note for note in sweep.check(file).notes)
    assert "price_cap" not in str(sweep.check(file, overrides={"price_cap_per_mwh": 5000}).notes)


def test_only_the_work_that_release_0_2_had_wrong_is_marked(tmp_path):
    def marked(file, overrides):
        setup = checked_project(load_study(file, overrides), file.parent)[0].setups[0]
        return [mark.what for mark in marks(setup.case, setup.inputs.history) if mark.solved_anew]

    past, drawn = curve(tmp_path / "a", {}, date(2001, 1, 1)), {"scenarios.method": "bootstrap"}
    assert marked(past, drawn) == marked(past, {"lifetime": {}}) == []
    assert marked(past, drawn | {"lifetime": {}, "fit_start": date(2003, 1, 1)}) == []
    assert "the level of the years" in marked(past, drawn | {"lifetime": {}})
    assert marked(curve(tmp_path / "b", {}), drawn) == ["the years of a curve"]
