"""The compile cache never fails a call, and never hands one machine another's code."""

import errno
import fcntl
import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from solvers.kernel import disk_cache

SOURCE = """
from solvers.kernel.compiled import compiled

@compiled
def inner(x):
    return 2 * x

@compiled
def outer(x):
    return inner(x) + 1
"""
COUNT = """
import sys, kernels
print(flush=True), sys.stdin.read()
assert kernels.outer(3) == 7
print(sum(len(f.stats.cache_misses) for f in (kernels.inner.callee, kernels.outer)))
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Import the kernels afresh and call them, as a new process would. Say if that compiled."""
    (tmp_path / "kernels.py").write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    disk_cache._warn.cache_clear()

    def start():
        spec = importlib.util.spec_from_file_location("kernels", tmp_path / "kernels.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "kernels", module)
        spec.loader.exec_module(module)
        assert module.outer(3) == 7
        return bool(module.outer.stats.cache_misses)

    return start


def refuse(number):
    def refused(*_, **__):
        raise OSError(number, os.strerror(number))

    return refused


DAMAGE = {
    "emptied": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "one bit": lambda content: content[:999] + bytes([content[999] ^ 1]) + content[1000:],
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_cache_is_reported_once_and_mended(start, tmp_path, caplog, damage):
    assert [start(), start()] == [True, False] and not caplog.messages
    for file in tmp_path.rglob("*.kernel"):
        file.write_bytes(damage(file.read_bytes()))
    assert [start(), start()] == [True, False]
    (message,) = caplog.messages
    assert "damaged" in message and str(tmp_path) in message


def test_a_full_cache_is_done_without(start, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(Path, "write_bytes", refuse(errno.ENOSPC))
    assert [start(), start()] == [True, True]
    (message,) = caplog.messages
    assert "No space left on device" in message and str(tmp_path) in message


def test_no_writable_folder_is_done_without(start, monkeypatch, caplog):
    monkeypatch.setattr("tempfile.TemporaryFile", refuse(errno.EROFS))
    assert start()
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_the_cache_works_without_locks(start, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", refuse(errno.ENOSYS))
    assert [start(), start()] == [True, False]


def test_a_lock_that_is_never_freed_is_outwaited(start, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", refuse(errno.EWOULDBLOCK))
    monkeypatch.setattr(disk_cache, "LONGEST_WAIT_S", 0.05)
    assert [start(), start()] == [True, False]


def test_workers_that_start_together_compile_once_for_each_cpu(tmp_path):
    (tmp_path / "kernels.py").write_text(SOURCE)
    shared = {"PYTHONPATH": str(Path(__file__).parents[2]), "NUMBA_CACHE_DIR": str(tmp_path)}
    native = {name: value for name, value in os.environ.items() if "NUMBA_CPU" not in name}
    workers = [
        subprocess.Popen(
            [sys.executable, "-c", COUNT],
            cwd=tmp_path,
            env=native | shared | cpu,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        for cpu in ({}, {}, {"NUMBA_CPU_NAME": "generic"})
    ]
    for worker in workers:
        worker.stdout.readline()
    for worker in workers:
        worker.stdin.close()
    compilations = []
    for worker in workers:
        with worker:
            compilations.append(int(worker.stdout.read()))
    assert sorted(compilations[:2]) == [0, 2] and compilations[2] == 2
    assert len(list(tmp_path.rglob("*.kernel"))) == 2  # a callee is kept within its caller
