"""The process that ends Ray when the launcher ends, however that happens.

    launcher ── keeper ── driver ── Ray's own processes (of a local cluster)

The keeper leads a session of its own, so a terminal's Ctrl-C reaches the launcher alone. Its
standard input is a pipe from the launcher, which the system closes even after `kill -9`. It then
kills everything below it and removes the temporary folder. A normal stop takes the same route:
nothing in Ray is worth saving, and an orderly shutdown takes seconds. If Ray failed, the launcher
first writes to the pipe where the logs are to be kept.
"""

from __future__ import annotations

import ctypes
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

LONGEST_TEMP_PATH = 20
"""A Unix socket's path holds 103 bytes on macOS, and the folder and Ray's names add up to 83."""

LOG_TAIL_BYTES = 2**18
PR_SET_CHILD_SUBREAPER = 36


def main(channel: int, launcher: int) -> None:
    stopping: list[int] = []
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(number, lambda received, _: stopping.append(received))
    if sys.platform == "linux":
        # Orphans then become this process's children instead of init's, and can still be found.
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    folder, logs = _make_folder(), ""
    try:
        with (folder / "driver.log").open("wb") as log:
            subprocess.Popen(
                [sys.executable, "-P", "-m", "clusters.driver", str(channel)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[channel],
                cwd=folder,
            )
        os.close(channel)
        # A forked copy of the launcher would hold the pipe open, so the parent is watched too.
        while not stopping and os.getppid() == launcher:
            if select.select([sys.stdin], [], [], 0.5)[0]:
                logs = os.fsdecode(os.read(0, 1 << 16).partition(b"\0")[0])
                break
    finally:
        _kill_the_rest()
        if logs:
            with suppress(OSError):
                _copy_logs(folder, Path(logs))
        shutil.rmtree(folder, ignore_errors=True)


def _make_folder() -> Path:
    usual = tempfile.gettempdir()
    parent = usual if len(os.fsencode(usual)) <= LONGEST_TEMP_PATH else "/tmp"
    return Path(tempfile.mkdtemp(prefix="sweep-", dir=parent))


def _copy_logs(folder: Path, to: Path) -> None:
    shutil.rmtree(to, ignore_errors=True)
    to.mkdir()
    for file in [folder / "driver.log", *folder.glob("r/session_latest/logs/*")]:
        if file.is_file() and (size := file.stat().st_size):
            with file.open("rb") as log:
                log.seek(max(size - LOG_TAIL_BYTES, 0))
                (to / file.name).write_bytes(log.read())


def _kill_the_rest() -> None:
    """Kill this process's descendants and session, again and again, since they may be forking."""
    import psutil

    me = os.getpid()
    deadline = time.monotonic() + 10
    while time.monotonic() < deadline:
        others = {child.pid for child in psutil.Process().children(recursive=True)}
        for pid in psutil.pids():
            with suppress(OSError):
                if pid not in (0, me) and os.getsid(pid) == me:
                    others.add(pid)
        if not others:
            return
        for pid in others:
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(0.005)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
