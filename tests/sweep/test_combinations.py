"""Features together, under every strategy, checked from the table of steps alone."""

import numpy as np
import polars as pl
import pytest

from tests.stacks import AUTUMN, SPRING, ZONE, frames, row_and_steps, series, stack_run

REAL_TIME = {"prices.real_time": series("rt")}
WIND = {
    "generation.wind_mw": 3,
    "generation.wind": series("wind"),
    "generation.wind_forecast": series("wind_forecast"),
}
AUCTION = {"prices": series("auction"), "gate": "15:00", "day_before": True}
FEATURES = {
    "regulation": {
        "prices.regulation_up": series("regulation"),
        "prices.regulation_down": series("regulation"),
    },
    "reserves": {
        "reserves.a": {
            "prices": series("up"),
            "direction": "up",
            "block_h": 2,
            "sustain_h": 0.5,
            "deployed_share": 0.1,
        },
        "reserves.b": {
            "prices": series("down"),
            "direction": "down",
            "block_h": 4,
            "block_start_hour": 23,
            "sustain_h": 1,
            "deployed_share": 0.05,
        },
        "reserves.c": {"prices": series("both"), "preset": "germany_fcr", "gate": "14:00"},
    },
    "load": {"prices.load": series("load")},
    "generation": WIND,
    "grid": {
        "grid.export_limit_mw": 1.8,
        "grid.import_limit_mw": 0.7,
        "grid.import_fee_per_mwh": 2,
    },
    "ramps": {"storage.ramp_per_min": 0.012},
    "minimums": {"storage.min_charge_share": 0.3, "storage.min_discharge_share": 0.2},
    "caps": {"storage.max_cycles_per_day": 1.1, "storage.max_cycles_per_year": 330},
    "inflow": {"storage.inflow_mw": 0.1},
    "sessions": {
        "markets.sessions.eve": AUCTION,
        "markets.sessions.noon": {
            "prices": series("hourly_session"),
            "gate": "10:00",
            "from_hour": 12,
            "to_hour": 20,
        },
    },
}
PRICED = ("regulation", "reserves", "grid", "caps", "ramps", "sessions")
STRATEGIES = {
    "day-ahead": ({}, FEATURES),
    "real time": ({"strategy.market": "real_time", **REAL_TIME}, FEATURES.keys() - {"sessions"}),
    "net": ({"strategy.name": "quantity_bids", **REAL_TIME}, FEATURES),
    "hybrid": ({"strategy.name": "hybrid", **WIND}, FEATURES),
    "policy": (
        {"strategy.name": "quantity_bids", "strategy.real_time": "policy", **REAL_TIME},
        FEATURES.keys() - {"ramps", "minimums"},
    ),
    "priced": (
        {"strategy.name": "price_quantity_bids", "forecast.scenario_count": 2, **REAL_TIME},
        PRICED,
    ),
    "curves": (
        {"strategy.name": "bid_curves", "strategy.final_soc_tolerance": 0.1, **REAL_TIME},
        PRICED,
    ),
}
SUSTAIN = {"a": (0.5, 0, 1), "b": (0, 1, 1), "c": (0.25, 0.25, 1.25)}
"""Hours upwards and downwards, and the power for each MW."""


def settings_of(strategy, features):
    settings = dict(STRATEGIES[strategy][0])
    for name in features:
        settings |= FEATURES[name]
    # At 15 minutes a MILP is slow, and so is planning again in every step.
    if {"ramps", "minimums"} & {*features} or (strategy == "hybrid" and len(features) > 2):
        hourly = {"prices.real_time": series("hourly_session")}
        hourly["markets.sessions.eve"] = {**AUCTION, "prices": series("hourly_session")}
        settings |= {key: value for key, value in hourly.items() if key in settings}
    return settings


