"""Solving a sample against solving all, on the two real studies that lie beside the data.

`SWEEP_BASELINE` may name the Python of another release, to time the exact solves with that.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

import sweep
from tests.benchmarks.real_markets import DATA
from tests.benchmarks.speed.figure import Figure, shown, speed_up
from tests.benchmarks.speed.rows import peak_megabytes
from tests.benchmarks.speed.runs import CORES

STUDIES = DATA.resolve().parent / "studies"
GOALS = {"germany": (200, 0.0025, 1), "ercot": (60, 0.005, 3)}
"""The speed-up, the error of a mean as a share, and that of P10 and P90 in percent."""
LIVES = 1000
FEW_PLANTS = {
    "storage.duration_h": [1, 1.5, 4],
    "storage.max_cycles_per_day": 2,
    "storage.wear_cost_per_mwh": 10,
}


def whole_run(name, changes, python=sys.executable):
    """The seconds until the tables are on disk, the peak MB of any process, and the summary."""
    with TemporaryDirectory() as folder:
        settings = [word for pair in changes.items() for word in ("--set", "{}={}".format(*pair))]
        arguments = [STUDIES / f"{name}.toml", "--out", folder, "--workers", str(CORES), *settings]
        began, peak = time.time(), 0
        launcher = subprocess.Popen(
            [python, "-P", "-m", "sweep", "run", *arguments], stdout=subprocess.DEVNULL
        )
        while time.sleep(1) or launcher.poll() is None:
            peak = max(peak, *peak_megabytes(launcher.pid))
        assert launcher.returncode == 0
        spent = (Path(folder) / "tables.json").stat().st_mtime - began
        return spent, peak, sweep.open_run(folder).summary()


def against_all(name, plants, lives=LIVES, at_least=None):
    """Solving all is timed on one life and on a few more, and scaled up from the difference."""
    baseline, target = os.environ.get("SWEEP_BASELINE", sys.executable), GOALS[name][1]
    for python in {baseline, sys.executable}:  # compiles
        whole_run(name, plants | {"scenarios.paths": 1, "lifetime.years": 1}, python)
    more = 20 if plants else 2
    one, many = (
        whole_run(name, plants | {"scenarios.paths": paths}, baseline)[0] for paths in (1, 1 + more)
    )
    sampled = {"scenarios.paths": lives, "design.solve": "sample", "design.sample_error": target}
    spent, peak, summary = whole_run(name, plants | sampled)
    work = f"`{name}.toml`, {summary.height} designs × {lives:,} lives, sampled"
    yield speed_up(f"{work}, against solving all", spent, (many - one) / more * lives, at_least)
    worst = 100 * summary["sample_error"].max()
    yield Figure("Its largest `sample_error`", worst, "", "%", at_most=100 * target)
    yield Figure("Its peak memory in any process", peak, f"in {shown(spent)}", " MB", at_most=2048)


def germany():
    yield from against_all("germany", {}, at_least=GOALS["germany"][0])


def ercot():
    yield from against_all("ercot", {}, at_least=GOALS["ercot"][0])


def accuracy(name, lives, samples):
    """Many samples of the same lives, each drawn from a stream of its own, against exact lives."""
    study, (_, target, quantiles) = STUDIES / f"{name}.toml", GOALS[name]
    changes = FEW_PLANTS | {"scenarios.paths": lives}

    def summary(more):
        with TemporaryDirectory() as folder:
            return sweep.run(study, folder, workers=1, overrides=changes | more).summary()

    columns, exact, found = ["profit_mean", "profit_q10", "profit_q90"], summary({}), []
    for stream in range(samples):
        with patch("sweep.worker.sample.population._STREAM", stream):
            found.append(summary({"design.solve": "sample", "design.sample_error": target}))
    missed = np.array([own[columns].to_numpy() / exact[columns].to_numpy() - 1 for own in found])
    stated = np.array([own["sample_error"] for own in found])
    assert stated.all(), "there are too few lives for a sample"

    def percent(errors):
        return 100 * np.sqrt(np.mean(errors**2))

    what, means = f"`{name}.toml`: error of", missed[..., 0]
    detail = f"{samples} samples of 3 designs × {lives} lives; bias {means.mean():+.2%}"
    yield Figure(f"{what} mean profit", percent(means), detail, "%", at_most=100 * target)
    yield Figure(f"{what} P10 and P90", percent(missed[..., 1:]), "", "%", at_most=quantiles)
    yield Figure(f"{what} 1.5 hours against 1", percent(means[:, 1] - means[:, 0]), "", "%")
    held = 100 * (np.abs(means) < 1.96 * stated).mean()
    detail = f"the stated error is {percent(stated):.2f}%"
    yield Figure("The 95% interval holds", held, detail, "%", at_least=90 * (samples >= 20))


def sample():
    yield from against_all("germany", FEW_PLANTS, lives=200)


def coverage():
    for name in GOALS:
        yield from accuracy(name, lives=40, samples=20)
