"""Random studies that mix every feature of trading, on a few made-up days."""

from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

import sweep
from solvers.arrays import refine
from solvers.markets.figures import STEPS
from sweep.planning.check import checked_project
from sweep.runs.replay import Replay
from sweep.study.load import load_study
from sweep.worker.path_source import prepared_tables
from sweep.worker.unit import Unit

DAYS, VALUED_HOURS = 12, 71
OPENS = datetime(2025, 3, 19, 23, tzinfo=UTC)
"""Three days are valued, and the second has 23 hours."""
HOURS = 24 * DAYS - 1
PRICES = ("da", "da_mixed", "rt", "ida1", "ida2", "balancing_up", "balancing_down")
RESERVE_PRICES = ("fcr", "up", "down", "up_marginal")
OWN = """
class Plain:
    def bid(self, gate):
        return gate.optimise()

class Everywhere(Plain):
    rebid = Plain.bid
"""


@dataclass
class Mix:
    study: dict
    series: dict
    """Each has a value for every hour, or for every quarter of one."""

    def changed(self, table, **keys):
        study = deepcopy(self.study)
        study[table] = {**study.get(table, {}), **keys}
        return replace(self, study=study)

    def times(self, factor, keys, series):
        """The mix with the numbers of those keys, at any depth, and those series multiplied."""

        def walked(table):
            return {
                key: walked(own) if isinstance(own, dict) else own * factor if key in keys else own
                for key, own in table.items()
            }

        changed = {name: factor * self.series[name] for name in series}
        return Mix(walked(self.study), self.series | changed)

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "mine.py").write_text(OWN)
        for name, values in self.series.items():
            step = timedelta(hours=HOURS / len(values))
            times = pl.datetime_range(OPENS, OPENS + step * (len(values) - 1), step, eager=True)
            frame = pl.DataFrame({"time": times, "value": values}, nan_to_null=True)
            frame.write_parquet(folder / f"{name}.parquet")

    def operate(self, folder):
        """The totals, with `profit` among them, and the quarter-hours. Every rule is checked."""
        self.write(folder)
        replay = Replay(*checked_project(load_study(self.study, None), folder))
        case, setup = replay.project.study.case(0), replay.setup(0)
        view = replay.source(setup).market(0)[1]
        view = replace(view, tables=prepared_tables(case.extensions(), setup.inputs))
        operation = Unit(case.strategy, case.solver, case.storage).operate(view, checked=True)
        steps = operation.steps()
        finest = {name: refine(own, 4 * VALUED_HOURS) for name, own in steps.items()}
        finest |= {
            name: finest[name] * len(steps[name]) / (4 * VALUED_HOURS)
            for name in STEPS.parts(steps)
        }
        return {**operation.totals, "profit": operation.profit}, finest


def file(name):
    return {"file": f"{name}.parquet", "column": "value"}


