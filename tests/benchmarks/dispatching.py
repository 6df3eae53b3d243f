"""A pool's start, rate of tasks and stop: `python -m tests.benchmarks.dispatching`."""

import time
from contextlib import suppress
from unittest.mock import patch

import psutil

from clusters import ray_pool
from clusters.local import local_pool
from clusters.pool import Task

WORKERS, TASKS = 2, 5000
IN_FLIGHT = 512
"""As on 256 CPUs. With four in flight, the figure would be that of a round trip."""


def _run(pool, count):
    outcomes = filter(None, pool.run(Task(abs, (-n,)) for n in range(count)))
    assert sorted(outcome.value for outcome in outcomes) == list(range(count))


def _cpu_seconds(wanted=lambda process: True):
    seconds = 0.0
    for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
        with suppress(psutil.Error):
            seconds += sum(process.cpu_times()[:2]) if wanted(process) else 0
    return seconds


def _dispatches(process):
    return process == psutil.Process() or "clusters.driver" in process.cmdline()


def measure():
    began, cpu_before = time.perf_counter(), _cpu_seconds()
    with local_pool(WORKERS) as pool:
        _run(pool, 1)
        figures = {
            "start_s": time.perf_counter() - began,
            "start_cpu_s": _cpu_seconds() - cpu_before,
        }
        with patch.object(ray_pool, "TASKS_PER_CPU", IN_FLIGHT // WORKERS):
            _run(pool, IN_FLIGHT)
            began, cpu_before = time.perf_counter(), _cpu_seconds(_dispatches)
            _run(pool, TASKS)
        figures["tasks_per_second"] = TASKS / (time.perf_counter() - began)
        figures["cpu_ms_per_task"] = 1000 * (_cpu_seconds(_dispatches) - cpu_before) / TASKS
        began = time.perf_counter()
    return figures | {"stop_s": time.perf_counter() - began}


def main():
    print(
        "{tasks_per_second:,.0f} empty tasks a second, at {cpu_ms_per_task:.2f} ms of the "
        "launcher's and its driver's CPU each\n"
        "First result after {start_s:.1f} s ({start_cpu_s:.1f} s of CPU in all); "
        "stopped in {stop_s:.2f} s".format(**measure())
    )


if __name__ == "__main__":
    main()
