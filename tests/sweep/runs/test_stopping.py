"""A run ends promptly on a signal, and says why when it runs out of memory."""

import signal
import sys
import time

import pytest

import sweep
from tests.clusters.launching import ended, finished, started, while_running
from tests.small_study import cli, write_study

MEDDLED = """
import os, sys
from pathlib import Path
from solvers.lp import highs
from solvers.models.solve import solve
from sweep.cli import main
from sweep.launch import launcher, tasks
from sweep.runs.writer import Writer
from tests.solvers.test_time_limits import ROOM, WEIGHTS, WORTH, hard_numbers, knapsack

def third_task_hangs(*arguments, count=iter(range(99)), solve_batch=tasks.solve_batch):
    if next(count) == 2:
        Path(sys.argv[2]).with_name("solving").touch()
        {then}
    return solve_batch(*arguments)

tasks.TASK_SECONDS, tasks.TASKS_A_SECOND, tasks.solve_batch = 1e-9, 1e9, third_task_hangs
Writer.save_if_due = lambda _: None
main()
"""


def meddled(folder, then):
    """`sweep run`, doing that in its third task, when nothing is saved yet."""
    run = ["run", write_study(folder), "--out", folder / "run", "--workers", 1]
    return started([sys.executable, "-c", MEDDLED.format(then=then), *run])


@pytest.mark.parametrize(
    ("solve", "number"),
    [
        ("highs.solve(hard_numbers(True), 0, 1000)", signal.SIGTERM),
        ("highs.solve(hard_numbers(True), 0, 1000)", signal.SIGINT),
        ("solve(knapsack(WORTH, WEIGHTS, ROOM), 'highs', 1000)", signal.SIGTERM),
    ],
)
def test_a_signal_does_not_wait_for_highs(tmp_path, solve, number):
    with meddled(tmp_path, solve) as job:
        while_running(job, (tmp_path / "solving").exists, "the long solve")
        time.sleep(1)
        job.send_signal(number)
        job.wait(timeout=15)
        output = ended(job, 130)
    assert "Carry on with: sweep resume" in output and "abruptly" not in output
    assert finished(tmp_path / "run") == 2
    assert sweep.resume(tmp_path / "run", workers=1).status().complete


def test_an_abort_is_explained(tmp_path):
    with meddled(tmp_path, "os.kill(os.getpid(), 9)") as job:
        output = ended(job, -9)
    assert "lack of memory" in output and "reduce the workers" in output


@pytest.mark.parametrize(
    ("place", "error"),
    [
        ("sweep.launch.tasks.solve_batch", MemoryError()),
        ("sweep.runs.tables.write_tables", MemoryError()),
        ("sweep.runs.tables.write_tables", RuntimeError("can't start new thread")),
        ("sweep.planning.check.checked_project", ImportError("failed to map segment")),
    ],
)
def test_running_out_of_memory_names_what_to_reduce(tmp_path, monkeypatch, place, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(place, fail)
    failed = cli("run", write_study(tmp_path), "--workers", 1)
    assert failed.exit_code == 1 and "memory" in failed.stderr
    assert "reduce the workers, forecast.scenario_count" in failed.stderr
