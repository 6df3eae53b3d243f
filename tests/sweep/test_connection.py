"""Grid terms that change, and reserve products' rules, against cases worked on paper."""

from datetime import UTC, datetime

import numpy as np
import pytest

import sweep
from tests.stacks import row_and_steps
from tests.worked import MONDAY, file, hours, reserve, worked

PEAKS = hours((12, 13, 150), (20, 21, 90), rest=50)
SATURDAY, JULY = datetime(2025, 1, 11, tzinfo=UTC), datetime(2025, 7, 7, tzinfo=UTC)
PERFECT = {"forecast.method": "perfect"}
FLAT = {"da": np.full(24, 50), "r": np.full(24, 10)}


def profit(folder, series, settings, opens=MONDAY, days=1):
    run = worked(folder, days, series, PERFECT | settings, days, opens)
    return run.results()["profit"].item()


@pytest.mark.parametrize(
    ("window", "opens", "earned"),
    [
        ({"hours": "10-16"}, MONDAY, 40),
        ({"hours": "10-12"}, MONDAY, 140),
        ({"hours": "20-13"}, MONDAY, 0),
        ({"hours": "12:30-13"}, MONDAY, 40),
        ({"hours": "10-16", "days": "weekdays"}, SATURDAY, 140),
        ({"days": "weekends"}, SATURDAY, 0),
        ({"hours": "10-16", "months": "4-9"}, MONDAY, 140),
        ({"hours": "10-16", "months": "4-9"}, JULY, 40),
        ({"months": "11-2"}, MONDAY, 0),
    ],
)
def test_a_window_holds_at_its_own_times(tmp_path, window, opens, earned):
    settings = {"grid.windows.shut": window | {"export_limit_mw": 0}}
    assert profit(tmp_path, {"da": PEAKS}, settings, opens) == pytest.approx(earned)


@pytest.mark.parametrize("engine", ["fast", "pyomo"])
def test_overlapping_terms_take_the_tightest_limit_and_the_sum_of_fees(tmp_path, engine):
    series = {"da": PEAKS, "limit": hours((20, 21, 0.25), rest=9), "fee": hours((12, 13, 7))}
    settings = {
        "grid.export_limit_mw": file("limit"),
        "grid.export_fee_per_mwh": file("fee"),
        "grid.windows.a": {"hours": "10-16", "export_limit_mw": 0.8, "export_fee_per_mwh": 2},
        "grid.windows.b": {"hours": "12-22", "export_limit_mw": 0.5, "export_fee_per_mwh": 1},
        "solver.engine": engine,
    }
    assert profit(tmp_path, series, settings) == pytest.approx(0.5 * (100 - 10) + 0.25 * (40 - 1))


def test_a_window_binds_a_reserve_for_its_whole_block(tmp_path):
    settings = reserve(direction="up", block_h=4, sustain_h=0)
    settings |= {
        "grid.windows.a": {"hours": "7-9", "export_limit_mw": 0.25},
        "grid.import_limit_mw": 0,
    }
    assert profit(tmp_path, FLAT, settings) == pytest.approx(10 * (16 + 8 * 0.25))


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        (
            {"grid.windows.a": {"hours": "10 to 16", "export_limit_mw": 0}},
            "give a start and an end",
        ),
        ({"grid.windows.a": {"months": "4-13", "export_limit_mw": 0}}, "numbers from 1 to 12"),
        ({"grid.windows.a": {"hours": "10-16"}}, "sets nothing"),
        ({"grid.export_limit_mw": file("limit")}, "holds -1 in the row for 2025-01-06 05:00"),
    ],
)
def test_bad_terms_are_refused_with_their_cause(tmp_path, settings, said):
    with pytest.raises(sweep.InputError, match=said):
        profit(tmp_path, {"da": PEAKS, "limit": hours((5, 6, -1), rest=1)}, settings)


@pytest.mark.parametrize(
    ("preset", "mw"),
    [
        ("ercot_non_spin", 0.5),
        ("ercot_ecrs", 1),
        ("ercot_rtc_non_spin", 0.25),
        ("germany_afrr_up", 0.5),
    ],
)
def test_hours_cap_what_is_sold_or_must_be_held(tmp_path, preset, mw):
    """The store holds 1 of its 2 MWh, and cannot charge."""
    settings = reserve(preset=preset, block_start_hour=0) | {"grid.import_limit_mw": 0}
    assert profit(tmp_path, FLAT, settings) == pytest.approx(240 * mw)


def test_britains_extra_power_is_kept_in_the_opposite_direction(tmp_path):
    """Alone, all the power is sold. Together, each MW takes 1.4 MW of both ratings."""
    keys = {"sustain_h": 0, "block_start_hour": 0}
    low, high = (reserve(n, preset=f"britain_dr_{n}", **keys) for n in ("low", "high"))
    series = {"da": FLAT["da"], "low": FLAT["r"], "high": FLAT["r"]}
    assert profit(tmp_path / "one", series, low) == pytest.approx(240)
    assert profit(tmp_path / "both", series, low | high) == pytest.approx(2 * 240 / 1.4)


def test_a_presets_blocks_follow_its_own_markets_clock(tmp_path):
    """In Paris, EFA blocks start at midnight. Every other one pays."""
    opens = datetime(2025, 1, 5, 23, tzinfo=UTC)
    series = {"da": FLAT["da"], "r": np.tile([7, -7], 3).repeat(4)}
    settings = PERFECT | reserve(preset="britain_dc_low") | {"prices.timezone": "Europe/Paris"}
    run = worked(tmp_path, 1, series, settings, opens=opens)
    assert run.results()["profit"].item() == pytest.approx(7 * 12)
    assert any("britain_dc_low follow Europe/London" in note for note in run.caveats())


def test_a_preset_says_when_it_is_used_outside_its_dates(tmp_path):
    notes = " ".join(worked(tmp_path, 1, FLAT, PERFECT | reserve(preset="ercot_rtc_rrs")).caveats())
    assert "ercot_rtc_rrs hold from 5 December 2025, but the period is 2025-01-06" in notes


@pytest.mark.parametrize("engine", ["fast", "pyomo"])
def test_a_block_may_be_shorter_than_the_day_ahead_step(tmp_path, engine):
    series = {"da": hours((0, 1, 150), rest=50), "r": np.tile([20, -20], 24)}
    settings = reserve(direction="up", block_h=0.5, sustain_h=0) | {"solver.engine": engine}
    row, steps = row_and_steps(worked(tmp_path, 1, series, PERFECT | settings))
    assert (row["profit_da"], row["profit_reserve_r"]) == pytest.approx((100, 23 * 10))
    assert steps["discharge_mw"][:2].to_list() == pytest.approx([1, 1])
