"""Ties, hourly products, yearly caps and later markets, against cases worked on paper."""

import numpy as np
import pytest

import sweep
from tests.stacks import row_and_steps
from tests.worked import file, hours, reserve, worked

PERFECT = {"forecast.method": "perfect"}
LOSSY = {"storage.round_trip_efficiency": 0.81, "storage.initial_soc": 0}
SAME = {"markets.sessions.a": {"prices": file("da"), "gate": "15:00", "day_before": True}}


@pytest.mark.parametrize("engine", ["fast", "pyomo"])
@pytest.mark.parametrize("more", [{}, {"storage.ramp_per_min": 0.016}, {"strategy.name": "hybrid"}])
def test_a_battery_beside_a_curtailed_farm_does_not_cycle_for_nothing(tmp_path, engine, more):
    series = {"da": np.full(24, 50), "sun": hours((8, 16, 1))}
    farm = {"generation.solar_mw": 4, "generation.solar": file("sun"), "grid.export_limit_mw": 2}
    run = worked(tmp_path, 1, series, PERFECT | LOSSY | farm | more | {"solver.engine": engine})
    assert run.results().select("cycles", "added_profit").row(0) == pytest.approx((1, 50 * 1.8))


@pytest.mark.parametrize("valued", ["hourly day", "both days"])
@pytest.mark.parametrize(
    "more", [{}, {"storage.self_discharge_per_h": 0.001}, {"solver.engine": "pyomo"}]
)
def test_an_hourly_product_stays_hourly_beside_quarter_hours(tmp_path, valued, more):
    """Paid to consume, the battery would otherwise turn round within each hour."""
    hourly, quarters = hours((10, 14, -100), rest=20), np.tile([40, 55, 70, 85], 24)
    settings = PERFECT | LOSSY | more | {"storage.duration_h": 0.5}
    alone = worked(tmp_path / "hours", 1, {"da": hourly}, settings).results()["profit"].item()
    settings |= {"prices.end": "2025-01-06"} if valued == "hourly day" else {}
    series = {"da": np.concatenate([hourly.repeat(4), quarters])}
    _, steps = row_and_steps(worked(tmp_path / "mixed", 2, series, settings, valued=2))
    first = steps.filter(steps["day"] == steps["day"][0])
    assert first["profit"].sum() == pytest.approx(alone, rel=1e-3)  # losses compound by the step
    assert not np.ptp(first["charge_mw"].to_numpy().reshape(24, -1), axis=1).round(9).any()
    assert valued == "hourly day" or steps["profit"][96:].sum() > 100


def test_outflow_comes_before_a_reserve_when_the_sun_fails(tmp_path):
    series = {"da": [hours((9, 10, 200), rest=50)] * 3, "r": np.full(72, 30)}
    series["sun"] = [hours((8, 16, 1))] * 2 + [hours()]
    settings = reserve(direction="down", block_h=4, sustain_h=0) | {"storage.outflow_mw": 0.2}
    settings |= {
        "generation.solar_mw": 2,
        "generation.solar": file("sun"),
        "grid.import_limit_mw": 0.3,
    }
    row, steps = row_and_steps(worked(tmp_path, 3, series, settings))
    level = 1 + (steps["charge_mw"] - steps["discharge_mw"] - 0.2).cum_sum()
    np.testing.assert_allclose(steps["stored_mwh"], level, atol=1e-6)
    assert row["unserved_mwh"] == 0 and steps["grid_mw"].min() >= -0.3 - 1e-9

    with pytest.raises(sweep.RunError, match=r"no schedule keeps \[grid\] and storage.outflow_mw"):
        worked(tmp_path / "none", 3, series, settings | {"grid.import_limit_mw": 0})


def test_imbalance_cost_grows_with_the_battery(tmp_path):
    auction = np.tile(hours((3, 4, 10), (19, 20, 90), rest=50), (5, 1))
    auction[-1, 19] = np.nan
    settings = {"markets.sessions.a": SAME["markets.sessions.a"] | {"prices": file("auction")}}
    settings |= {"storage.power_mw": [1, 100], "markets.surplus_penalty": 0.1}
    run = worked(tmp_path, 5, {"da": np.full(120, 50), "auction": auction}, settings)
    assert run.results()["imbalance_cost"].to_list() == pytest.approx([5, 500])


