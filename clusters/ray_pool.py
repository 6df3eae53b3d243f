"""The launcher's side of a pool on Ray. Ray itself is imported in the driver process alone."""

from __future__ import annotations

import itertools
import logging
import os
import pickle
import subprocess
import sys
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import cloudpickle

from clusters.memory import process_limit
from clusters.pool import ClusterError, Outcome, Task
from clusters.worker import MOST_WARNINGS, one_line

TASKS_PER_CPU = 2
"""One running and one waiting, so that no worker idles while the launcher saves results."""

TICK_S = 0.5
START_LIMIT_S = 120.0
SILENCE_LIMIT_S = 30.0
NO_CPU_WARNING_S, NO_CPU_LIMIT_S = 10.0, 900.0

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Keeps a loopback address as it is. Ray would look up the outward interface instead.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    # Under `uv run`, Ray would upload the working folder.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}


@dataclass(frozen=True, eq=False)
class _Shared:
    key: int


class RayPool:
    def __init__(self, channel: Connection, name: str, cpus: int) -> None:
        self.failed = False
        """Whether the cluster was lost, or a task failed in all its tries."""
        self._channel = channel
        self._name = name
        self._cpus = cpus
        self._started = False
        self._broken: str | None = None
        self._warned: set[str] = set()
        self._numbers = itertools.count()
        self._dropped: deque[int] = deque()
        self._mailboxes: dict[int, deque[tuple[Any, ...]]] = {}
        # Time is added up from waits and not read from a clock, so that a launcher that was
        # suspended or busy does not blame the cluster.
        self._silent_s = self._no_cpu_s = 0.0

    def cpus(self) -> int:
        while not self._broken and self._receive(0):
            pass
        return max(1, self._cpus)

    def share(self, value: Any) -> Any:
        handle = _Shared(next(self._numbers))
        self._send(("share", handle.key, cloudpickle.dumps(value)))
        weakref.finalize(handle, self._dropped.append, handle.key)
        return handle

    def run(self, tasks: Iterator[Task]) -> Iterator[Outcome | None]:
        tasks = iter(tasks)
        flying: dict[int, Task] = {}
        ended: deque[tuple[Any, ...]] = deque()
        try:
            while True:
                while len(flying) < TASKS_PER_CPU * max(1, self._cpus):
                    if (task := next(tasks, None)) is None:
                        break
                    number = next(self._numbers)
                    flying[number], self._mailboxes[number] = task, ended
                    self._submit(number, task)
                if not flying:
                    return
                if ended or self._await(ended):
                    number, *result = ended.popleft()
                    yield self._outcome(flying.pop(number), *result)
                else:
                    yield None
        finally:
            for number in flying:
                self._mailboxes.pop(number, None)
            if flying:
                with suppress(ClusterError):
                    self._send(("abandon", set(flying)))

    def wait_until_started(self, limit_s: float) -> bool:
        """False if the driver says nothing for `limit_s`."""
        while not self._started and self._silent_s < limit_s:
            self._receive(TICK_S)
        return self._started

    def _submit(self, number: int, task: Task) -> None:
        keys = {i: arg.key for i, arg in enumerate(task.args) if isinstance(arg, _Shared)}
        args = [None if i in keys else arg for i, arg in enumerate(task.args)]
        try:
            payload = cloudpickle.dumps((task.function, args, list(keys)))
        except Exception as error:
            self._mailboxes.pop(number).append((number, None, one_line(error), 0.0))
        else:
            self._send(("task", number, payload, list(keys.values())))

    def _outcome(
        self, task: Task, payload: bytes | None, error: str | None, seconds: float
    ) -> Outcome:
        self.failed |= error is not None
        try:
            value, warnings = (None, []) if payload is None else pickle.loads(payload)
        except Exception as failure:
            return Outcome(task, None, one_line(failure), seconds)
        for logger, message in warnings:
            if message not in self._warned and len(self._warned) < MOST_WARNINGS:
                self._warned.add(message)
                logging.getLogger(logger).warning("%s", message)
        return Outcome(task, value, error, seconds)

    def _await(self, ended: deque[tuple[Any, ...]]) -> bool:
        """Read messages until a task ends or a tick has passed."""
        deadline = time.monotonic() + TICK_S
        while not ended and (left := deadline - time.monotonic()) > 0:
            self._receive(left)
        if ended:
            return True
        if self._silent_s > (SILENCE_LIMIT_S if self._started else START_LIMIT_S):
            raise self._lost()
        self._note_lack_of_cpus()
        return False

    def _note_lack_of_cpus(self) -> None:
        """A cluster that scales from nothing may have no CPU for a while, but not for ever."""
        self._no_cpu_s = 0.0 if self._cpus else self._no_cpu_s + TICK_S
        if self._no_cpu_s == NO_CPU_WARNING_S:
            logging.getLogger(__name__).warning("Waiting for %s to get a CPU.", self._name)
        if self._no_cpu_s >= NO_CPU_LIMIT_S:
            raise self._fail(
                f"{self._name} has had no CPU for {NO_CPU_LIMIT_S / 60:g} minutes. Add a node."
            )

    def _receive(self, timeout_s: float) -> bool:
        self._free_dropped()
        with self._talking():
            waiting = self._channel.poll(timeout_s)
            message = self._channel.recv() if waiting else None
        match message:
            case None:
                self._silent_s += timeout_s
                return False
            case "done", number, *_:
                # Workers can go on answering after the head is lost, so this is not a pulse.
                if (mailbox := self._mailboxes.pop(number, None)) is not None:
                    mailbox.append(message[1:])
            case "cpus", count:
                self._cpus, self._started, self._silent_s = count, True, 0.0
            case ("checking",):
                self._silent_s = 0.0
            case ("lost",):
                raise self._lost()
            case "fatal", reason:
                raise self._fail(f"Cannot use {self._name}: {reason}{_limit_hint()}")
        return True

    def _free_dropped(self) -> None:
        # Finalizers only take note: they can fire in the middle of another message.
        if keys := [self._dropped.popleft() for _ in range(len(self._dropped))]:
            with self._talking():
                self._channel.send(("free", keys))

    def _send(self, message: Any) -> None:
        self._free_dropped()
        with self._talking():
            self._channel.send(message)

    @contextmanager
    def _talking(self) -> Iterator[None]:
        if self._broken:
            raise ClusterError(self._broken)
        try:
            yield
        except (EOFError, OSError):
            raise self._lost() from None
        except BaseException:
            # Half a message may have passed, after which nothing on the channel can be trusted.
            self._broken = f"The use of {self._name} was interrupted. Open a new pool."
            raise

    def _lost(self) -> ClusterError:
        if not self._started:
            return self._fail(
                f"Cannot use {self._name}: Ray ended or hung while starting. The usual causes "
                "are a full temporary folder and a lack of memory."
            )
        return self._fail(
            f"Lost {self._name}: its head, or the node on this machine, has stopped or no longer "
            f"answers.{_limit_hint()}"
        )

    def _fail(self, message: str) -> ClusterError:
        self._broken, self.failed = message, True
        return ClusterError(message)


