"""Stopping a launch on Ctrl-C or SIGTERM, with its finished work saved.

Python handles a signal only between its own instructions, so a solver that is deep in compiled code
would hold up the stop. A second thread therefore watches for the signal. If the launch has not
ended soon after, that thread saves the finished work and ends the process.
"""

from __future__ import annotations

import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from sweep.study.errors import RunError

GRACE_S = 2.0
INTERRUPTED = 130

_command: list[ExitStack] = []
"""Not empty while this process is a `sweep` command. Holds what to do before it ends."""


@dataclass(eq=False)
class Unsaved:
    """How the watching thread saves what the launcher has collected."""

    save: Callable[[], None] = lambda: None
    lock: threading.Lock = field(default_factory=threading.Lock)
    """Held by whichever thread is collecting or saving."""
    interrupted: bool = False

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Goes around taking in a task's outcome.

        highspy catches `KeyboardInterrupt` and returns a solve cut short, which must not be kept.
        """
        if self.interrupted:
            raise KeyboardInterrupt
        with self.lock:
            yield


@contextmanager
def interruptible(advice: Callable[[], str]) -> Iterator[Unsaved]:
    """Treat SIGTERM like Ctrl-C, and let neither cut short the saving that the first sets off."""

    def stop(*_: Any) -> None:
        for number in before:
            signal.signal(number, signal.SIG_IGN)
        unsaved.interrupted = True
        raise KeyboardInterrupt

    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    before = {number: signal.getsignal(number) for number in numbers}
    # Ctrl-C must not end a notebook, nor SIGTERM a program that has plans of its own for it.
    fatal = {int(n) for n, handler in before.items() if _command or handler == signal.SIG_DFL}
    unsaved = Unsaved()
    try:
        for number in before:
            signal.signal(number, stop)
        with _watched(fatal, unsaved, advice):
            yield unsaved
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"Interrupted. {advice()}") from None
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def _watched(fatal: set[int], unsaved: Unsaved, advice: Callable[[], str]) -> Iterator[None]:
    def watch() -> None:
        while received := ours.recv(64):
            if fatal.intersection(received) and not ended.wait(GRACE_S):
                end_process()

    def end_process() -> None:
        with unsaved.lock:
            try:
                unsaved.save()
                message = advice()
            except RunError as error:
                message = str(error)
            with suppress(OSError):
                os.write(stderr, f"Interrupted. {message}\n".encode(errors="replace"))
            for last in _command:
                last.close()
            os._exit(INTERRUPTED)

    with ExitStack() as stack:
        if fatal:
            ours, theirs = map(stack.enter_context, socket.socketpair())
            theirs.setblocking(False)
            stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(theirs.fileno()))
            stderr = -1
            with suppress(OSError):
                stderr = os.dup(2)  # Pyomo redirects the original while it solves
                stack.callback(os.close, stderr)
            ended, thread = threading.Event(), threading.Thread(target=watch, daemon=True)
            thread.start()
            stack.callback(thread.join)
            stack.callback(theirs.shutdown, socket.SHUT_WR)
            stack.callback(ended.set)
        yield


@contextmanager
def as_command(last_words: str) -> Iterator[None]:
    """Let Ctrl-C end this process, and have `last_words` printed if it is killed or aborts.

    A library that is refused memory may abort the process, and the system may kill it. Python runs
    no code after either, so a shell waits for word that all went well.
    """
    with ExitStack() as stack:
        if sys.platform != "win32":
            shell = subprocess.Popen(
                ["/bin/sh", "-c", 'read -r _ || printf "%s\\n" "$0" >&2', last_words],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )
            stack.callback(shell.communicate, b"\n")
        _command.append(stack)
        stack.callback(_command.clear)
        yield
