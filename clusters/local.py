"""A private Ray cluster on this machine, which lasts as long as its pool."""

from __future__ import annotations

import os
import secrets
import site
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

from clusters.memory import process_limit
from clusters.pool import ClusterError, Pool
from clusters.ray_pool import ray_pool
from clusters.worker import ONE_THREAD

LEAST_STORE, STORE_PER_WORKER = 100 * 2**20, 16 * 2**20


@contextmanager
def local_pool(workers: int, shared_bytes: int = 0, logs: Path | None = None) -> Iterator[Pool]:
    """Start a cluster of `workers` CPUs that listens on loopback only and contacts nothing.

    This returns at once, and Ray starts while the caller prepares its work, so a failure to start
    is raised by the pool's methods. Any other Ray, even one that the calling program has
    initialised, is neither used nor disturbed.

    `shared_bytes` is about the size of the largest value to be shared. If Ray fails or a worker
    dies, Ray's logs are copied to the folder `logs`.
    """
    if workers < 1:
        raise ClusterError(f"A local cluster needs at least one worker, not {workers}.")
    start = _start, workers, _store_bytes(workers, shared_bytes)
    with ray_pool("the local Ray cluster", workers, _environment(), *start, logs=logs) as pool:
        yield pool


def _store_bytes(workers: int, shared_bytes: int) -> int:
    """The size of Ray's object store, which spills to disk when it is full.

    Ray would take 30% of the machine's memory, and every process maps all of the store.
    """
    wanted = LEAST_STORE + STORE_PER_WORKER * workers + 8 * shared_bytes
    most = min(psutil.virtual_memory().available, process_limit() or sys.maxsize) // 8
    return max(min(wanted, most), LEAST_STORE)


def _environment() -> dict[str, str]:
    # Ray's upper-case variables point at other clusters, stores and tokens. Its lower-case ones
    # only tune it, as RAY_memory_usage_threshold does, and stay the user's to set.
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not (name.startswith("RAY_") and name.isupper())
    }
    return {
        # HOME is about to change, and with it where Numba's cache and user packages are sought.
        "XDG_CACHE_HOME": os.path.expanduser("~/.cache"),  # noqa: PTH111 (Path's may raise)
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_worker_niceness": "0",
        # A node that is ready before its object store would wait a whole second to try again.
        "RAY_raylet_client_connect_timeout_milliseconds": "20",
        "RAY_raylet_client_num_connect_attempts": "1000",
        # Each of Ray's many threads would reserve 64 MB, which counts against `ulimit -v`.
        **({"MALLOC_ARENA_MAX": "2"} if process_limit() else {}),
        **inherited,
        **ONE_THREAD,
        "RAY_AUTH_MODE": "token",
        # Should a head report that its statistics are off, this is no address.
        "RAY_USAGE_STATS_REPORT_URL": "none",
    }


def _start(workers: int, store_bytes: int) -> tuple[dict[str, str], list[str]]:
    """Runs in the driver process, whose working folder is private and temporary."""
    folder = Path.cwd()
    # Without this file in HOME, a head asks the cloud metadata address where it is running.
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    (folder / "token").write_text(secrets.token_hex(32))
    os.environ.update(HOME=str(folder), RAY_AUTH_TOKEN_PATH=str(folder / "token"))

    import ray

    ray.init(
        address="local",
        num_cpus=workers,
        num_gpus=0,
        object_store_memory=store_bytes,
        include_dashboard=False,
        log_to_driver=False,
        # Ray opens its folder to every user, so it gets one inside the private one.
        _temp_dir=str(folder / "r"),
    )
    return {}, []
