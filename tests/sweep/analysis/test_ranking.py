import numpy as np
import polars as pl
import pytest

from sweep.analysis.frontier import frontier
from sweep.analysis.ranking import rank
from sweep.study.errors import InputError
from tests.outcomes import grid, run_of

SIZE = pl.col("size")


@pytest.fixture(scope="module")
def run():
    factors = grid(size=[1, 2, 4], loss=[0.1, 0.8 + 0.08 / 3], kind=["[red]", "a,b"])
    profit = SIZE * 10 - pl.col("loss") + (pl.col("kind") == "a,b") * 3 + pl.col("path")
    return run_of(factors, 3, annual_profit=profit)


def test_best_first_within_groups(run):
    table = rank(run, group_by="kind", top=2)
    assert table.select("rank", "kind", "size", "ties_best").rows() == [
        (1, "a,b", 4, True),
        (2, "a,b", 4, False),
        (1, "[red]", 4, True),
        (2, "[red]", 4, False),
    ]
    assert table["gap_to_best"].to_list() == pytest.approx([0, -0.7 - 0.08 / 3] * 2)


@pytest.mark.parametrize(
    ("where", "count"),
    [
        ("size=1,4", 8),
        ("storage.size >= 2", 8),
        (["size!=1", "kind=[red]"], 4),
        ("kind=a,b", 6),
        ("loss=0.826667", 6),
        ("loss<0.826667", 6),
        ("annual_profit>40", 4),
        ({"size": [1, 2], "kind": "a,b"}, 4),
        (SIZE > 2, 4),
    ],
)
def test_filters(run, where, count):
    assert rank(run, where=where).height == count


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"by": "anual_profit"}, "did you mean annual_profit"),
        ({"by": "irr"}, r"needs a \[finance\] table"),
        ({"where": "sise=1"}, "did you mean size"),
        ({"where": "size"}, "cannot read the condition"),
        ({"where": "size=big"}, "is a number"),
        ({"where": "size>1,5"}, "one number"),
        ({"where": "kind>1"}, "not a number"),
        ({"where": "size=3"}, "no finished case"),
        ({"where": pl.col("nothing") > 1}, "cannot apply"),
        ({"group_by": ["paths"]}, "no axis 'paths'"),
        ({"top": 0}, "1 or more"),
    ],
)
def test_bad_requests(run, asked, message):
    with pytest.raises(InputError, match=message):
        rank(run, **asked)


def test_pairing_tells_a_small_steady_lead_from_a_large_lucky_one():
    luck = np.random.default_rng(0).normal(0, 1000, 40)
    swings = np.tile([300, -300], 20)
    table = rank(
        run_of(
            grid(size=[1, 2, 3]),
            40,
            annual_profit=luck + np.vstack([swings - 20, swings * 0, swings * 0 - 1]),
        )
    )
    assert table.select("size", "ties_best").rows() == [(2, True), (3, False), (1, True)]


def test_equal_cases_are_seldom_told_apart():
    profit = np.random.default_rng(0).normal(size=(400 * 20, 10))
    run = run_of(grid(trial=range(400), size=range(20)), 10, annual_profit=profit)
    assert rank(run, group_by="trial").filter(SIZE == 0)["ties_best"].mean() >= 0.95


def test_ties_are_unknown_on_one_path_or_by_a_quantile(run):
    single = run_of(grid(size=[1, 2, 3]), annual_profit=[5, 5, 1])
    assert rank(single)["ties_best"].to_list() == [True, True, None]
    assert rank(run, by="annual_profit_q10", top=2)["ties_best"].to_list() == [True, None]


def test_one_case_and_none():
    assert rank(run_of([], 2, annual_profit=[1, 2]))["ties_best"].to_list() == [True]
    assert rank(run_of(grid(size=[1]), keep=False, annual_profit=[1])).is_empty()


def test_the_default_figure_suits_the_run():
    def best(by=None, **figures):
        return rank(run_of(grid(size=[1, 2]), annual_profit=[9, 1], **figures), by=by)["size"][0]

    assert best(npv=[5, 1], irr=[np.nan, -0.5]) == 2
    free = pl.when(SIZE == 2).then(pl.lit("no_investment"))
    assert best(npv=[1, 5], irr=[0.5, np.nan], irr_reason=free) == 2
    assert best(annual_added_profit=[0.5, np.nan]) == 2
    assert best("payback_years", payback_years=[7, 3]) == 2
    assert best("loss_chance", npv=[-1, 1]) == 2


@pytest.mark.parametrize(("risk", "sign"), [(None, 1), ("loss_chance", -1)])
def test_the_frontier_holds_the_cases_that_none_beats(risk, sign):
    npv = np.random.default_rng(3).integers(-3, 6, (300, 4))
    table = frontier(run_of(grid(size=range(300)), 4, npv=npv), by="npv", risk=risk)
    points = table[:, 2:4].to_numpy() * [1, sign]
    beaten = [((points >= p).all(axis=1) & (points > p).any(axis=1)).any() for p in points]
    assert (~table["on_frontier"]).to_list() == beaten


def test_the_frontier_trades_return_for_safety():
    run = run_of(
        grid(size=[1, 2, 3, 4, 5]), 2, annual_profit=[[0, 10], [3, 4], [2, 4], [3, 4], [1, 8]]
    )
    assert frontier(run).filter("on_frontier")["size"].to_list() == [1, 5, 2, 4]
