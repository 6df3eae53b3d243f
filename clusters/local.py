"""A private Ray cluster on this machine, which lasts as long as its pool."""

from __future__ import annotations

import os
import secrets
import site
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from clusters.pool import ClusterError, Pool
from clusters.ray_pool import ray_pool
from clusters.worker import ONE_THREAD


@contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    """Start a cluster of `workers` CPUs that listens on loopback only and contacts nothing.

    This returns at once, and Ray starts while the caller prepares its work, so a failure to start
    is raised by the pool's methods. Any other Ray, even one that the calling program has
    initialised, is neither used nor disturbed.
    """
    if workers < 1:
        raise ClusterError(f"A local cluster needs at least one worker, not {workers}.")
    with ray_pool("the local Ray cluster", workers, _environment(), _start, workers) as pool:
        yield pool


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
        **inherited,
        **ONE_THREAD,
        "RAY_AUTH_MODE": "token",
    }


def _start(workers: int) -> tuple[dict[str, str], list[str]]:
    """Runs in the driver process, whose working folder is private and temporary."""
    folder = Path.cwd()
    # Without this file in HOME, a head asks the cloud metadata address where it is running.
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    (folder / "token").write_text(secrets.token_hex(32))
    os.environ.update(HOME=str(folder), RAY_AUTH_TOKEN_PATH=str(folder / "token"))

    import ray

    from clusters.quick_start import quick_start

    with quick_start():
        ray.init(
            address="local",
            num_cpus=workers,
            num_gpus=0,
            include_dashboard=False,
            log_to_driver=False,
            # Ray opens its folder to every user, so it gets one inside the private one.
            _temp_dir=str(folder / "r"),
        )
    return {}, []
