"""What the launcher costs: its start, its first compile, huge studies, and each task."""

import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import polars as pl

import sweep
from sweep.launch.tasks import TASKS_A_SECOND, Planner
from sweep.worker.batch import Solved
from tests.benchmarks.speed.figure import Figure, shown, timed
from tests.benchmarks.speed.runs import CORES, STUDY, command
from tests.small_study import write_study
from tests.test_install import PACKAGES, ROOT

WEEK = {"prices.start": date(2019, 12, 25)}
VARYING = "profit_da", "charged_mwh", "discharged_mwh", "cycles"
CONSTANT = "profit_rt", "profit_wear", "profit_holding", "mode_changes", "gap", "rated_power_mw"


def seconds(*arguments, status=0, **options):
    spent, done = timed(lambda: subprocess.run(command(*arguments), capture_output=True, **options))
    assert done.returncode == status, done.stderr
    return spent


def start():
    with TemporaryDirectory() as folder:
        typo = write_study(Path(folder), {"storage.powr_mw": 1}, STUDY)
        for what, arguments, status in (
            ("`sweep --help`", ["--help"], 0),
            ("A schema error", ["run", typo], 2),
        ):
            spent = np.median([seconds(*arguments, status=status) for _ in range(7)])
            yield Figure(what, spent, "median of 7", " s", at_most=0.5)
    for read_only in False, True:
        first, second = compile_seconds(read_only)
        where = "a read-only install" if read_only else "an install"
        detail = f"a small run takes {shown(first)} at first, then {shown(second)}"
        yield Figure(f"The first compile, in {where}", first - second, detail, " s")


def compile_seconds(read_only):
    """Two small runs of a fresh copy of the packages."""
    with TemporaryDirectory() as name:
        folder, site = Path(name), Path(name) / "site"
        for package in PACKAGES:
            shutil.copytree(
                ROOT / package, site / package, ignore=shutil.ignore_patterns("__pycache__")
            )
        # Permissions do not stop root, but a file in the place of each cache folder does.
        for source in site.rglob("__init__.py") if read_only else ():
            source.with_name("__pycache__").touch()
        study = write_study(folder, {"scenarios.paths": 1}, STUDY)
        env = {**os.environ, "PYTHONPATH": str(site), "XDG_CACHE_HOME": str(folder / "cache")}
        times = [
            seconds("run", study, "--out", out, "--workers", 1, env=env, cwd=folder) for out in "ab"
        ]
        assert list((folder / "cache" if read_only else site).rglob("*.kernel"))
        return times


def peak_megabytes(*arguments):
    """The launcher's own high-water mark; `getrusage` would count that of this process too."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process, peak = subprocess.Popen(command(*arguments), **quiet), 0
    while time.sleep(0.02) or process.poll() is None:
        found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
        peak = int(found[1]) if found else peak
    assert process.returncode == 0
    return peak / 1024


def million():
    with TemporaryDirectory() as name:
        folder = Path(name)
        sizes = {"storage.wear_cost_per_mwh": {"from": 0, "to": 10, "steps": 10_000}}
        study = write_study(folder, sizes, STUDY)
        began = time.perf_counter()
        with subprocess.Popen(
            command("run", study, "--out", folder / "cases", "--workers", CORES),
            stderr=subprocess.DEVNULL,
        ) as launcher:
            while not list(folder.glob("cases/parts/*")):
                assert launcher.poll() is None
                time.sleep(0.05)
            spent = time.perf_counter() - began
            launcher.send_signal(signal.SIGINT)
        detail = "checked, Ray started, first part on disk"
        yield Figure("A million distinct plants", spent, detail, " s", at_most=10)

        peaks = []
        for paths in 1000, 10_000:
            study, out = (
                write_study(folder, {**WEEK, "scenarios.paths": paths}, STUDY),
                folder / "r",
            )
            shutil.rmtree(out, ignore_errors=True)
            peaks.append(peak_megabytes("run", study, "--out", out, "--workers", CORES))
        detail = "{1:,.0f} MB for a million rows, {0:,.0f} MB for 100,000".format(*peaks)
        yield Figure("Peak memory at ten times the rows", peaks[1] / peaks[0], detail, at_most=1.5)

        (out / "summary.parquet").unlink()
        yield Figure("A million rows: finance and summary", seconds("resume", out), "", " s")
        spent = seconds("export", out, "--table", "results", "--to", folder / "rows.csv")
        assert pl.scan_csv(folder / "rows.csv").select(pl.len()).collect().item() == 1_000_000
        yield Figure("A million rows: export to CSV", spent, "", " s")


def instant_batch(shared, fitted, batch):
    """Stands in for `solve_batch`, with rows as hard to compress as real ones."""
    path, unit = np.nonzero(batch.wanted)
    random = np.random.default_rng(batch.paths[0])
    totals = {name: random.random(len(path)) for name in VARYING}
    totals |= {name: np.zeros(len(path)) for name in CONSTANT}
    return Solved([{"unit": unit, "path": batch.paths[path], **totals}], [], batch.wanted.sum(0))


def tasks():
    """How fast the launcher plans, dispatches, collects and stores the tasks of 1,000 cores.

    Workers answer at once, but report the time that real rows take, and tasks are sized on that.
    """
    for what, row_s, paths in ("dispatch", 0.0002, 50_000), ("priced bids", 0.1, 1000):
        marks, learn = [], Planner.learn

        def noted(planner, outcome, marks=marks, learn=learn, row_s=row_s):
            outcome.value.unit_seconds = outcome.value.unit_seconds * row_s
            marks.append((time.perf_counter(), outcome.value.unit_seconds.sum()))
            learn(planner, outcome)

        with (
            TemporaryDirectory() as folder,
            patch.object(Planner, "learn", noted),
            patch.object(Planner, "_target", lambda _: 1000 / TASKS_A_SECOND),
            patch("sweep.launch.tasks.solve_batch", instant_batch),
            patch("sweep.runs.tables.write_tables", side_effect=InterruptedError),
            suppress(InterruptedError),
        ):
            sweep.run(STUDY | {"scenarios.paths": paths}, folder, workers=CORES)
        clock, worked = np.array(marks)[30:].T  # the first tasks are still growing
        rate, each = (len(clock) - 1) / (clock[-1] - clock[0]), worked[1:].mean()
        detail = f"{rate:,.0f} tasks a second, of {each / row_s:,.0f} rows or {shown(each)} each"
        yield Figure(f"Cores kept busy by {what}, at {shown(row_s)} a row", rate * each, detail, "")
