"""Whole runs: against peers, against their own kernel time, and as they grow."""

import json
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
import psutil

import sweep
from solvers.engine import Engine
from solvers.storage import Storage
from sweep.planning.project import prepare
from sweep.study.load import load_study
from sweep.worker.path_source import FittedInputs, PathSource
from tests.benchmarks.real_markets import DATA, period_steps, real_market
from tests.benchmarks.speed.figure import Figure, shown, speed_up, timed
from tests.benchmarks.speed.solves import Resolved
from tests.plants import problem_of
from tests.small_study import write_study

CORES, PLANTS, PATHS = 2, 100, 1000
IDLE_SERVICES_S = 1.5
"""What Ray takes to start services that a run never uses, and that it has no switch for."""
PEERS = Path(__file__).parents[3] / ".peers"
STUDY = {
    "prices.timezone": "America/New_York",
    "prices.start": date(2019, 1, 1),
    "prices.end": date(2019, 12, 31),
    "prices.day_ahead": {"file": str(DATA.resolve() / "series/nyiso_nyc.csv"), "column": "da"},
    "scenarios.method": "copula",
    "scenarios.paths": PATHS,
    "forecast.method": "perfect",
    "storage.power_mw": 1,
    "storage.duration_h": {"from": 1, "to": 5.5, "steps": 10},
    "storage.charge_efficiency": {"from": 0.75, "to": 0.93, "steps": 10},
    "finance.energy_cost_per_kwh": 166,
    "finance.life_years": 15,
    "finance.discount_rate": 0.075,
}


def command(*arguments):
    return [sys.executable, "-m", "sweep", *map(str, arguments)]


def run_seconds(changes, workers, settings=STUDY):
    """From starting the command until its tables are on disk."""
    with TemporaryDirectory() as folder:
        study = write_study(Path(folder), changes, settings)
        began = time.time()
        subprocess.run(command("run", study, "--workers", workers), capture_output=True, check=True)
        return (Path(folder) / "runs/study/tables.json").stat().st_mtime - began


def kernel_seconds(paths):
    """Nothing but the kernel's calls, for every plant on those paths."""
    study = load_study(STUDY)
    project = prepare(study, Path())
    (setup,) = project.setups
    shared, case = FittedInputs(setup.inputs, project.generator(setup)), setup.case
    source = PathSource(shared, case.seed, case.scenarios, case.forecast, {})
    plants, spent = [study.case(number).storage.plant() for number in range(PLANTS)], []
    for index in [0, *paths]:  # the first loads the kernel
        view = source.view(source.path(index))
        prices, windows = view.expected("day_ahead", 1), view.windows("day_ahead", 1)
        problem, began = problem_of(plants[0], prices, windows=windows), time.perf_counter()
        for plant in plants:
            Engine().roll(problem._replace(plant=plant))
        spent.append(time.perf_counter() - began)
    return sum(spent[1:])


def peer_day_seconds(python, name):
    """A peer's time for a day, once its optima are seen to be HiGHS's and so the kernel's."""
    market = real_market("N.Y.C.", 2019)
    days = np.split(market.period("day_ahead"), period_steps(market, "day_ahead").day_bounds[1:-1])
    days = [day for day in days[::12] if len(day) == 24]
    problem = {"days": [day.tolist() for day in days], "hours": 2, "efficiency": 0.85}
    script = [python, Path(__file__).with_name("peer.py"), name]
    said = subprocess.run(
        script, input=json.dumps(problem), capture_output=True, text=True, check=True
    )
    found = json.loads(said.stdout.splitlines()[-1])
    model = Resolved(Storage(power_mw=1, duration_h=2, charge_efficiency=0.85).plant(), 24, 1.0)
    np.testing.assert_allclose(found["profits"], [model.profit(day) for day in days], atol=1e-4)
    return found["seconds"] / len(days)


def run():
    run_seconds({"scenarios.paths": 1}, 1)  # compiles
    shares = [range(first, PATHS, CORES) for first in range(CORES)]
    with ProcessPoolExecutor(CORES, get_context("spawn")) as pool:
        pairs = [(max(pool.map(kernel_seconds, shares)), run_seconds({}, CORES)) for _ in range(3)]
    bare, ours = np.median(pairs, axis=0)
    what = f"`sweep run` of {PLANTS} plants × {PATHS:,} copula years"
    yield Figure(
        f"{what}, over its kernel time",
        ours / bare,
        f"{shown(ours)}, {shown(bare)}",
        at_most=round(2 + IDLE_SERVICES_S / bare, 2),
    )
    for name in "energypylinear", "pypsa":
        python = next(PEERS.glob(f"{name}-*/bin/python"), None)
        if python is None:
            print(f"{name} is left out; `make peers` installs it", file=sys.stderr)
            continue
        theirs = peer_day_seconds(python, name) * 365 * PLANTS * PATHS / CORES
        yield speed_up(f"That run, against {python.parents[1].name}", ours, theirs, 10_000)


def workers():
    """Sized so that the shorter of the two runs takes over a minute."""
    paths = {"scenarios.paths": int(150 / kernel_seconds(range(20)) * 20)}
    psutil.cpu_percent()
    two, busy = run_seconds(paths, 2), psutil.cpu_percent() / 100 * psutil.cpu_count()
    yield speed_up("Two workers, against one", two, run_seconds(paths, 1), 1.8)
    yield Figure("Cores in use by those two workers", busy, "mean over the run", "")


def growth():
    def seconds(changes):
        base = {"scenarios.paths": 100, "prices.start": date(2019, 9, 23), **changes}
        times = []
        for _ in range(3):
            with TemporaryDirectory() as folder:
                times.append(timed(lambda: sweep.run(STUDY | base, folder, workers=1))[0])
        return np.median(times)

    with TemporaryDirectory() as folder:
        fine = Path(folder) / "fine.parquet"
        hourly = pl.read_csv(STUDY["prices.day_ahead"]["file"], try_parse_dates=True)
        hourly.upsample("time", every="6m").interpolate().write_parquet(fine)
        larger = {
            "paths": {"scenarios.paths": 1000},
            "cases": {"storage.wear_cost_per_mwh": list(range(10))},
            "steps, as more days": {"prices.start": date(2017, 4, 6)},
            "steps, as shorter ones": {"prices.day_ahead": {"file": str(fine), "column": "da"}},
        }
        base = seconds({})
        for what, changes in larger.items():
            grown = seconds(changes)
            detail = f"{shown(grown)}, {shown(base)}"
            yield Figure(f"Ten times the {what}", grown / base, detail, at_most=11)