def assert_sound(run, settings):
    row, steps = row_and_steps(run)
    step_h = (steps["time"][1] - steps["time"][0]).total_seconds() / 3600

    def column(name):
        return steps[name].fill_null(0).to_numpy() if name in steps else np.zeros(steps.height)

    for part in (name for name in row if name.startswith("profit")):
        assert column(part).sum() == pytest.approx(row[part], abs=1e-6), part
    charge, discharge, stored = (
        column(name) for name in ("charge_mw", "discharge_mw", "stored_mwh")
    )
    # A store that is planned by the hour has one level for the hour's four rows.
    every = 1 if step_h == 1 or (stored[::4] != stored[3::4]).any() else 4
    hours = step_h * every
    put, drawn = (
        0.9 * (charge + column("called_down_mw")),
        (discharge + column("called_up_mw")) / 0.9,
    )
    moved = (put - drawn + settings.get("storage.inflow_mw", 0) - column("spilled_mw"))[::every]
    np.testing.assert_allclose(np.diff(stored[::every], prepend=1), hours * moved, atol=1e-6)
    assert (
        stored.min() >= -1e-9
        and stored.max() <= 2 + 1e-9
        and (np.minimum(charge, discharge) < 1e-7).all()
    )
    cycles = steps.select("day", cycles=step_h * drawn / 2).group_by("day").sum()["cycles"]
    assert cycles.sum() == pytest.approx(row["cycles"])
    assert cycles.max() <= settings.get("storage.max_cycles_per_day", 99) + 1e-6
    assert (
        cycles.sum() <= settings.get("storage.max_cycles_per_year", 9999) * len(cycles) / 365 + 1e-6
    )
    for power, key in (charge, "charge"), (discharge, "discharge"):
        least = settings.get(f"storage.min_{key}_share", 0)
        assert ((power < 1e-7) | (power >= least - 1e-6)).all() and power.max() <= 1 + 1e-9
        if (ramp := settings.get("storage.ramp_per_min")) and not row.get("ramp_breaches"):
            assert (
                np.abs(np.diff(power[::every], prepend=0)).max()
                <= max(60 * hours * ramp, least) + 1e-6
            )

    # A full call of everything sold can be met at any moment.
    sold = {name: column(f"reserve_{name}_mw") for name in SUSTAIN}
    up, down = (
        sum(own[2] * sold[name] for name, own in SUSTAIN.items() if own[way]) for way in range(2)
    )
    up, down = up + column("regulation_up_mw"), down + column("regulation_down_mw")
    energy = [sum(own[way] * sold[name] for name, own in SUSTAIN.items()) for way in range(2)]
    energy = energy[0] + column("regulation_up_mw"), energy[1] + column("regulation_down_mw")
    before = np.concatenate([[1.0], stored[::every][:-1]]).repeat(every)
    for level in (stored, before) if "reserves.a" in settings else (stored,):
        assert (level - energy[0] / 0.9 >= -1e-6).all() and (
            level + 0.9 * energy[1] <= 2 + 1e-6
        ).all()
    assert (discharge - charge + up <= 1 + 1e-6).all() and (
        charge - discharge + down <= 1 + 1e-6
    ).all()
    site = column("output_mw") - column("curtailed_mw") + discharge - charge - column("load")
    if "grid.export_limit_mw" in settings:
        assert (site + up <= 1.8 + 1e-6).all()
        assert (site - down >= np.minimum(-0.7, column("output_mw") - column("load")) - 1e-6).all()
    elif "prices.load" in settings and "generation.wind" not in settings:
        assert (site <= 1e-6).all()

    clock = pl.col("time").dt.convert_time_zone(ZONE).dt.replace_time_zone(None)
    for name, block, start in ("a", "2h", 0), ("b", "4h", 23), ("c", "4h", 0):
        if (name := f"reserve_{name}_mw") in steps:
            blocks = steps.group_by((clock - pl.duration(hours=start)).dt.truncate(block))
            assert blocks.agg(spread=pl.max(name) - pl.min(name))["spread"].max() <= 1e-7
    return row


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_everything_at_once(tmp_path, strategy):
    features = [
        name for name in STRATEGIES[strategy][1] if name not in ("sessions", "minimums", "reserves")
    ]
    settings = settings_of(strategy, features) | (
        {} if "minimums" not in STRATEGIES[strategy][1] else FEATURES["minimums"]
    )
    row = assert_sound(stack_run(tmp_path, settings, frames(days=7)), settings)
    assert row["cycles"] > 0.2 and row["profit_regulation_up"] > 0


@pytest.mark.parametrize("seed", range(28))
def test_any_mix_of_features(tmp_path, seed):
    rng, strategy = np.random.default_rng(seed), list(STRATEGIES)[seed % len(STRATEGIES)]
    features = [
        name
        for name in sorted(STRATEGIES[strategy][1])
        if rng.random() < (0.1 if name in ("minimums", "ramps") else 0.45)
    ]
    settings = settings_of(strategy, features) | {
        "strategy.horizon_days": int(rng.choice([1, 1, 2]))
    }
    if rng.random() < 0.25:
        settings |= {"forecast.method": "perfect"}
    print(strategy, features, settings.get("forecast.method"), settings["strategy.horizon_days"])
    assert_sound(
        stack_run(tmp_path, settings, frames([SPRING, AUTUMN][seed % 2], 10, seed), 7), settings
    )
