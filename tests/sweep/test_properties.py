"""What must hold of any study, on seeded random mixes of every feature of trading."""

import os
from dataclasses import replace

import numpy as np
import pytest

from solvers.markets.figures import STEPS, TOTALS
from tests.mixes import HOURS, PRICES, RESERVE_PRICES, VALUED_HOURS, file, random_mix

FIRST, COUNT = map(int, os.environ.get("SWEEP_MIXES", "0,12").split(","))
SIZES = {"power_mw", "solar_mw", "max_mw", "inflow_mw", "outflow_mw"}
SIZES |= {"export_limit_mw", "import_limit_mw"}
COSTS = {"wear_cost_per_mwh", "holding_cost_per_mwh_h", "undelivered_penalty_per_mwh"}
COSTS |= {"import_fee_per_mwh", "export_fee_per_mwh"}


def mixes(number):
    """Each property has mixes of its own."""
    return pytest.mark.parametrize("seed", [1000 * number + n for n in range(FIRST, FIRST + COUNT)])


def is_quick(mix):
    """Minimum powers need a MILP for each day and gate."""
    study = mix.study
    hard = "min_discharge_share" in study["storage"] or "ramp_per_min" in study["storage"]
    priced = (
        study["strategy"]["name"] == "price_quantity_bids" or "cvar_weight" in study["strategy"]
    )
    return not (hard and (priced or study["strategy"]["name"] == "hybrid"))


def is_blind(mix):
    return mix.study["forecast"]["method"] != "perfect"


@mixes(1)
def test_every_column_scales_as_declared_when_every_mw_does(seed, tmp_path):
    mix = random_mix(seed, tmp_path, is_quick)
    small, small_steps = mix.operate(tmp_path)
    large, large_steps = mix.times(3, SIZES, ["load", "limit"]).operate(tmp_path)
    for name in small.keys() - {"profit"}:
        factor = 3 if TOTALS[name].scales else 1
        assert large[name] == pytest.approx(factor * small[name], rel=1e-6, abs=1e-3), name
    for name in small_steps:
        expected = (3 if STEPS[name].scales else 1) * small_steps[name]
        np.testing.assert_allclose(large_steps[name], expected, 1e-5, 1e-2, err_msg=name)


@mixes(2)
def test_doubling_all_prices_and_costs_doubles_profit(seed, tmp_path):
    mix = random_mix(seed, tmp_path, is_quick)
    doubled = mix.times(2, COSTS, [*PRICES, *RESERVE_PRICES])
    assert doubled.operate(tmp_path)[0]["profit"] == pytest.approx(
        2 * mix.operate(tmp_path)[0]["profit"], rel=1e-6
    )


@mixes(3)
def test_a_later_market_at_identical_prices_changes_nothing(seed, tmp_path):
    """Without foresight it would bring news, and ramps stop at midnight where gates follow."""

    def accept(mix):
        study, strategy = mix.study, mix.study["strategy"]
        plain = "market" not in strategy and "ramp_per_min" not in study["storage"]
        late = any(own.get("gate") == "14:00" for own in study.get("reserves", {}).values())
        plain &= not (late and "real_time" in strategy)  # then it makes room for the late reserve
        return plain and not is_blind(mix) and "sessions" not in study.get("markets", {})

    mix = random_mix(seed, tmp_path, lambda own: accept(own) and is_quick(own))
    same = {"prices": mix.study["prices"]["day_ahead"], "gate": "15:00", "day_before": True}
    alone, _ = mix.operate(tmp_path)
    both, _ = mix.changed("markets", sessions={"same": same}).operate(tmp_path)
    assert both["intraday_sold_mwh"] == pytest.approx(0, abs=1e-4)
    for name in "profit", "cycles":
        assert both[name] == pytest.approx(alone[name], rel=1e-6), name


