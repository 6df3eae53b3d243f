"""Keeping compiled code on disk, where many processes and machines may share it.

Numba's own cache numbers its files in a shared index, so two machines that write at once can load
each other's code, and any fault in a file fails the call. Here each file is named after all that
decides its content, the CPU included, and starts with a checksum. A file that cannot be read or
written costs a compilation and a warning.

A process locks a file while it compiles for it, so others wait and then load. Locks are taken from
caller to callee, which cannot form a circle, and no wait lasts for ever.
"""

from __future__ import annotations

import logging
import os
import pickle
import sys
import time
from contextlib import ExitStack, suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from secrets import token_hex
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps

LONGEST_WAIT_S = 120.0
"""For another process's compilation. That process may have been suspended."""

_ADVICE = "Results are the same, but each start is slower. Set NUMBA_CACHE_DIR to another folder."


def keep_on_disk(dispatcher: Any, version: str) -> None:
    """Cache a Numba function. `version` names whatever else its code depends on."""
    try:
        kept = _Cache(dispatcher.py_func)
    except (RuntimeError, OSError):
        dispatcher._cache = _Nowhere()
        return
    files = kept._cache_file = _Files(Path(kept.cache_path), dispatcher.py_func, version)
    compile_unlocked = dispatcher.compile

    def compile(signature: Any) -> Any:
        with global_compiler_lock, files.locks:
            return compile_unlocked(signature)

    dispatcher._cache, dispatcher.compile = kept, compile


class _Cache(FunctionCache):
    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except OSError as error:
            _warn(
                f"The compile cache in {self.cache_path} cannot be written to "
                f"({error.strerror or error}), so the run carries on without it. {_ADVICE}"
            )


class _Nowhere(NullCache):
    def save_overload(self, *_: Any) -> None:
        _warn(f"No folder for the compile cache can be written to, so it is not used. {_ADVICE}")


class _Files:
    """One function's files. Numba's `key` holds the argument types, the CPU and the bytecode."""

    def __init__(self, folder: Path, function: Any, version: str) -> None:
        self.locks = ExitStack()
        """Released when the compilation ends, however it does."""
        self._folder = folder
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        source = Path(function.__code__.co_filename)
        self._version = (
            (version, numba.__version__, sys.implementation.cache_tag),
            (function.__qualname__, function.__code__.co_firstlineno),
            _digest(source) if source.is_file() else None,
        )

    def load(self, key: Any) -> Any:
        file = self._file(key)
        if (code := self._read(file, key)) is None:
            self._lock(file)
            code = self._read(file, key)
        return code

    def save(self, key: Any, code: Any) -> None:
        file, content = self._file(key), dumps((key, code))
        temporary = file.with_suffix(f".{token_hex(8)}")
        try:
            temporary.write_bytes(sha256(content).digest() + content)
            temporary.replace(file)
        finally:
            with suppress(OSError):
                temporary.unlink()

    def flush(self) -> None:
        for file in self._folder.glob(f"{self._name}-*.kernel"):
            file.unlink(missing_ok=True)

    def _file(self, key: Any) -> Path:
        name = sha256(repr((self._version, key)).encode()).hexdigest()[:24]
        return self._folder / f"{self._name}-{name}.kernel"

    def _read(self, file: Path, key: Any) -> Any:
        try:
            content = file.read_bytes()
            if sha256(content[32:]).digest() != content[:32]:
                raise ValueError
            kept_key, code = pickle.loads(content[32:])
        except (FileNotFoundError, NotADirectoryError):
            return None
        except Exception:
            _warn(
                f"A file of the compile cache in {self._folder} is damaged or unreadable, so its "
                "code is compiled again."
            )
            return None
        return code if kept_key == key else None

    def _lock(self, file: Path) -> None:
        """Wait for this file's turn. Where there are no locks, each process compiles for itself."""
        with suppress(ImportError, OSError):
            import fcntl

            lock = os.open(file.with_suffix(".lock"), os.O_RDWR | os.O_CREAT, 0o666)
            self.locks.callback(os.close, lock)
            deadline = time.monotonic() + LONGEST_WAIT_S
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    return
                time.sleep(0.02)


@cache
def _digest(file: Path) -> str:
    return sha256(file.read_bytes()).hexdigest()


@cache
def _warn(message: str) -> None:
    logging.getLogger(__name__).warning("%s", message)
