"""What the launcher costs: its start, its first compile, huge studies, and each task."""

import os
import shutil
import signal
import subprocess
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import polars as pl
import psutil

import sweep
from sweep.planning.tasks import Planner
from tests.benchmarks.speed.figure import Figure, shown, timed
from tests.benchmarks.speed.runs import CORES, STUDY, command
from tests.small_study import write_study
from tests.test_install import PACKAGES, ROOT

WEEK = {"prices.start": date(2019, 12, 25)}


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
        assert list((folder / "cache" if read_only else site).rglob("*.nbi"))
        return times


def peak_megabytes(*arguments):
    process = subprocess.Popen(
        command(*arguments), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_maxrss / 1024


def million():
    with TemporaryDirectory() as name:
        folder = Path(name)
        sizes = {"storage.power_mw": {"from": 1, "to": 100, "steps": 10_000}}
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


def launcher_cpu_seconds(driver):
    """This process's, and that of the Ray driver it started, which the list `driver` remembers."""
    if not driver:
        family = psutil.Process().children(recursive=True)
        driver += [process for process in family if "clusters.driver" in process.cmdline()]
    return time.process_time() + sum(sum(process.cpu_times()[:2]) for process in driver)


def tasks():
    """The CPU that the launcher spends to plan, dispatch, collect and store real tasks."""
    real_time = {**STUDY["prices.day_ahead"], "column": "rt"}
    bidding = {
        "prices.real_time": real_time,
        "forecast.method": "recent_days",
        "strategy.name": "price_quantity_bids",
        "scenarios.paths": 4,
    }
    for what, changes in ("dispatch", {"scenarios.paths": 2500}), ("priced bids", bidding):
        marks, driver, learn = [], [], Planner.learn

        def noted(planner, outcome, marks=marks, driver=driver, learn=learn):
            marks.append((launcher_cpu_seconds(driver), outcome.seconds))
            learn(planner, outcome)

        with TemporaryDirectory() as folder, patch.object(Planner, "learn", noted):
            sweep.run(STUDY | changes, folder, workers=CORES)
        cpu, worked = np.array(marks)[4:].T  # the first tasks share data and find their size
        each = (cpu[-1] - cpu[0]) / (len(cpu) - 1)
        detail = f"{1 / each:,.0f} tasks a second, of {shown(worked.mean())} each"
        yield Figure(
            f"Cores that one launcher keeps busy: {what}", worked.mean() / each, detail, ""
        )
