import numpy as np
import polars as pl
import pytest
from scipy import stats

from sweep.analysis.comparison import compare
from sweep.analysis.differences import differences, with_interval
from sweep.study.errors import InputError
from tests.outcomes import grid, run_of

PROFIT = np.random.default_rng(0).normal([[0], [3], [1]], 1, (3, 12))


def interval(run, *cases, **options):
    return compare(run, *cases, **options).select("low", "high").row(0)


def test_cases_on_the_same_paths_get_the_paired_interval():
    run = run_of(grid(size=[1, 2, 3]), 12, annual_profit=PROFIT)
    expected = stats.ttest_rel(PROFIT[0], PROFIT[1]).confidence_interval(0.9)
    assert interval(run, "c0", "c1", confidence=0.9) == pytest.approx(expected)
    assert compare(run).select("first", "second", "better").row(0) == ("c1", "c2", "first")
    assert compare(run, "c0").select("second", "better").row(0) == ("c1", "second")
    assert compare(run, "c2", "c0")["share_ahead"][0] == (PROFIT[2] > PROFIT[0]).mean()


def test_cases_with_unequal_paths_are_paired_on_those_they_share():
    run = run_of(grid(size=[12, 5, 1]), 12, pl.col("path") < pl.col("size"), annual_profit=PROFIT)
    shared = stats.ttest_rel(PROFIT[0, :5], PROFIT[1, :5])
    assert interval(run, "c0", "c1") == pytest.approx(shared.confidence_interval())
    assert compare(run, "c0", "c1")["first_mean"].item() == pytest.approx(PROFIT[0, :5].mean())
    against_one = stats.ttest_1samp(PROFIT[0] - PROFIT[2, 0], 0)
    assert interval(run, "c0", "c2") == pytest.approx(against_one.confidence_interval())


@pytest.mark.parametrize(("paths", "confidence"), [(3, 0.95), (30, 0.95), (10, 0.8)])
def test_intervals_cover_a_known_mean_at_their_stated_rate(paths, confidence):
    generator, trials = np.random.default_rng(paths), 5000
    luck = generator.lognormal(3, 1, (trials, 1, paths))
    profit = luck + generator.normal([[2.0], [0.0]], 1, (trials, 2, paths))
    run = run_of(grid(trial=range(trials), size=[1, 2]), paths, annual_profit=profit)
    ids = run.scan("summary").collect()["case_id"]
    pairs = pl.DataFrame({"case_id": ids[::2], "other": ids[1::2]})
    table = differences(run.scan("results"), pl.col("annual_profit"), pairs)
    table = with_interval(table, 1 - confidence)
    covered = ((table["low"] <= 2) & (table["high"] >= 2)).mean()
    assert abs(covered - confidence) < 3 * np.sqrt(confidence * (1 - confidence) / trials)


def test_lost_paths_stay_in_the_comparison():
    run = run_of(grid(size=[1, 2]), 2, irr=[[0.3, np.nan], [0.1, 0.1]])
    assert compare(run, "c0", "c1")["difference"][0] == pytest.approx(-0.45)


def test_one_path_gives_a_difference_and_no_verdict():
    table = compare(run_of(grid(size=[1, 2]), annual_profit=[1, 3]))
    assert table.select("difference", "low", "better").row(0) == (2, None, None)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "two finished cases"),
        ({"first": "nope"}, "no finished case 'nope'"),
        ({"confidence": 95}, "give a fraction"),
        ({"first": "c0", "second": "c0", "by": "annual_profit_q10"}, "cannot be compared"),
    ],
)
def test_bad_requests(asked, message):
    with pytest.raises(InputError, match=message):
        compare(run_of([], annual_profit=[1]), **asked)
