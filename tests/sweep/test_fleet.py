"""Reserve prices that fall as the fleet grows, and the warning where nothing lowers them."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import sweep
from scenario_gen.market import Series
from scenario_gen.paths.multipliers import multiply, saturate
from scenario_gen.role import Role
from tests.markets import random_market
from tests.small_study import cli
from tests.sweep.test_lifetime import run, spikes

GROWING = {"fleet.now_mw": 1000, "fleet.growth_per_year": 1.0}
BUILT = {"fleet.now_mw": 1000, "fleet.build_out": "fleet.csv"}


def stack(folder, changes, fcr=10.0, days=2):
    """One peak of 100 a day, and two reserves at flat prices, the second of which is negative."""

    def reserve(column):
        prices = {"file": "spikes.csv", "column": column}
        return {"prices": prices, "direction": "both", "sustain_h": 0.25}

    given = {"reserves.fcr": reserve("fcr"), "reserves.high": reserve("high")}
    file = spikes(folder, [100] * days, given | {"storage.initial_soc": 0.5} | changes)
    prices = pl.read_csv(folder / "spikes.csv").with_columns(fcr=fcr, high=-3.0)
    prices.write_csv(folder / "spikes.csv")
    (folder / "fleet.csv").write_text("year,mw\n2030,2000\n2032,6000\n")
    return file


def by_year(file, column, overrides=None):
    paths = sweep.scenarios(file, overrides=overrides)
    return paths.group_by("path", "year", maintain_order=True).max()[column].to_numpy()


@pytest.mark.parametrize(
    ("changes", "sizes"),
    [
        (BUILT, [2, 4, 6, 6]),
        (BUILT | {"lifetime.first_year": 2031}, [4, 6, 6, 6]),
        (GROWING, [2, 4, 8, 16]),
        (GROWING | {"fleet.limit_mw": 5000}, [2, 4, 5, 5]),
    ],
)
def test_reserve_prices_follow_the_fleet_and_energy_prices_stay(tmp_path, changes, sizes):
    file = stack(tmp_path, {"lifetime.years": 4, **changes})
    assert by_year(file, "reserve_fcr") == pytest.approx(10 * np.power(sizes, -0.6))
    assert set(by_year(file, "day_ahead")) == {100}
    assert set(by_year(file, "reserve_high")) == {-3}


def test_growth_counts_from_the_fitted_year_to_first_year(tmp_path):
    file = stack(tmp_path, {"lifetime": {"years": 1, "first_year": 2024}, **GROWING}, days=365)
    assert by_year(file, "reserve_fcr") == pytest.approx([10 * 8**-0.6])


def test_spreads_can_fall_too_and_an_outlooks_own_reserve_is_left_alone(tmp_path):
    (tmp_path / "outlook.csv").write_text("year,fcr\n2031,0.9\n")
    changes = {"lifetime": {"years": 1, "outlook": "outlook.csv"}, "fleet.spread_elasticity": 0.5}
    file = stack(tmp_path, changes | BUILT)
    assert by_year(file, "reserve_fcr") == pytest.approx([9])
    mean = 100 / 24  # the life begins with the outlook, when the fleet is four times today's
    assert by_year(file, "day_ahead") == pytest.approx([mean + (100 - mean) / 2])
    assert any("leaves the prices of fcr alone" in note for note in sweep.check(file).notes)


def test_each_synthetic_life_keeps_one_elasticity_of_its_own(tmp_path):
    drawn = {"method": "copula", "paths": 64, "year_volatility": 0}
    file = stack(tmp_path, {"lifetime.years": 2, "scenarios": drawn, **GROWING})
    first, second = (-np.log(by_year(file, "reserve_fcr").reshape(-1, 2) / 10) / np.log([2, 4])).T
    assert first == pytest.approx(second)
    assert (first.mean(), first.std()) == pytest.approx((0.6, 0.2), abs=0.015)
    assert len(set(by_year(file, "reserve_fcr", {"elasticity_sd": 0}))) == 2


def test_a_build_out_is_an_axis_that_lowers_profit_and_is_solved_again_when_edited(tmp_path):
    (tmp_path / "none.csv").write_text("year,mw\n2030,1000\n")
    axis = BUILT | {"fleet.build_out": ["none.csv", "fleet.csv"], "lifetime.years": 2}
    file = stack(tmp_path, axis, fcr=1000.0)
    earned = run(file).years()["profit_reserve_fcr"].to_numpy()
    assert earned == pytest.approx(8760 * 1000 * np.array([1, 1, 2, 4]) ** -0.6)
    (tmp_path / "none.csv").write_text("year,mw\n2030,2000\n")
    assert "1 reused, 1 to solve" in cli("run", file, "--workers", 1).stderr


def test_marginal_prices_move_with_their_reserve():
    market, role = random_market(2, 0), Role("reserve_price", 1)
    names = {"reserve_a": 10.0, "reserve_a_marginal": 30.0, "reserve_b": 1.0}
    market.series.update({n: Series(np.full(48, own), 60, role) for n, own in names.items()})
    for moved in (
        multiply(market, 1.0, instead={"reserve_a": 0.5}),
        saturate(market, ["reserve_a"], 0.5),
    ):
        assert [moved[name].values[0] for name in names] == [5, 15, 1]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (GROWING, r"needs \[lifetime\]"),
        ({"lifetime": {}, "fleet.now_mw": 5}, "say how the fleet grows"),
        ({"lifetime": {}} | GROWING | BUILT, "both given"),
        ({"lifetime": {}, "fleet.limit_mw": 500} | GROWING, "below now_mw"),
        ({"lifetime.first_year": 2029} | BUILT, "add a row for 2029"),
        ({"lifetime": {}} | BUILT | {"fleet.now_mw": 1.5}, r'\(year 2030\), "mw" is 2000'),
    ],
)
def test_a_fleet_that_makes_no_sense_is_refused(tmp_path, changes, said):
    with pytest.raises(sweep.InputError, match=said):
        sweep.check(stack(tmp_path, changes))


@pytest.mark.parametrize(
    ("changes", "outlook", "fcr", "warned"),
    [
        ({}, "", 10, True),
        ({"lifetime.years": 3}, "", 10, True),
        ({}, "", 0.5, False),
        ({"lifetime.years": 3} | GROWING, "", 10, False),
        ({"lifetime.years": 3, "fleet.reserve_elasticity": [0, 0.6]} | GROWING, "", 10, True),
        ({"lifetime.years": 3} | GROWING | {"fleet.growth_per_year": 0}, "", 10, True),
        ({}, "year,fcr\n1,1\n3,0.5\n", 10, False),
        ({}, "year,fcr_per_mw_h\n1,7\n", 10, False),
        ({}, "year,fcr\n1,1\n3,1.2\n", 10, True),
        ({}, "year,spread,high\n1,1,1\n3,0.8,0.5\n", 10, True),
    ],
)
def test_reserves_that_never_fall_are_warned_of_once(tmp_path, changes, outlook, fcr, warned):
    (tmp_path / "outlook.csv").write_text(outlook)
    life = {"lifetime": {"years": 3, "outlook": "outlook.csv"}} if outlook else {}
    shown = cli("run", stack(tmp_path, changes | life, float(fcr)), "--workers", 1)
    assert shown.exit_code == 0 and shown.output.count("Reserves earn") == warned
    assert not warned or "[fleet]" in shown.stdout


def test_reserves_start_from_their_last_twelve_months(tmp_path):
    drawn = {"method": "bootstrap", "paths": 2, "year_volatility": 1e-9}
    file = stack(tmp_path, {"scenarios": drawn, "lifetime.years": 1, **GROWING}, days=730)
    prices = pl.read_csv(tmp_path / "spikes.csv", try_parse_dates=True)
    early = pl.col("time").dt.date() < date(2022, 1, 1)
    prices.with_columns(fcr=pl.when(early).then(40.0).otherwise(10.0)).write_csv(
        tmp_path / "spikes.csv"
    )
    paths = sweep.scenarios(file, overrides={"elasticity_sd": 0})
    assert paths["reserve_fcr"].to_numpy() == pytest.approx(10 * 2**-0.6)


def test_a_run_says_each_note_once_and_only_of_its_own_days(tmp_path):
    file = stack(
        tmp_path, {"prices.end": date(2021, 1, 3), "storage.wear_cost_paid": False}, days=6
    )
    gap = pl.int_range(pl.len()).is_in([30, 100])
    prices = pl.read_csv(tmp_path / "spikes.csv")
    prices.with_columns(pl.when(~gap).then(pl.col("fcr", "high"))).write_csv(
        tmp_path / "spikes.csv"
    )
    said = cli("run", file, "--workers", 1).output
    assert said.count("has no effect") == said.count("no price for") == 1
    assert "reserves.fcr, reserves.high have no price for 1 h" in said and "2021-01-05" not in said
