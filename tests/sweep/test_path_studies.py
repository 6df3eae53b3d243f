"""Paths and the real-time policy through a whole study."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

import sweep
from sweep.cli.commands.scenarios import command as scenarios_command
from tests.forecasting import study_of
from tests.markets import random_market

MARKET = random_market(30, 26, date(2021, 10, 3), rt_minutes=15)  # the clock goes back on day 28
COPULA = {"method": "copula", "paths": 3}
PERFECT = {"forecast": {"method": "perfect"}, "strategy": {"name": "quantity_bids"}}
POLICY = {"name": "quantity_bids", "real_time": "policy"}


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx"])
def test_written_paths_read_back_and_earn_the_same(tmp_path, ending):
    made = study_of(MARKET, tmp_path, scenarios=COPULA, **PERFECT)
    file = tmp_path / f"paths.{ending}"
    (tmp_path / "study.toml").write_text(
        '[prices]\ntimezone = "Europe/Berlin"\nstart = 2021-10-29\n'
        'day_ahead = { file = "day_ahead.csv" }\nreal_time = { file = "real_time.csv" }\n'
        '[scenarios]\nmethod = "copula"\npaths = 3\n[storage]\npower_mw = 1\nduration_h = 2\n'
    )
    written = CliRunner().invoke(scenarios_command, [f"{tmp_path}/study.toml", "--to", str(file)])
    assert written.exit_code == 0, written.output
    read = {**made, "scenarios": {"method": "file", "file": str(file)}}
    first, second = (
        sweep.run(study, tmp_path / name, workers=1).results()["profit"].to_list()
        for name, study in {"made": made, "read": read}.items()
    )
    assert len(set(first)) == 3
    # Workbooks are read to nine decimals.
    assert second == (pytest.approx(first, abs=1e-7) if ending == "xlsx" else first)


def test_multipliers_are_axes_over_the_same_paths(tmp_path):
    """Without losses, a day's purchases equal its sales, so profit scales with both."""
    scenarios = {**COPULA, "price_multiplier": [1, 2], "spread_multiplier": [1, 1.5]}
    study = study_of(MARKET, tmp_path, scenarios=scenarios, **PERFECT)
    study["storage"]["round_trip_efficiency"] = 1
    results = sweep.run(study, tmp_path / "run", workers=1).results()
    scaled = pl.col("profit") / pl.col("price_multiplier") / pl.col("spread_multiplier")
    profits = results.sort("path").select(scaled).to_numpy().reshape(3, 4)
    assert profits == pytest.approx(np.repeat(profits[:, :1], 4, axis=1))


def test_unpublished_prices_change_no_offer_of_the_policy(tmp_path):
    step, dispatches = 130, []
    real_time, day_ahead = (MARKET[name].values.copy() for name in ("real_time", "day_ahead"))
    real_time[26 * 96 + step :] += 400
    day_ahead[28 * 24 :] *= -3
    changed = MARKET.with_values({"real_time": real_time, "day_ahead": day_ahead})
    for number, market in enumerate([MARKET, changed]):
        study = study_of(market, tmp_path, strategy={**POLICY, "horizon_days": 2})
        run = sweep.run(study, tmp_path / str(number), workers=1)
        dispatches.append(run.dispatch(run.results()["case_id"][0]))
        assert dispatches[-1]["profit"].sum() == pytest.approx(run.results()["profit"][0])
    before, after = (
        one.select("real_time_buy_price", "real_time_sell_price") for one in dispatches
    )
    assert before[: step + 1].equals(after[: step + 1])
    assert not before[: step + 2].equals(after[: step + 2])


def test_the_policy_refuses_a_limit_that_it_cannot_keep(tmp_path):
    study = study_of(MARKET, tmp_path, strategy=POLICY)
    study["storage"]["ramp_per_min"] = 0.001
    with pytest.raises(sweep.InputError, match=r'"policy" does not support storage\.ramp'):
        sweep.check(study)
