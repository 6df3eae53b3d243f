"""Running the `sweep` command on a small study, as a user would."""

import os
import subprocess
import sys
from contextlib import contextmanager

from polars.testing import assert_frame_equal

import sweep
from tests.clusters.loopback import wait_for

SWEEP = [sys.executable, "-m", "sweep"]
LIMIT_S = 240
STUDY = """
seed = 3
[prices]
timezone = "America/New_York"
start = 2025-03-05
end = 2025-03-11
day_ahead = { file = "prices.csv", column = "day_ahead" }
real_time = { file = "prices.csv", column = "real_time" }
[scenarios]
method = "copula"
paths = 8
[forecast]
scenario_count = 5
[strategy]
name = ["quantity_bids", "price_quantity_bids"]
[storage]
power_mw = 10
duration_h = [1, 3]
round_trip_efficiency = 0.85
[finance]
energy_cost_per_kwh = [100, 200]
life_years = 15
discount_rate = 0.07
"""
SOLVES = 2 * 2 * 8


def write_study(folder):
    study = sweep.init("bidding", folder)
    study.write_text(STUDY)
    return study


@contextmanager
def started(command, **variables):
    """In a session of its own, like a terminal's job. The output is read by `ended`."""
    with subprocess.Popen(
        list(map(str, command)),
        env={**os.environ, **variables},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def ended(process, status):
    output = process.communicate(timeout=LIMIT_S)[0]
    assert process.returncode == status and "Traceback" not in output, output
    return output


def command(*arguments, status=0, **variables):
    with started([*SWEEP, *arguments], **variables) as process:
        return ended(process, status)


def while_running(process, condition, what):
    def met():
        assert process.poll() is None, process.communicate()[0]
        return condition()

    return wait_for(met, what, LIMIT_S)


def finished(folder):
    return sweep.open_run(folder).status().finished


def assert_same_tables(folder, reference):
    ours, theirs = sweep.open_run(folder), sweep.open_run(reference)
    assert ours.status().complete and theirs.status().complete
    assert_frame_equal(ours.results(), theirs.results(), check_exact=True)
    assert_frame_equal(ours.summary(), theirs.summary(), check_exact=True)
