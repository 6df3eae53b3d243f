"""Studies with regulation and a load, on ERCOT's prices and on synthetic paths."""

import numpy as np
import polars as pl
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import sweep

POWER_MW, ENERGY_MWH, ETA = 10, 20, 0.9
HOURS = 214 * 24


def ercot(file, folder, storage=None, last="2024-10-31", regulation=True, **strategy):
    columns = {"day_ahead": "da"}
    if regulation:
        columns |= {"regulation_up": "reg_up", "regulation_down": "reg_down"}
    sources = {name: {"file": str(file), "column": column} for name, column in columns.items()}
    study = {
        "prices": {"timezone": "America/Chicago", "end": last, **sources},
        "forecast": {"method": strategy.pop("forecast", "perfect")},
        "strategy": strategy,
        "storage": {
            "power_mw": POWER_MW,
            "energy_mwh": ENERGY_MWH,
            "round_trip_efficiency": ETA**2,
            "initial_soc": 1,
            **(storage or {}),
        },
    }
    run = sweep.run(study, folder, workers=1)
    row = run.results().row(0, named=True)
    return row, run.dispatch(row["case_id"])


def independent_profit(table, exclusive=False):
    """The market participation LP, from full to full. Columns: c, d, e, up, down, charging."""
    n = table.height
    one, lag = sparse.eye_array(n), sparse.eye_array(n, k=-1)
    full_at_first = np.eye(1, n)[0] * ENERGY_MWH
    rules = [
        ([-ETA * one, one / ETA, one - lag, None, None, None], full_at_first, full_at_first),
        ([-one, one, None, one, None, None], -np.inf, POWER_MW),
        ([one, -one, None, None, one, None], -np.inf, POWER_MW),
        ([None, None, one, -one / ETA, None, None], 0, np.inf),
        ([None, None, one, None, ETA * one, None], -np.inf, ENERGY_MWH),
        ([one, None, None, None, None, -POWER_MW * one], -np.inf, 0 if exclusive else np.inf),
        ([None, one, None, None, None, POWER_MW * one], -np.inf, POWER_MW if exclusive else np.inf),
    ]
    blocks, *sides = zip(*rules, strict=True)
    low, high = (np.concatenate([np.broadcast_to(own, n) for own in side]) for side in sides)
    least = np.zeros(6 * n)
    least[3 * n - 1] = ENERGY_MWH
    most = np.repeat([POWER_MW, POWER_MW, ENERGY_MWH, np.inf, np.inf, 1], n)
    price, up, down = (table[name].to_numpy() for name in ("da", "reg_up", "reg_down"))
    solved = milp(
        -np.concatenate([-price, price, 0 * price, up, down, 0 * price]),
        constraints=LinearConstraint(sparse.block_array(blocks), low, high),
        bounds=Bounds(least, most),
        integrality=np.repeat([0, 0, 0, 0, 0, exclusive], n),
        options={"mip_rel_gap": 1e-9},
    )
    return -solved.fun


@pytest.fixture
def file(data):
    return data / "series/ercot_west_regulation.csv"


def test_seven_months_at_once_earn_what_an_independent_lp_does(file, tmp_path):
    row, _ = ercot(file, tmp_path, {"simultaneous": "allowed"}, horizon_days="all")
    assert row["profit"] == pytest.approx(independent_profit(pl.read_csv(file)[:HOURS]), rel=1e-8)
    parts = [row[f"profit_{market}"] for market in ("da", "regulation_up", "regulation_down")]
    assert min(parts) > 0 and sum(parts) == pytest.approx(row["profit"])


def test_a_real_battery_earns_what_an_independent_milp_does_day_by_day(file, tmp_path):
    row, _ = ercot(file, tmp_path, last="2024-04-30")
    days = pl.read_csv(file)[: 30 * 24].iter_slices(24)
    expected = sum(independent_profit(day, exclusive=True) for day in days)
    assert row["profit"] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("headroom", ["standard", "strict"])
