"""What the launcher costs: its start, its first compile, huge studies, and each task."""

import os
import shutil
import signal
import subprocess
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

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
        assert list((folder / "cache" if read_only else site).rglob("*.kernel"))
        return times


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

        study, out = write_study(folder, {**WEEK, "scenarios.paths": 10_000}, STUDY), folder / "r"
        seconds("run", study, "--out", out, "--workers", CORES)
        (out / "summary.parquet").unlink()
        yield Figure("A million rows: finance and summary", seconds("resume", out), "", " s")
        spent = seconds("export", out, "--table", "results", "--to", folder / "rows.csv")
        assert pl.scan_csv(folder / "rows.csv").select(pl.len()).collect().item() == 1_000_000
        yield Figure("A million rows: export to CSV", spent, "", " s")
