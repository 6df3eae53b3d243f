"""The random factor on each year's prices."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

import sweep
from scenario_gen.paths.settings import Scenarios
from scenario_gen.paths.year_factors import YearFactors
from sweep.worker.scaling import Scaling
from tests.benchmarks.lifetime import bands, late_years
from tests.markets import random_market
from tests.small_study import cli, write_prices, write_study


def factors_of(found, seed, years):
    return Scaling().strata(seed, Scenarios(), found, years).factors


def test_factors_have_a_mean_of_one_and_the_stated_volatility_and_persistence():
    drawn = np.array([*map(factors_of(YearFactors(0.3, 0.7), 1, 10), range(1024))])
    assert drawn.mean(axis=0) == pytest.approx(1, abs=0.03)
    assert drawn[:100, 0].mean() == pytest.approx(1, abs=0.02)
    logs = np.log(drawn) - np.log(drawn).mean(axis=0)
    shocks = logs[:, 1:] - 0.7 * logs[:, :-1]
    assert shocks.std() == pytest.approx(0.3, rel=0.02)
    assert abs(np.corrcoef(shocks.ravel(), logs[:, :-1].ravel())[0, 1]) < 0.03
    assert np.array_equal(factors_of(YearFactors(0.3, 0.7), 1, 3)(5), drawn[5, :3])


def yearly(levels):
    """Years that are alike, but for a factor."""
    market = random_market(365 * len(levels), 0, date(2021, 1, 1), "UTC")
    year = market["day_ahead"].values[:8760]
    values = np.concatenate([level * year for level in levels])
    return replace(market, series={"day_ahead": replace(market["day_ahead"], values=values)})


@pytest.mark.parametrize(
    ("levels", "fit_end", "squares"),
    [([1], None, []), ([1, 1, 2], None, [0, np.log(2) ** 2]), ([1, 1, 2], date(2022, 12, 31), [0])],
)
def test_the_fitted_volatility_is_the_historys_drawn_towards_the_usual(levels, fit_end, squares):
    found = YearFactors.of(Scenarios(year_volatility="fitted", fit_end=fit_end), yearly(levels))
    assert found.volatility**2 == pytest.approx(np.mean([0.45**2] * 6 + squares))


def study(folder, levels, changes):
    write_prices(folder / "prices.csv", yearly(levels))
    plain = {"prices.timezone": "UTC", "prices.start": None, "prices.real_time": None}
    plain |= {"forecast.method": "perfect", "forecast.scenario_count": None, "strategy.name": None}
    return write_study(folder, plain | {"storage.duration_h": 1} | changes)


def test_each_year_of_a_period_has_its_own_factor(tmp_path):
    file = study(tmp_path, [1, 1], {"scenarios.method": None, "scenarios.year_volatility": 0.4})
    real = yearly([1, 1])["day_ahead"].values
    paths = sweep.scenarios(file)["day_ahead"].to_numpy().reshape(4, 2, 8760)
    factors = paths.sum(axis=2) / real[:8760].sum()
    assert paths == pytest.approx(factors[..., None] * real[:8760])
    assert len(np.unique(factors.round(6))) == 8


def test_a_narrow_range_says_so_and_a_volatility_of_zero_is_the_same_work(tmp_path):
    file = write_study(tmp_path, {"forecast.method": ["recent_days", "reduced_history"]})
    shown = cli("run", file, "--workers", 1).stdout
    assert "any chance of loss, covers only years like those fitted" in shown
    assert "Compare forecasts with" in shown
    assert " 0 to solve" in cli("run", file, "--set", "year_volatility=0").stderr
    wide = sweep.run(file, workers=1, overrides={"year_volatility": 0.5}).caveats()
    assert "volatility of 0.50" in str(wide) and "only years like" not in str(wide)


def test_a_forecast_that_paths_are_drawn_from_moves_with_them(tmp_path):
    changes = {"scenarios.method": "forecast", "scenarios.year_volatility": [0, 0.5]}
    changes |= {"strategy.name": "price_quantity_bids", "prices.end": date(2021, 3, 23)}
    changes |= {"storage.duration_h": 1, "finance.energy_cost_per_kwh": 1}
    rows = sweep.run(write_study(tmp_path, changes), workers=1).results()
    plain, moved = rows["profit"].to_numpy().reshape(2, 4)
    factors = [factors_of(YearFactors(0.5, 0.8), 3, 1)(path)[0] for path in range(4)]
    assert moved == pytest.approx(plain * factors, rel=1e-6)


def test_validate_backtests_the_band_on_years_that_it_was_not_fitted_on(tmp_path):
    file = study(tmp_path, [1, 1, 1.3, 9], {"prices.start": date(2024, 12, 1)})
    found = sweep.validate(file, paths=16)
    assert found.bands.select("band", "from", "held").rows() == [
        ("0", "2023-01-01", False),
        ("0", "2024-01-01", False),
        ("fitted", "2023-01-01", True),
        ("fitted", "2024-01-01", False),
    ]
    first = found.bands.filter(pl.col("band") == "0").row(0, named=True)
    assert first["real"] == pytest.approx(1.3 * first["mean"], rel=0.01)
    assert any("held 1 of 2 real years" in note for note in found.notes)
    # The second year earned 1/1.3 of the third. Its 10, 50 and 90% are e^-0.577, 1 and e^0.577.
    assert first["naive_q90"] == pytest.approx(first["real"] / 1.3 * np.exp(0.5767), rel=1e-4)
    loss = (0.1 * (np.log(1.3) + 0.5767) + 0.5 * np.log(1.3) + 0.1 * (0.5767 - np.log(1.3))) / 3
    assert first["naive_pinball_loss"] == pytest.approx(loss, rel=1e-4) and first["naive_held"]
    assert "The naive rule held 1" in cli("validate", file, "--paths", 2).stdout


def test_the_fitted_band_beats_the_naive_rule_on_real_years(data):
    markets = "Germany", "France", "N.Y.C.", "NORTH", "ERCOT North"
    found = pl.concat(bands(market, 32, data) for market in markets)
    assert found["held"].mean() >= 0.7
    assert found["pinball_loss"].mean() < found["naive_pinball_loss"].mean()


def test_late_years_vary_as_the_real_ones_did(data):
    drawn, real = late_years(64, data)
    assert (real, drawn) == pytest.approx((0.69, 0.69), abs=0.08)


def test_history_with_yearly_factors_can_grow_to_a_target(tmp_path):
    changes = {"scenarios.method": None, "scenarios.year_volatility": 0.3, "scenarios.paths": 2}
    target = {"target_figure": "profit", "target_standard_error": 1e-9, "max_paths": 5}
    run = sweep.run(write_study(tmp_path, {**changes, "design": target}), workers=1)
    assert run.summary()["paths"].max() == 5