@pytest.mark.parametrize("forecast", ["perfect", "recent_days"])
def test_calling_all_capacity_for_a_step_breaks_no_limit(file, tmp_path, forecast, headroom):
    _, steps = ercot(file, tmp_path, forecast=forecast, regulation_headroom=headroom)
    up, down, stored = steps["regulation_up_mw"], steps["regulation_down_mw"], steps["stored_mwh"]
    net = steps["discharge_mw"] - steps["charge_mw"]
    assert min(up.mean(), down.mean()) > 1
    assert max((net + up).max(), (down - net).max()) <= POWER_MW + 1e-7
    assert (stored - up / ETA).min() >= -1e-7
    assert (stored + down * ETA).max() <= ENERGY_MWH + 1e-7
    if headroom == "strict":  # the step is run again at its called power, with that power's losses
        for called in ((net + up).to_numpy(), (net - down).to_numpy()):
            level = stored.shift(fill_value=ENERGY_MWH) - called * np.where(
                called > 0, 1 / ETA, ETA
            )
            assert level.is_between(-1e-7, ENERGY_MWH + 1e-7).all()


@pytest.mark.parametrize("forecast", ["perfect", "recent_days"])
def test_zero_regulation_prices_give_the_energy_only_result(file, tmp_path, forecast):
    pl.read_csv(file).with_columns(reg_up=0.0, reg_down=0.0).write_csv(tmp_path / "zero.csv")
    zero, steps = ercot(tmp_path / "zero.csv", tmp_path / "zero", forecast=forecast)
    plain, own = ercot(file, tmp_path / "plain", regulation=False, forecast=forecast)
    assert zero["profit"] == pytest.approx(plain["profit"], rel=1e-12)
    assert steps["stored_mwh"].to_numpy() == pytest.approx(own["stored_mwh"].to_numpy())
    assert steps["regulation_up_mw"].sum() == steps["regulation_down_mw"].sum() == 0


@pytest.mark.parametrize("method", ["copula", "bootstrap"])
def test_synthetic_paths_carry_regulation_and_load(tmp_path, method):
    study = sweep.init("regulation", tmp_path)
    overrides = {
        "prices.start": "2025-03-01",  # with the spring clock change
        "prices.end": "2025-03-20",
        "scenarios.method": method,
        "scenarios.paths": 2,
        "storage.duration_h": 2,
        "storage.power_mw": 40,
    }
    run = sweep.run(study, workers=1, overrides=overrides)
    results = run.results()
    for name in ("profit_regulation_up", "profit_regulation_down", "bill_without_storage"):
        assert results[name].min() > 0 and results[name].n_unique() > 1
    for row in results.iter_rows(named=True):
        steps = run.dispatch(row["case_id"], row["path"])
        assert steps["net_load_mw"].min() == pytest.approx(0, abs=1e-6)
        assert steps["profit"].sum() == pytest.approx(row["profit"])
        assert row["bill_with_storage"] == pytest.approx(
            steps["net_load_mw"].dot(steps["day_ahead"])
        )
        assert row["bill_without_storage"] - row["bill_with_storage"] == pytest.approx(
            row["profit_da"]
        )
        assert (row["withheld_mwh"] > 0) == (row["forecast"] == "weighted_days")


@pytest.mark.parametrize("forecast", ["reduced_history", "arima", "lear"])
def test_fitted_forecasts_cover_regulation_and_load(tmp_path, forecast):
    overrides = {
        "prices.start": "2025-03-01",
        "prices.end": "2025-03-03",
        "forecast.method": [forecast, "perfect"],
        "storage.duration_h": 2,
    }
    run = sweep.run(sweep.init("regulation", tmp_path), workers=1, overrides=overrides)
    foreseen, perfect = run.results()["profit"]
    assert 0.5 * perfect < foreseen < perfect
