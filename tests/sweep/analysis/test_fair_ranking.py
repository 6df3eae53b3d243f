"""Rankings that a plain mean would get wrong: unequal paths, lost paths, and a site that moves."""

import numpy as np
import polars as pl
import pytest

import sweep
from sweep.analysis.choosing import Decision
from sweep.analysis.turning import turns
from sweep.study.factor import Factor
from tests.outcomes import grid, run_of

SIZE, COST, PATH = pl.col("size"), pl.col("cost"), pl.col("path")


@pytest.fixture(scope="module")
def raced():
    """Size 3 is best on every path, but the others were dropped after the first, lucky ones."""
    npv = 10 * SIZE - COST + 100 * (PATH < 4) + PATH % 2 * SIZE / 10
    return run_of(grid(size=[1, 2, 3], cost=[0, 5]), 16, PATH < 2 ** (SIZE + 1), npv=npv)


@pytest.mark.parametrize("by", ["npv", "npv_q10", "npv_cvar10"])
def test_lucky_first_paths_do_not_win(raced, by):
    assert raced.scan("summary").collect().top_k(1, by="npv_mean")["size"].item() == 1
    assert sweep.choices(raced, by=by)["size"].to_list() == [3, 2, 1]
    assert sweep.rank(raced, by=by)["size"].to_list() == [3, 3, 2, 2, 1, 1]
    assert sweep.rank(raced, by=by, group_by="cost", top=1)["size"].to_list() == [3, 3]
    assert sweep.choices(raced, by=by, where="cost=5")["size"].to_list() == [3, 2, 1]


def test_gaps_and_drivers_are_over_shared_paths(raced):
    table = sweep.choices(raced, by="npv")
    assert table["gap_to_best"].to_list() == pytest.approx([0, -10.05, -20.1])
    assert table["gap_to_best"][1] == pytest.approx(
        table.select(pl.mean_horizontal("gap_low", "gap_high"))[1, 0]
    )
    assert table["ties_best"].to_list() == [True, False, False]
    assert not sweep.turning_points(raced, by="npv")["changes"].any()
    assert sweep.effects(raced, by="npv")["mean"][:3].to_list() == pytest.approx(
        [107.55, 117.6, 127.65]
    )
    assert sweep.sensitivity(raced, by="npv")["best_level"].to_list() == ["3", "0"]
    assert sweep.frontier(raced, by="npv").filter("on_frontier")["size"].to_list() == [3]
    assert sweep.compare(raced, by="npv")["difference"].item() == pytest.approx(10.05)


def test_one_path_without_a_rate_does_not_decide():
    irr = np.array([[0.042], [0.03]]) + np.linspace(-0.01, 0.01, 20)
    irr[0, 0] = np.nan
    run = run_of(grid(size=[1, 2]), 20, irr=irr, npv=np.zeros((2, 20)))
    assert sweep.rank(run).select("size", "ties_best").rows() == [(1, True), (2, False)]
    assert sweep.choices(run)["irr_q50"].to_list() == pytest.approx([0.042, 0.03])
    assert sweep.rank(run, by="irr_mean")["size"][0] == 2


def test_a_choice_that_changes_the_site_is_judged_on_the_site():
    limit = pl.col("export_limit_mw")
    run = run_of(
        [Factor({"grid.export_limit_mw": [20, 50]}), *grid(duration_h=[1, 2])],
        annual_profit=10 * limit + pl.col("duration_h"),
        annual_added_profit=100 - limit + pl.col("duration_h"),
    )
    assert sweep.choices(run)["export_limit_mw"][0] == sweep.rank(run)["export_limit_mw"][0] == 50
    assert sweep.rank(run, by="annual_added_profit")["export_limit_mw"][0] == 20
    assert sweep.frontier(run, where="export_limit_mw=20").columns[3] == "annual_added_profit_mean"


def test_a_forecast_that_lowers_the_baseline_does_not_win_by_it():
    poor = (pl.col("forecast") == "recent_days").cast(float)
    run = run_of(
        [Factor({"forecast.method": ["recent_days", "lear"]})],
        annual_profit=100 - 5 * poor,
        annual_added_profit=10 + poor,
    )
    assert sweep.choices(run)["forecast"][0] == "lear"


def test_a_better_choice_within_luck_is_a_tie():
    lead = pl.when(COST == 0).then(-9).when(COST == 1).then(0.1 + PATH % 2 * 2 - 1).otherwise(1)
    run = run_of(grid(size=[1, 2], cost=[0, 1, 2]), 6, npv=(SIZE - 1) * lead)
    table = turns(Decision(run, "npv_mean"))
    assert table.select("changes", "tied").rows() == [(False, False), (True, True), (True, False)]


def test_axes_that_move_together_are_compared_by_their_combinations():
    ways = Factor({"storage.bids": ["q", "q", "s"], "storage.reserve": [True, False, False]})
    table = sweep.sensitivity(run_of([ways], annual_profit=[14, 6, 5]))
    assert table["swing"].to_list() == [9, 9]
    assert table["best_level"][0] == "bids=q, reserve=True"
