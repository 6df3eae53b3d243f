"""Runs as processes of their own, which outlive the page and the server."""

from __future__ import annotations

import re
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from scenario_gen.fence import fenced
from sweep.app.home import Home
from sweep.runs.folder import Folder
from sweep.runs.lock import is_held, launcher_process
from sweep.study.errors import InputError

_started: dict[Path, subprocess.Popen[bytes]] = {}
"""By run folder. These count as running from their start, before they hold the folder's lock."""
_starting = threading.Lock()


def start(home: Home, folder: Path, study: Path | None = None) -> None:
    """`sweep run` for a study, or else `sweep resume`."""
    Folder(home.run_folder(folder)).check_usable()
    command = ["run", study, "--out", folder] if study else ["resume", folder]
    command += ["--workers", str(home.workers)] if home.workers else []
    with _starting:
        if is_running(folder):
            raise InputError(f"{home.name(folder)} is running; stop it, or wait for it to end")
        log = _log_of(home, folder)
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("wb") as said:
            # -P keeps the working folder, where files may be dropped, off the path of imports.
            _started[folder] = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(home.root), *map(str, command)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=said,
                start_new_session=True,
            )


def stop(folder: Path) -> None:
    """As Ctrl-C does, so that finished work is saved."""
    if launcher := launcher_process(folder):
        launcher.send_signal(signal.SIGINT)
    elif is_held(folder):
        raise InputError("this run's launcher is on another machine; stop it there")
    elif own := _started.get(folder):
        own.terminate()


def is_running(folder: Path) -> bool:
    return (folder in _started and _started[folder].poll() is None) or is_held(folder)


def failure(home: Home, folder: Path) -> str:
    """How the app's last launch failed, unless one from a terminal has since followed it."""
    log = _log_of(home, folder)
    with suppress(OSError):
        if not folder.exists() or log.stat().st_mtime > folder.stat().st_mtime - 5:
            found = re.search(r"^\w*Error\b.*", log.read_text("utf-8", "replace"), re.M | re.S)
            return found[0][-2000:] if found else ""
    return ""


def _log_of(home: Home, folder: Path) -> Path:
    """Beside the run folder, since only its launcher writes within it."""
    return home.place(
        folder / ".log" if folder == home.root else folder.with_name(f".{folder.name}.log")
    )


if __name__ == "__main__":
    from runpy import run_module

    with fenced(Path(sys.argv.pop(1))):
        run_module("sweep", run_name="__main__")
