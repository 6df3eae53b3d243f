"""Letting one launcher at a time write to a run folder, on any file system.

A launcher holds a system lock, which is freed however the launcher ends. Some cluster file systems
have no such locks, or only within one node. So it also keeps a marker that names it, and touches
that every two seconds. A marker whose process has ended, or that is no longer touched, is replaced.
"""

from __future__ import annotations

import errno
import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from typing import Any

import psutil

from sweep.study.errors import InputError, RunError

LOCK, MARKER = "launcher.lock", "launcher.json"
TOUCH_S, STALE_S = 2.0, 30.0
_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL, errno.EBADF)


@contextmanager
def held(folder: Path) -> Iterator[Callable[[], None]]:
    """Be the folder's launcher. Yields a check that raises once another has taken its place."""
    marker = folder / MARKER
    with ExitStack() as stack:
        try:
            lock = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        except PermissionError:  # another user's file, in a folder that both may write to
            if not (folder / LOCK).exists():
                raise
            lock = os.open(folder / LOCK, os.O_RDONLY)
        stack.callback(os.close, lock)
        locked = _await_lock(folder, lock)
        _outwait(marker, locked)
        me = {
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "started": psutil.Process().create_time(),
            "locked": locked,
            "token": token_hex(8),
        }
        _create(marker, me)
        stack.enter_context(_touched(marker, me))

        def check() -> None:
            owner = _owner(marker)
            if owner != me and (owner or not locked):
                raise RunError(
                    f"another launcher took over {folder} while this one was suspended or cut "
                    "off, so this one has stopped. What it had saved is kept"
                )

        yield check


def is_held(folder: Path) -> bool:
    """Whether a launcher is running there. This only reads, so any user may ask."""
    free = False
    with suppress(OSError), (folder / LOCK).open("rb") as lock:
        try:
            free = _flock(lock.fileno(), shared=True)
        except BlockingIOError:
            return True
    if (touched := _last_touch(folder / MARKER)) is None:
        return False
    running = _runs_here(_owner(folder / MARKER), free)
    return time.time() - touched < STALE_S if running is None else running


def launcher_process(folder: Path) -> psutil.Process | None:
    """The launcher that is running there, if it is a process of this machine."""
    owner = _owner(folder / MARKER)
    with suppress(psutil.Error):
        if is_held(folder) and _runs_here(owner, lock_is_free=False):
            return psutil.Process(owner["pid"])
    return None


def _flock(descriptor: int, shared: bool = False) -> bool:
    """False where there are no locks. Raises `BlockingIOError` if another process has this one."""
    try:
        import fcntl

        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except ImportError:
        return False
    except OSError as error:
        if error.errno in _UNSUPPORTED:
            return False
        raise
    return True


def _await_lock(folder: Path, descriptor: int) -> bool:
    for _ in range(20):  # outwaits a reader's look at it
        try:
            return _flock(descriptor)
        except BlockingIOError:
            time.sleep(0.05)
        except OSError as error:
            raise RunError(
                f"cannot lock {folder / LOCK}: {error.strerror}. Check that its file system is "
                "working, or give a run folder on another"
            ) from None
    raise _busy(folder)


def _outwait(marker: Path, lock_is_free: bool) -> None:
    """Remove the marker of a launcher that has ended, or raise."""
    if (touched := _last_touch(marker)) is None:
        return
    running = _runs_here(_owner(marker), lock_is_free)
    if running is None:
        # Machines' clocks differ, so a marker that looks old is still watched for two touches.
        wait_s = min(max(touched + STALE_S - time.time(), 2 * TOUCH_S), STALE_S)
        deadline = time.monotonic() + wait_s
        while _last_touch(marker) == touched and time.monotonic() < deadline:
            time.sleep(TOUCH_S / 10)
        running = _last_touch(marker) not in (touched, None)
    if running:
        raise _busy(marker.parent)
    marker.unlink(missing_ok=True)


def _runs_here(owner: dict[str, Any], lock_is_free: bool) -> bool | None:
    """Whether a marker's launcher still runs, or None if this machine cannot tell."""
    if owner.get("host") != socket.gethostname():
        return None
    if owner.get("locked") and lock_is_free:
        return False
    try:
        process = psutil.Process(owner["pid"])
        same = abs(process.create_time() - owner["started"]) < 2  # else the id was used again
        return process.status() != psutil.STATUS_ZOMBIE if same else None
    except psutil.NoSuchProcess:
        return False
    except (psutil.Error, KeyError, TypeError, ValueError):
        return None


def _create(marker: Path, me: dict[str, Any]) -> None:
    try:
        with marker.open("x") as file:
            json.dump(me, file)
    except FileExistsError:
        raise _busy(marker.parent) from None
    except OSError:
        with suppress(OSError):
            marker.unlink()
        raise


@contextmanager
def _touched(marker: Path, me: dict[str, Any]) -> Iterator[None]:
    def touch() -> None:
        while not done.wait(TOUCH_S):
            with suppress(OSError):
                if _owner(marker) == me:
                    os.utime(marker)

    done = threading.Event()
    try:
        threading.Thread(target=touch, daemon=True).start()
        yield
    finally:
        done.set()
        with suppress(OSError):
            if _owner(marker) == me:
                marker.unlink()


def _last_touch(marker: Path) -> float | None:
    try:
        with marker.open("rb") as file:  # NFS may answer from its cache unless the file is opened
            return os.fstat(file.fileno()).st_mtime
    except PermissionError:
        return marker.stat().st_mtime
    except FileNotFoundError:
        return None


def _owner(marker: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(marker.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _busy(folder: Path) -> InputError:
    owner = _owner(folder / MARKER)
    who = f" (process {owner.get('pid')} on {owner.get('host')})" if owner else ""
    return InputError(
        f"another launcher is running in {folder}{who}; wait for it to end, or follow it with "
        f"`sweep status {folder}`"
    )