@pytest.mark.parametrize(
    "more", [{}, SAME, {"strategy.horizon_days": 2}, {"solver.engine": "pyomo"}]
)
def test_a_yearly_cap_goes_to_the_best_days_with_or_without_a_later_market(tmp_path, more):
    """Five days may make two cycles."""
    series = {"da": [hours((18, 20, 50 + spread), rest=50) for spread in (90, 10, 20, 30, 70)]}
    cap = {"storage.max_cycles_per_year": 146, "storage.initial_soc": 0}
    row = worked(tmp_path, 5, series, PERFECT | cap | more, valued=5).results().row(0, named=True)
    assert (row["profit"], row["cycles"]) == pytest.approx((2 * (90 + 70), 2))


@pytest.mark.parametrize(
    ("name", "zone", "cap"),
    [
        ("germany.csv", "Europe/Berlin", 365),
        ("ercot_north_2012_2025.parquet", "America/Chicago", 50),
    ],
)
def test_a_yearly_cap_nears_the_whole_years_optimum_and_beats_a_daily_one(
    data, tmp_path, name, zone, cap
):
    prices = {"file": str(data / "series" / name), "column": "da"}
    study = {
        "prices": {
            "timezone": zone,
            "day_ahead": prices,
            "start": "2024-01-17",
            "end": "2024-12-31",
        },
        "storage": {"power_mw": 1, "duration_h": 2, "round_trip_efficiency": 0.88},
    }

    def profit(**more):
        given = {key.replace("__", "."): value for key, value in more.items()}
        row = sweep.run(study, tmp_path, workers=1, overrides=given).results().row(0, named=True)
        assert row["cycles"] <= cap * 350 / 365 + 1e-6
        return row["profit"]

    seeing = {"forecast__method": "perfect", "storage__max_cycles_per_year": cap}
    assert profit(**seeing) > 0.95 * profit(**seeing, strategy__horizon_days="all")
    assert profit(storage__max_cycles_per_year=cap) > profit(storage__max_cycles_per_day=cap / 365)


def test_a_later_stage_that_loses_money_gets_a_note(tmp_path):
    """Yesterday's real-time spike does not come again."""
    day = hours((18, 19, 90), rest=50)
    series = {"da": [day] * 4, "rt": [day, day + hours((3, 4, 500)), day, day - hours((3, 4, 10))]}
    settings = {"strategy.name": "quantity_bids", "prices.real_time": file("rt")}
    notes = " ".join(worked(tmp_path, 4, series, settings).caveats())
    assert "Real-time trades lose money on average: 25% of what the rest earns." in notes


def test_a_class_bids_again_in_an_auction_and_in_real_time(tmp_path):
    tmp_path.joinpath("mine.py").write_text(
        """
import numpy as np, sweep

class Late:
    def bid(self, gate):
        return sweep.Orders(np.zeros(24))

    def rebid(self, gate):
        assert len(gate.published("day_ahead")) == 96 and len(gate.published("real_time")) <= 72
        if gate.market == "intraday_a":
            return gate.optimise(intraday_a=gate.published("day_ahead")[-24:])
        assert gate.market == "real_time" and gate.position_mw[18] == 1
        sold = 1.0 * (np.arange(24) == 0)
        return sweep.Orders(sold, limit_price=np.full(24, 100))
"""
    )
    day = hours((3, 4, 10), (18, 19, 90), rest=50)
    settings = SAME | {"strategy.name": "mine.py:Late", "prices.real_time": file("rt")}
    for spike, earned in (99, 0), (300, 300):
        series = {
            "da": [hours(rest=50)] * 3 + [day],
            "rt": [day] * 3 + [hours((0, 1, spike), rest=0)],
        }
        row = worked(tmp_path, 4, series, settings).results().row(0, named=True)
        assert (row["profit_da"], row["profit_intraday"]) == pytest.approx((0, 80))
        assert row["profit_rt"] == pytest.approx(earned)
