"""Priced reserve offers, against cases worked on paper and Germany's real auctions."""

import numpy as np
import pytest

import sweep
from tests.stacks import row_and_steps
from tests.worked import file, hours, reserve, worked

ENGINES = pytest.mark.parametrize("engine", ["fast", "pyomo"])
PEAK = hours((18, 19, 170), rest=50)
"""One MWh can be sold for 120 more than it costs."""
UP = {"direction": "up", "block_h": 24, "sustain_h": 0, "gate": "09:00", "offers": "priced"}


@ENGINES
@pytest.mark.parametrize(("cleared_at", "held", "profit"), [(6, 1, 24 * 6), (4, 0, 120)])
def test_a_cleared_offer_asks_what_the_plan_loses(tmp_path, engine, cleared_at, held, profit):
    """Holding the whole day forgoes 120, or 5 an hour. Refused, the battery sells the peak."""
    series = {"da": [PEAK] * 3, "r": [[10] * 24, [10] * 24, [cleared_at] * 24]}
    row, steps = row_and_steps(
        worked(tmp_path, 3, series, reserve(**UP) | {"solver.engine": engine})
    )
    assert steps["reserve_r_offer_price"].to_list() == pytest.approx([5] * 24, abs=1e-3)
    assert steps["reserve_r_offered_mw"].to_list() == pytest.approx([1] * 24)
    assert steps["reserve_r_mw"].to_list() == pytest.approx([held] * 24)
    assert (row["profit"], row["accepted_share_r"]) == pytest.approx((profit, held))


def test_a_block_that_is_in_no_trades_way_asks_nothing(tmp_path):
    series = {"da": [PEAK] * 3, "r": np.full(72, 40)}
    _, steps = row_and_steps(worked(tmp_path, 3, series, reserve(**UP | {"block_h": 4})))
    assert steps["reserve_r_offer_price"][::4].to_list() == pytest.approx(
        [0] * 4 + [30, 0], abs=1e-3
    )


@pytest.mark.parametrize(("today", "earned"), [(15, 15 * 24), (14, 120)])
def test_paid_as_bid_it_asks_what_has_been_accepted_of_late(tmp_path, today, earned):
    series = {"da": [PEAK] * 9, "r": np.full(216, 10), "top": [*[[15] * 24] * 8, [today] * 24]}
    settings = reserve(**UP, pay="as_bid", marginal_prices=file("top"))
    row, steps = row_and_steps(worked(tmp_path, 9, series, settings))
    assert steps["reserve_r_offer_price"][0] == pytest.approx(15)
    assert row["profit"] == pytest.approx(earned)


def test_what_the_first_auction_refuses_is_offered_in_the_second(tmp_path):
    series = {"da": np.full(72, 50), "a": [[20] * 48, [3] * 24], "b": np.full(72, 8)}
    series["a"] = np.concatenate(series["a"])
    settings = reserve("a", **UP | {"gate": "08:00"}) | reserve("b", **UP)
    row, steps = row_and_steps(worked(tmp_path, 3, series, settings))
    assert steps["reserve_a_offer_price"][0] == pytest.approx(8)
    assert (row["profit_reserve_a"], row["profit_reserve_b"]) == pytest.approx((0, 8 * 24))


def test_a_marginal_price_below_the_mean_is_refused_by_its_row(tmp_path):
    series = {"da": np.full(72, 50), "r": np.full(72, 10), "top": [12] * 30 + [9] + [12] * 41}
    with pytest.raises(
        sweep.InputError, match=r"top.csv.* holds 9 in the row for 2025-01-07 06:00"
    ):
        worked(tmp_path, 3, series, reserve(**UP, marginal_prices=file("top")))


def test_priced_offers_beat_a_flat_share_on_germanys_auctions(data, tmp_path):
    def column(name):
        return {"file": str(data / "series" / "germany_stack_2025.parquet"), "column": name}

    def profit(name, afrr):
        study = {
            "prices": {"timezone": "Europe/Berlin", "day_ahead": column("da"), "end": "2025-09-30"},
            "storage": {"power_mw": 1, "duration_h": 2, "initial_soc": 0.5},
            "reserves": {
                own: {"preset": f"germany_{own}", "prices": column(own)} | more
                for own, more in (("fcr", {}), *((n, afrr(n)) for n in ("afrr_up", "afrr_down")))
            },
        }
        return sweep.run(study, tmp_path / name, workers=1).results().row(0, named=True)

    flat = profit("flat", lambda _: {"price_share": 0.65})
    priced = profit(
        "priced", lambda own: {"offers": "priced", "marginal_prices": column(f"{own}_marginal")}
    )
    assert flat["profit"] < priced["profit"] < profit("sure", lambda _: {})["profit"]
    assert 0.6 < priced["accepted_share_afrr_up"] < 0.95
