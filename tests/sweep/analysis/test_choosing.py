"""Choices apart from assumptions."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import sweep
from sweep.analysis.choosing import choices
from sweep.analysis.comparison import compare
from sweep.analysis.ranking import rank
from sweep.analysis.turning import turning_points
from sweep.study.design import Design
from sweep.study.factor import Factor
from sweep.study.kinds import assumed_axes
from sweep.study.load import load_study
from tests.outcomes import grid, run_of

SIZE, COST = pl.col("size"), pl.col("cost")
NPV = SIZE * (10 - COST) - SIZE**2
"""The best size is 4 at a cost of 2, 2 at 6, and 1 at 9. Over all three it is 2."""
FACTORS = grid(size=[1, 2, 4], cost=[2, 6, 9])


@pytest.fixture(scope="module")
def run():
    return run_of(FACTORS, npv=NPV, annual_profit=NPV)


def test_the_best_choice_is_not_the_luckiest_case(run):
    assert rank(run, by="npv")["size"][0] == 4
    table = choices(run, by="npv")
    assert table.select("size", "cases", "worst", "best").rows() == [
        (2, 3, -2, 12),
        (1, 3, 0, 7),
        (4, 3, -12, 16),
    ]
    assert table["npv_mean"].to_list() == pytest.approx([14 / 3, 10 / 3, 4 / 3])
    assert table["loss_chance"].to_list() == pytest.approx([1 / 3, 0, 1 / 3])
    middle = run.scan("summary").collect().filter(cost=6)["case_id"]
    assert set(table["case_id"]) == set(middle)
    assert choices(run, by="npv", where="cost<=2", top=1)["size"].to_list() == [4]


def test_turning_points(run):
    assert turning_points(run, by="npv").rows() == [
        ("cost", "2", 4, 16, 12, True, True),
        ("cost", "6", 2, 4, 4, False, True),
        ("cost", "9", 1, 0, -2, True, False),
    ]
    assert turning_points(run, where="cost=6").is_empty()


def test_a_study_of_assumptions_alone_has_one_choice():
    table = choices(run_of(grid(cost=[1, 2, 6]), 2, annual_profit=COST + pl.col("path")))
    assert table.select("rank", "annual_profit_mean", "ties_best").rows() == [(1, 3.5, True)]


def test_ties_are_judged_on_each_paths_mean_over_the_assumptions():
    profit = np.random.default_rng(0).normal(size=(2, 3, 9))
    table = choices(run_of(grid(size=[1, 2], cost=[1, 2, 3]), 9, annual_profit=profit))
    second, first = (profit[size - 1].mean(axis=0) for size in table["size"][::-1])
    expected = stats.ttest_rel(second, first).confidence_interval()
    assert table.select("gap_low", "gap_high").row(1) == pytest.approx(expected)


def test_compare_holds_the_assumptions_equal(run):
    cases = {row[0]: row[1:] for row in run.scan("summary").collect()[:, :3].rows()}

    def pair(*named, **options):
        return [cases[case] for case in compare(run, *named, **options)[0, 1:3].row(0)]

    assert pair() == [(2, 6), (1, 6)]
    assert pair("c8") == [(4, 9), (1, 9)]
    assert pair(any_assumptions=True) == [(4, 2), (2, 2)]


def test_an_axis_can_be_reclassified():
    design = Design(choices=["storage.cost"], assumptions=["storage.size"])
    assert choices(run_of(FACTORS, design=design, annual_profit=NPV))["cost"][0] == 2


def test_a_quote_that_goes_with_a_size_is_part_of_the_choice():
    own = Factor({"storage.size": [1, 2], "storage.cost": [9, 2]})
    crossed = Factor({"storage.size": [1, 1, 2, 2], "storage.cost": [9, 2, 9, 2]})
    assert choices(run_of([own], annual_profit=NPV))["cases"].to_list() == [1, 1]
    assert choices(run_of([crossed], annual_profit=NPV))["cases"].to_list() == [2, 2]


def assumed(**design):
    study = {
        "prices": {"day_ahead": {"file": "p.csv"}},
        "scenarios": {"price_multiplier": [1, 2]},
        "strategy": {"name": ["self_schedule", "quantity_bids"]},
        "storage": {"power_mw": {"distribution": "uniform", "min": 1, "max": 2}}
        | {"duration_h": [1, 2], "round_trip_efficiency": [0.8, 0.9]},
        "finance": {"energy_cost_per_kwh": [1, 2], "toll_per_kw_year": [0, 80]},
        "design": {"samples": 2, **design},
    }
    return set(assumed_axes(load_study(study)))


def test_which_axes_are_assumptions():
    usual = {"price_multiplier", "power_mw", "round_trip_efficiency", "energy_cost_per_kwh"}
    assert assumed() == usual
    changed = assumed(choices="round_trip_efficiency", assumptions=["strategy"])
    assert changed == usual - {"round_trip_efficiency"} | {"strategy"}


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"choices": ["power_mw"]}, "is a distribution"),
        ({"choices": ["duration_h"], "assumptions": ["storage.duration_h"]}, "keep one"),
        ({"assumptions": ["storage.duraton_h"]}, "design.assumptions: .* did you mean"),
    ],
)
def test_bad_classifications(design, message):
    with pytest.raises(sweep.InputError, match=message):
        assumed(**design)


def test_a_rate_that_is_one_of_several_gives_way_to_npv():
    flagged = pl.when(SIZE == 1).then(pl.lit("several_rates"))
    run = run_of(grid(size=[1, 2]), irr=[0.6, 0.1], irr_reason=flagged, npv=[-5, 5])
    assert [rank(run, by=by)["size"][0] for by in (None, "irr", "irr_mean")] == [2, 2, 1]


def test_a_large_gap_is_marked():
    gap = pl.when(SIZE == 2, COST == 9, pl.col("path") == 7).then(0.02).otherwise(1e-5)
    run = run_of(FACTORS, 50, annual_profit=NPV, gap=gap)
    assert rank(run).filter("stopped_short").select("size", "cost").rows() == [(2, 9)]
    assert choices(run).filter("stopped_short")["size"].to_list() == [2]