def _series(rng):
    def wander(steps, size):
        return size * np.convolve(rng.normal(size=steps + 5), np.ones(6) / 6**0.5, "valid")

    hour = np.arange(HOURS) % 24
    sun = np.sin(np.pi * (hour - 6) / 12).clip(0)
    da = 60 + 35 * np.cos(np.pi * (hour - 7) / 6) - 55 * sun + wander(HOURS, 18)
    fine = {name: da.repeat(4) + wander(4 * HOURS, 14) for name in ("rt", "ida1")}
    found = {"da": da, **fine, "ida2": np.where(hour >= 12, da + wander(HOURS, 8), np.nan)}
    for name, premium in ("balancing_up", 8), ("balancing_down", -8):
        found[name] = np.where(rng.random(HOURS) < 0.8, da + premium + wander(HOURS, 3), np.nan)
    for name in "fcr", "up", "down":
        found[name] = rng.lognormal(2, 0.6, HOURS // 4 + 1).repeat(4)[:HOURS]
    found["up_marginal"] = found["up"] * rng.uniform(1, 1.6, HOURS // 4 + 1).repeat(4)[:HOURS]
    for name in "calls_up", "calls_down":
        found[name] = rng.exponential(0.1, 4 * HOURS).clip(0, 1)
    found["da_mixed"] = da.repeat(4) + wander(4 * HOURS, 5) * (
        np.arange(4 * HOURS) >= 4 * (HOURS - 24)
    )
    found["solar"] = sun * (0.7 + wander(HOURS, 0.2)).clip(0, 1)
    found["load"] = 5 + 3 * sun + wander(HOURS, 1).clip(-3, 3)
    found["limit"] = rng.choice([2.0, 5.0, 9.0], HOURS)
    return found


def _study(rng):
    def sometimes(chance, **keys):
        return keys if rng.random() < chance else {}

    def pick(*values):
        return values[rng.integers(len(values))]

    name = pick("self_schedule", "self_schedule", "quantity_bids", "quantity_bids", "hybrid")
    name = pick(*[name] * 7, "price_quantity_bids", "mine.py:Plain")
    bids = name.endswith("bids")
    strategy = {"name": name} | sometimes(0.15, horizon_days=2)
    strategy |= sometimes(0.1, final_soc="free") | sometimes(0.1, final_soc_tolerance=0.1)
    strategy |= {"real_time": pick("net", "policy")} if bids else {}
    strategy |= sometimes(0.1 * (name == "self_schedule"), market="real_time")
    strategy |= sometimes(0.07 * (name in ("self_schedule", "quantity_bids")), cvar_weight=0.3)
    prices = {"timezone": "Europe/Berlin", "start": "2025-03-29", "day_ahead": file("da")}
    prices |= sometimes(0.1, day_ahead=file("da_mixed"))
    prices |= {"real_time": file("rt")} if bids or "market" in strategy else {}
    prices |= sometimes(0.15, load=file("load")) | sometimes(0.07, regulation_up=file("up"))
    storage = {
        "power_mw": 7.3, "duration_h": pick(1, 2, 4), "round_trip_efficiency": 0.85,
        "initial_soc": 0.5, "wear_cost_per_mwh": pick(0, 3),
        "simultaneous": pick("never", "never", "time_shared", "allowed"),
    }  # fmt: skip
    storage |= sometimes(0.3, max_cycles_per_day=1.2) | sometimes(0.15, max_cycles_per_year=300)
    storage |= sometimes(0.15, self_discharge_per_h=0.001, holding_cost_per_mwh_h=0.1)
    storage |= sometimes(0.1, ramp_per_min=0.01) | sometimes(0.07, outflow_mw=0.05)
    storage |= sometimes(0.05, inflow_mw=0.3) | sometimes(0.04, min_discharge_share=0.3)
    reserves = sometimes(0.3, fcr={"preset": "germany_fcr"})
    reserves |= sometimes(
        0.4, up={"direction": "up", "block_h": 4, "sustain_h": 1, "gate": "09:00"}
    )
    late = {"block_h": 4, "block_start_hour": pick(0, 23), "gate": pick("09:00", "14:00")}
    reserves |= sometimes(0.3, down={"direction": "down", "sustain_h": 0.5, **late})
    for key, reserve in reserves.items():
        reserve |= {"prices": file(key)} | sometimes(0.4, deployed_share=0.1)
        reserve |= sometimes(0.2, max_mw=3) | sometimes(0.3, offers="priced")
        reserve |= sometimes(0.1, qualify_h=3) | sometimes(0.1, recovery_power_per_mw=0.2)
        reserve |= sometimes(0.25, deployed_share=file("calls_up"), undelivered_penalty_per_mwh=50)
        reserve |= sometimes(0.3 * (key == "fcr"), deployed_down_share=file("calls_down"))
        reserve |= sometimes(0.6 * (key == "up"), pay="as_bid", marginal_prices=file("up_marginal"))
        reserve |= sometimes(0.07 * (key == "up"), block_h=0.5)
    sessions = sometimes(0.3, one={"prices": file("ida1"), "gate": "15:00", "day_before": True})
    sessions |= sometimes(0.15, two={"prices": file("ida2"), "gate": "10:00", "from_hour": 12})
    markets = {"sessions": sessions} if sessions else {}
    markets |= sometimes(0.15, surplus_penalty=0.1, shortfall_penalty=0.3)
    if name == "hybrid":
        balancing = {way: file(way) for way in ("balancing_up", "balancing_down")}
        markets |= sometimes(0.5, **balancing, balancing_share=0.15)
    grid = sometimes(0.25, export_limit_mw=6) | sometimes(0.1, import_limit_mw=pick(0, 4))
    grid |= sometimes(0.1, import_fee_per_mwh=4, export_fee_per_mwh=1)
    midday = {"hours": "10-16", "days": "weekends", "export_limit_mw": 1, "import_fee_per_mwh": 2}
    grid |= sometimes(0.1, windows={"midday": midday}) | sometimes(
        0.07, export_limit_mw=file("limit")
    )
    blind = {"method": "recent_days", "scenario_count": 3}
    tables = {
        "prices": prices, "strategy": strategy, "storage": storage, "reserves": reserves,
        "markets": markets, "grid": grid,
        "forecast": pick(*[blind] * 4, {"method": "perfect"}),
        "generation": sometimes(0.2 + (name == "hybrid"), solar_mw=15, solar=file("solar")),
    }  # fmt: skip
    return {name: table for name, table in tables.items() if table}


def random_mix(seed, folder, accept=lambda mix: True):
    """The first study from that seed that the product does not refuse, and that is accepted."""
    rng = np.random.default_rng(seed)
    series = _series(rng)
    Mix({}, series).write(folder)
    while True:
        if not accept(mix := Mix(_study(rng), series)):
            continue
        try:
            checked_project(load_study(mix.study, None), folder)
        except sweep.InputError:
            continue
        return mix