def _limit_hint() -> str:
    """Ray's processes abort without a word when they are refused memory."""
    limit = process_limit()
    return " Under this ulimit, the cause may be a lack of memory." if limit else ""


@contextmanager
def ray_pool(
    name: str,
    cpus: int,
    environment: Mapping[str, str],
    start: Callable[..., Any],
    *arguments: Any,
    logs: Path | None = None,
) -> Iterator[RayPool]:
    """A pool whose driver process runs in `environment` and connects with `start(*arguments)`.

    `start` returns the package versions and the modules that every node must have. After a
    failure, the logs of the driver and of any Ray that it started are copied to the folder `logs`.
    """
    if sys.platform == "win32":
        raise ClusterError("Runs on Ray need Linux or macOS. On Windows use WSL, or one worker.")
    # The same imports must resolve there as here, whatever the folder and however this started.
    search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    ours, theirs = Pipe()
    with ours:
        with theirs:
            numbers = str(theirs.fileno()), str(os.getpid())
            keeper = subprocess.Popen(
                [sys.executable, "-P", "-m", "clusters.keeper", *numbers],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={**environment, **_QUIET, "PYTHONPATH": search_path},
                start_new_session=True,
            )
        pool = RayPool(ours, name, cpus)
        try:
            pool._send((start, arguments))
            yield pool
        finally:
            kept = logs.absolute() if logs and pool.failed else None
            keeper.communicate(os.fsencode(kept or "") + b"\0")
            if kept and kept.is_dir():
                logging.getLogger(__name__).warning("Ray's logs are in %s", logs)
