"""This code against release 0.2, whose Python `SWEEP_BASELINE` names. The two take turns."""

import os
import pickle
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from tests.benchmarks.krishnamurthy import case_one
from tests.benchmarks.real_markets import DATA
from tests.benchmarks.speed.figure import Figure, shown
from tests.benchmarks.speed.runs import STUDY
from tests.benchmarks.speed.sampling import STUDIES

PLANTS = {
    "storage.duration_h": [1, 2.5, 5],
    "storage.wear_cost_per_mwh": [2, 20],
    "storage.max_cycles_per_day": 2,
}
NO_SLOWER = round(1 / 1.1, 2)
_OVER = "the baseline's CPU time over ours"


def in_turns(sides, turns):
    """`(turns, sides)` CPU seconds. A side is a Python and its piece; the first turn compiles."""
    script = Path(__file__).with_name("pieces.py")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        commands = ([python, "-P", script, pickle.dumps(own).hex()] for python, own in sides)
        workers = [stack.enter_context(subprocess.Popen(own, **pipes)) for own in commands]

        def turn(worker):
            print(file=worker.stdin, flush=True)
            return float(worker.stdout.readline())

        return np.array([[turn(worker) for worker in workers] for _ in range(turns)])


def ratio(work, times, **target):
    detail = " against ".join(map(shown, np.median(times, axis=0)))
    value = np.median(times[:, 0] / times[:, 1])
    return Figure(work, value, f"{detail} a turn; median of {len(times)}", **target)


def _pythons(work):
    if baseline := os.environ.get("SWEEP_BASELINE"):
        return [baseline, sys.executable]
    print(f"{work} is left out; set SWEEP_BASELINE to compare releases", file=sys.stderr)
    return []


def against_release(work, at_least, kind, study, changes, turns=9):
    if sides := [(python, (kind, study, changes, STUDIES)) for python in _pythons(work)]:
        yield ratio(f"{work}: {_OVER}", in_turns(sides, turns + 1)[1:], at_least=at_least)


def _real(name):
    return tomllib.loads((STUDIES / f"{name}.toml").read_text("utf-8"))


def exact_plain():
    yield from against_release("Plain plant-years", None, "plant_years", STUDY, {}, 41)


def plain_run():
    work = "A run of 100 plants × 1,000 copula years, on one worker"
    yield from against_release(work, 1.37, "runs", STUDY, {}, 3)


def case_one_run():
    work = "A run of Krishnamurthy's Case I, 40 bid sets"
    yield from against_release(work, NO_SLOWER, "runs", case_one(40), {}, 3)


def exact_germany():
    yield from against_release("`germany.toml`", 2.5, "plant_years", _real("germany"), PLANTS, 5)


def exact_ercot():
    yield from against_release("`ercot.toml`", 1.7, "plant_years", _real("ercot"), PLANTS, 5)


def exact_stack():
    work = "The German stack, with foresight"
    study = _real("germany") | {"forecast": {"method": "perfect"}}
    del study["markets"]
    yield from against_release(work, 1.7, "plant_years", study, PLANTS)


def first_compile():
    """The first turn of a process with an empty compile cache, less its second."""
    small = {"scenarios.paths": 1}
    one = dict.fromkeys(PLANTS, 2) | small | {"lifetime.years": 1}
    for name, study, changes in (
        *((f"`{name}.toml`", STUDIES / f"{name}.toml", one) for name in ("germany", "ercot")),
        ("plain", STUDY, small),
    ):
        if not (pythons := _pythons("The first compile")):
            return
        with TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
            cold, warm = in_turns([(own, ("runs", study, changes, None)) for own in pythons], 2)
        yield ratio(f"The first compile, {name}: {_OVER}", (cold - warm)[None], at_least=2)


def priced_offers():
    """Germany's 2025 with an intraday auction. It needs no baseline."""
    file, afrr = str(DATA.resolve() / "series/germany_stack_2025.parquet"), ("afrr_up", "afrr_down")

    def column(name):
        return {"file": file, "column": name}

    day_ahead = {"file": str(DATA.resolve() / "series/germany.csv"), "column": "da"}
    study = {
        "prices": {"timezone": "Europe/Berlin", "day_ahead": day_ahead},
        "prices.start": "2025-01-17",
        "prices.end": "2025-12-31",
        "storage": {"power_mw": 1, "round_trip_efficiency": 0.88, "initial_soc": 0.5},
        "markets.sessions.ida1": {"prices": column("ida1"), "gate": "15:00", "day_before": True},
        "storage.duration_h": [1, 2, 4],
        "storage.max_cycles_per_day": 2,
        "storage.wear_cost_per_mwh": 5,
    }
    for name, share in ("fcr", 0.025), *((name, 0.05) for name in afrr):
        own = {"preset": f"germany_{name}", "prices": column(name), "deployed_share": share}
        study[f"reserves.{name}"] = own
    flat = {f"reserves.{name}.price_share": 0.65 for name in afrr}
    real = {f"reserves.{name}.offers": "priced" for name in ("fcr", *afrr)}
    real |= {f"reserves.{name}.marginal_prices": column(f"{name}_marginal") for name in afrr}
    real["reserves.fcr.deployed_share"] = column("fcr_called_up")
    real["reserves.fcr.deployed_down_share"] = column("fcr_called_down")
    sides = [(sys.executable, ("plant_years", study, own, STUDIES)) for own in (real, flat)]
    yield ratio("Priced offers and real calls, over neither", in_turns(sides, 12)[1:], at_most=2)
