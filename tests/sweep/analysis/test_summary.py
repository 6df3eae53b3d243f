import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

from sweep.runs.summary import summarise


def one_case(**figures):
    results = pl.DataFrame(figures).with_row_index("path").with_columns(case_id=pl.lit("a"))
    return summarise(results, []).row(0, named=True)


def test_statistics_agree_with_numpy_and_scipy():
    npv = np.random.default_rng(0).normal(5, 10, 25)
    worst = np.sort(npv)
    assert one_case(npv=npv, cycles=npv * 2) == pytest.approx(
        {
            "case_id": "a",
            "paths": 25,
            "npv_mean": npv.mean(),
            "npv_se": stats.sem(npv),
            "npv_q10": np.quantile(npv, 0.1),
            "npv_q50": np.median(npv),
            "npv_q90": np.quantile(npv, 0.9),
            "npv_cvar10": (worst[0] + worst[1] + worst[2] / 2) / 2.5,
            "loss_chance": (npv < 0).mean(),
            "cycles_mean": npv.mean() * 2,
        }
    )


def test_one_path_has_no_standard_error():
    row = one_case(profit=[0.1])
    assert row["profit_se"] is None
    assert row["profit_mean"] == row["profit_q10"] == row["profit_cvar10"] == 0.1


def test_a_missing_irr_is_the_worst_outcome():
    row = one_case(irr=[0.2, None, 0.1, None], irr_reason=[None, "never_recovered"] * 2)
    assert row["irr_mean"] == pytest.approx((0.3 - 2) / 4)
    assert (row["irr_q10"], row["irr_cvar10"], row["irr_null_share"]) == (-1, -1, 0.5)


def test_no_investment_is_no_loss():
    row = one_case(
        npv=[5.0, 6.0], irr=pl.Series([None] * 2, dtype=float), irr_reason=["no_investment"] * 2
    )
    assert (row["irr_mean"], row["irr_q10"], row["loss_chance"]) == (None, None, 0)


def test_a_payback_that_never_comes_is_the_longest():
    row = one_case(payback_years=[None, 4.0, 8.0])
    assert [row[f"payback_years_{name}"] for name in ("mean", "q50", "q90")] == [None, 8, None]


def test_a_case_does_not_depend_on_its_chunk():
    counts = [1, 300, 7, 1, 300, 9, 9, 9]
    case = np.repeat(np.arange(len(counts)), counts)
    profit = np.random.default_rng(0).lognormal(10, 2, len(case))
    results = pl.DataFrame({"case_id": (9 - case).astype(str), "size": case, "profit": profit})
    whole = summarise(results, ["size"])
    assert whole["paths"].to_list() == counts
    parts = [summarise(part, ["size"]) for part in [results[:0], *results.partition_by("case_id")]]
    assert_frame_equal(pl.concat(parts), whole, check_exact=True)