@mixes(4)
def test_scrambling_what_is_unpublished_changes_no_earlier_order(seed, tmp_path):
    """It is noon on the second day, and the last day's bids are due."""
    mix = random_mix(seed, tmp_path, lambda own: is_blind(own) and is_quick(own))
    study, rng = mix.study, np.random.default_rng(seed)
    noon, midnight = HOURS - VALUED_HOURS + 35, HOURS - VALUED_HOURS + 47
    reserves = study.get("reserves", {})
    early = [name for name, own in reserves.items() if own.get("gate") != "14:00"]
    told = [name for name in early if reserves[name].get("offers") == "priced"]
    scrambled = {}
    for name, values in mix.series.items():
        if name.removesuffix("_marginal") not in [*told, "limit"]:
            auctioned = name in ("da", "da_mixed", "ida1", "ida2", *RESERVE_PRICES)
            first = (midnight if auctioned else noon) * len(values) // HOURS
            changed = values[first:] * rng.uniform(0.2, 1, len(values) - first)
            changed = values[first:] * 2 if name == "up_marginal" else changed
            scrambled[name] = np.concatenate([values[:first], changed])
    _, before = mix.operate(tmp_path)
    _, after = replace(mix, series=mix.series | scrambled).operate(tmp_path)

    orders = [f"reserve_{name}_offer_price" for name in told]
    orders += [f"reserve_{name}_offered_mw" for name in told]
    at_midnight = "load" in study["prices"] and study.keys().isdisjoint({"markets", "reserves"})
    if "market" not in study["strategy"] and not at_midnight:
        orders += ["buy_mw", "sell_mw", "sell_price", "day_ahead_mw"]
    for name in before:
        # A block is paid for the least that is held in it, so its last hours can lower its first.
        by_block = name.startswith(("reserve_", "profit_reserve_"))
        known = slice(None if name in orders else 4 * (31 if by_block else 35))
        np.testing.assert_allclose(after[name][known], before[name][known], 0, 1e-6, err_msg=name)
    assert any(not np.allclose(after[name], before[name], equal_nan=True) for name in before)


@mixes(5)
def test_the_steps_sum_to_their_row(seed, tmp_path):
    totals, steps = random_mix(seed, tmp_path, is_quick).operate(tmp_path)
    for name in TOTALS.parts(totals):
        assert np.sum(steps.get(name, 0)) == pytest.approx(totals[name], abs=1e-6), name
    for total, columns in {
        "charged_mwh": ["charge_mw", "called_down_mw"],
        "discharged_mwh": ["discharge_mw", "called_up_mw"],
        "curtailed_mwh": ["curtailed_mw"],
        "undelivered_mwh": ["undelivered_mw"],
    }.items():
        found = sum(np.sum(steps.get(name, 0)) for name in columns) / 4
        assert found == pytest.approx(totals.get(total, 0), abs=1e-6), total


@mixes(6)
def test_a_class_that_optimises_is_self_schedule(seed, tmp_path):
    mix = random_mix(seed, tmp_path, lambda own: ":" in own.study["strategy"]["name"])
    built_in, _ = mix.changed("strategy", name="self_schedule").operate(tmp_path)
    for name in "Plain", "Everywhere":
        own, _ = mix.changed("strategy", name=f"mine.py:{name}").operate(tmp_path)
        assert own["profit"] == pytest.approx(built_in["profit"], rel=1e-6), name


@pytest.mark.parametrize("seed", range(7000 + FIRST, 7000 + FIRST + COUNT // 2))
def test_both_engines_agree_on_priced_offers_and_real_calls(seed, tmp_path):
    """On a site, and with repeated prices, equally good plans are common."""

    def accept(mix):
        study = mix.study
        new = any(
            own.get("offers") or own.get("deployed_share") == file("calls_up")
            for own in study.get("reserves", {}).values()
        )
        plain = (
            study["strategy"]["name"] == "self_schedule" and "cvar_weight" not in study["strategy"]
        )
        plain &= study["prices"]["day_ahead"] == file("da")
        return new and plain and study.keys().isdisjoint({"generation", "markets"})

    mix = random_mix(seed, tmp_path, accept)
    slow, _ = mix.changed("solver", engine="pyomo").operate(tmp_path)
    assert slow["profit"] == pytest.approx(mix.operate(tmp_path)[0]["profit"], rel=1e-5)
