"""Runs of very many rows. Their solves are simulated, and all else is real."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import polars as pl
import psutil

import sweep
from sweep.launch.tasks import TASKS_A_SECOND, Planner
from sweep.worker.batch import Solved
from tests.benchmarks.speed.figure import Figure, shown, timed
from tests.benchmarks.speed.runs import CORES, PATHS, PLANTS, STUDY

SIMULATED_CORES, PLAIN_ROW_S = 1000, 0.0002
VARYING = {"profit_da": 60_000, "charged_mwh": 900, "discharged_mwh": 800, "cycles": 400}
NOTHING = "profit_rt", "profit_wear", "profit_holding", "gap"


def instant_batch(shared, fitted, batch):
    """Stands in for `solve_batch`, with rows as hard to compress as real ones."""
    path, unit = np.nonzero(batch.wanted)
    random, ones = np.random.default_rng(batch.paths[0]), np.ones(len(path))
    totals = {name: size * random.uniform(0.5, 1.5, len(path)) for name, size in VARYING.items()}
    totals |= dict.fromkeys(NOTHING, 0 * ones) | {"rated_power_mw": ones}
    totals |= {"rated_energy_mwh": 2 * ones, "mode_changes": random.integers(700, 900, len(path))}
    return Solved([{"unit": unit, "path": batch.paths[path], **totals}], [], batch.wanted.sum(0))


def simulated(folder, changes, row_s=PLAIN_ROW_S, after_task=lambda seconds: None):
    """Workers answer at once but report `row_s` a row, and tasks are sized for 1,000 of them."""
    learn = Planner.learn

    def noted(planner, outcome):
        outcome.value.unit_seconds = outcome.value.unit_seconds * row_s
        after_task(outcome.value.unit_seconds.sum())
        learn(planner, outcome)

    with (
        patch.object(Planner, "learn", noted),
        patch.object(Planner, "_target", lambda _: SIMULATED_CORES / TASKS_A_SECOND),
        patch("sweep.launch.tasks.solve_batch", instant_batch),
    ):
        sweep.run(STUDY | changes, folder, workers=CORES)


def tasks():
    """Two cores cannot pack the rows of 1,000, so this counts the launcher's own time: its CPU and
    its waits for the disk, or the CPU of its Ray driver if that is more."""
    for what, row_s, paths in ("plain rows", PLAIN_ROW_S, 102_400), ("priced bids", 0.1, 500):
        marks, waits, drivers, fsync = [], [0.0], [], os.fsync

        def synced(file, waits=waits, fsync=fsync):
            waits[0] += timed(fsync, file)[0]

        def mark(seconds, marks=marks, waits=waits, drivers=drivers):
            drivers[:] = drivers or psutil.Process().children()[0].children()[:1]
            marks.append((seconds, time.process_time() + waits[0], sum(drivers[0].cpu_times()[:2])))

        with (
            TemporaryDirectory() as folder,
            patch("os.fsync", synced),
            patch("sweep.runs.tables.write_tables", side_effect=InterruptedError),
            suppress(InterruptedError),
        ):
            simulated(folder, {"scenarios.paths": paths}, row_s, mark)
        worked, *clocks = np.array(marks)[30:].T  # the first tasks are still growing
        own, driver = (np.ptp(clock) / (len(clock) - 1) for clock in clocks)
        each = worked[1:].mean()
        detail = f"{shown(own)}, and {shown(driver)} in the driver, for a task of {shown(each)}"
        work = f"Cores kept busy by {what}, at {shown(row_s)} a row"
        yield Figure(work, each / max(own, driver), detail, "", at_least=SIMULATED_CORES)


def opening_seconds(folder):
    """None until the run has its study."""
    with suppress(sweep.InputError):
        return timed(lambda: sweep.open_run(folder).status())[0]


def peak_megabytes(pid):
    """The high-water marks of a process, and then of each of its descendants."""
    peaks = []
    with suppress(psutil.Error, OSError, IndexError):  # one has just ended
        for own in [pid, *(child.pid for child in psutil.Process(pid).children(recursive=True))]:
            status = Path(f"/proc/{own}/status").read_text()
            peaks.append(int(status.split("VmHWM:")[1].split()[0]) / 1024)
    return peaks or [0]


def watched(folder, millions):
    """Run that many rows in a process of its own. Return the peak MB of the launcher and of any of
    its other processes, and how long each reading of its progress took."""
    arguments = [sys.executable, "-m", __name__, str(folder), str(millions)]
    launcher, peaks, readings = subprocess.Popen(arguments, stdout=subprocess.DEVNULL), [0, 0], []
    while time.sleep(0.5) or launcher.poll() is None:
        own, *others = peak_megabytes(launcher.pid)
        peaks = max(peaks[0], own), max([peaks[1], *others])
        readings.append(opening_seconds(folder))
    assert launcher.returncode == 0
    return peaks, list(filter(None, readings))


def rows(millions=10):
    with TemporaryDirectory() as name:
        (few, _), _ = watched(Path(name) / "few", millions // 10)
        spent, ((many, others), readings) = timed(watched, folder := Path(name) / "many", millions)
        what = f"{millions} million rows"
        yield Figure(f"{what}, simulated and financed", spent, "", " s")
        detail = f"{many:,.0f} MB against {few:,.0f} MB; any other process {others:,.0f} MB"
        work = f"The launcher's peak memory at {what}, over that at a tenth"
        yield Figure(work, many / few, detail, at_most=1.5)
        detail = f"the slowest of {len(readings)}; the median is {shown(np.median(readings))}"
        yield Figure(f"Reading the progress of {what}", max(readings), detail, " s", at_most=1)
        spent, (run, _) = timed(lambda: (run := sweep.open_run(folder), run.summary()))
        assert run.scan("results").select(pl.len()).collect().item() == millions * 10**6
        yield Figure(f"Opening {what}, with their summary", spent, "", " s", at_most=1)


def rows_in_full():
    """It needs about 15 GB of disk."""
    yield from rows(100)


if __name__ == "__main__":
    from tests.benchmarks.speed import rows as named  # so that workers can import its functions

    steps = int(sys.argv[2]) * 10**6 // PLANTS // PATHS
    wear = {"from": 0, "to": 10, "steps": steps}
    named.simulated(sys.argv[1], {"storage.wear_cost_per_mwh": wear})
