import itertools
import operator
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

from clusters.local import local_pool
from clusters.pool import ClusterError, Task
from tests.clusters.loopback import QUICK_TO_NOTICE, processes_in, short_folder, wait_for

pytestmark = pytest.mark.ray


def outcomes(pool, *tasks):
    found = {outcome.task: outcome for outcome in pool.run(iter(tasks)) if outcome}
    return [found[task] for task in tasks]


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """Surroundings that would lead a plain `ray.init()` astray."""
    home, temp = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("long" * 30)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(home))
        patch.setenv("TMPDIR", str(temp))
        patch.setenv("RAY_ADDRESS", "not an address")
        patch.setenv("RAY_AUTH_MODE", "disabled")
        patch.setenv("RAY_AUTH_TOKEN", "the user's own")
        patch.setenv("OMP_NUM_THREADS", "8")
        patch.delenv("XDG_CACHE_HOME", raising=False)
        yield home, dict(os.environ)


@pytest.fixture(scope="module")
def pool(hostile):
    with local_pool(2) as pool:
        yield pool


def test_shared_values_arrive_whole_and_writable(pool):
    import numpy as np

    def total(scale, array):
        array *= scale
        return array.sum()

    shared = pool.share(np.arange(100_000))
    results = outcomes(pool, *(Task(total, (n, shared)) for n in range(9)))
    assert [result.value for result in results] == [n * 4_999_950_000 for n in range(9)]


def test_the_users_surroundings_are_left_alone(pool, hostile):
    def look():
        import polars
        from ray._private.authentication.authentication_utils import is_token_auth_enabled

        return dict(os.environ), is_token_auth_enabled(), polars.thread_pool_size()

    home, before = hostile
    variables, authenticated, threads = outcomes(pool, Task(look))[0].value
    assert authenticated and "RAY_AUTH_TOKEN" not in variables
    assert Path(variables["RAY_AUTH_TOKEN_PATH"]).parent.stat().st_mode & 0o077 == 0
    assert (threads, variables["OMP_NUM_THREADS"]) == (1, "1")
    assert variables["HOME"] != str(home)
    assert variables["XDG_CACHE_HOME"] == str(home / ".cache")
    assert not list(home.iterdir())
    assert {name for name, _ in os.environ.items() ^ before.items()} <= {"PYTEST_CURRENT_TEST"}


def test_failures_are_retried_then_reported_while_the_rest_go_on(pool, tmp_path):
    def crash_once(file):
        if not file.exists():
            file.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return "second try"

    raises, crashes, recovers, unsendable, fine = outcomes(
        pool,
        Task(operator.truediv, (1, 0)),
        Task(os._exit, (1,)),
        Task(crash_once, (tmp_path / "tried",)),
        Task(abs, (threading.Lock(),)),
        Task(time.sleep, (0.1,)),
    )
    assert raises.error == "ZeroDivisionError: division by zero"
    assert "worker process died" in crashes.error
    assert (recovers.value, recovers.error) == ("second try", None)
    assert "cannot pickle" in unsendable.error
    assert fine.error is None and fine.seconds >= 0.1


def test_tasks_are_drawn_as_room_opens_and_can_be_abandoned(pool):
    drawn = itertools.count()
    running = pool.run(Task(time.sleep, (1000,)) for _ in drawn)
    assert [next(running), next(running)] == [None, None]
    assert next(drawn) == 2 * pool.cpus() == 4
    running.close()
    assert outcomes(pool, Task(abs, (-3,)))[0].value == 3


def test_a_second_cluster_is_separate_and_its_loss_is_an_error(pool, monkeypatch):
    def where():
        return os.getcwd(), os.getppid()  # noqa: PTH109

    for name, value in QUICK_TO_NOTICE.items():
        monkeypatch.setenv(name, value)
    with local_pool(1) as second:
        folder, raylet = outcomes(second, Task(where))[0].value
        assert folder != outcomes(pool, Task(where))[0].value[0]
        psutil.Process(raylet).kill()
        with pytest.raises(ClusterError, match="Lost the local Ray cluster"):
            outcomes(second, Task(time.sleep, (1000,)))
    assert not Path(folder).exists() and not processes_in(folder)
    assert outcomes(pool, Task(abs, (-3,)))[0].value == 3


LAUNCHER = """
import itertools, time
from clusters.local import local_pool
from clusters.pool import Task
with local_pool(1) as pool:
    list(pool.run(Task(time.sleep, (1000,)) for _ in itertools.count()))
"""


@pytest.mark.parametrize("moment", ["clusters.keeper", "gcs_server", "default_worker.py"])
def test_nothing_outlives_a_killed_launcher(moment):
    def started():
        for process in processes_in(folder):
            try:
                if any(word.endswith(moment) for word in process.cmdline()[:4]):
                    return True
                if process.name().startswith("ray::call"):
                    return True
            except psutil.Error:
                continue
        return False

    with short_folder() as folder:
        environment = {**os.environ, "TMPDIR": str(folder)}
        launcher = subprocess.Popen([sys.executable, "-c", LAUNCHER], cwd=folder, env=environment)
        wait_for(started, moment)
        launcher.kill()
        launcher.wait()
        wait_for(lambda: not processes_in(folder), "Ray to end", 20)
        assert not list(folder.iterdir())
