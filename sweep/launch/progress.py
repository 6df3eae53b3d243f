"""Telling the user how a launch is going, on stderr: a bar on a terminal, else plain lines."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic

STAGE = "progress.json"


def duration(seconds: float) -> str:
    for unit, length in ("days", 86400), ("h", 3600), ("min", 60):
        if seconds >= 1.5 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"


class Progress:
    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self.folder: Path | None = None
        """Where to keep the count under way, as `STAGE`, for other processes to follow."""

    def say(self, message: str) -> None:
        if self._shown:
            print(message, file=sys.stderr, flush=True)

    @contextmanager
    def counting(self, what: str, total: int) -> Iterator[Callable[[int], None]]:
        """Yields a function to call with each further count, or with 0 while waiting."""
        meter = _Meter(what, total, self.folder)
        meter.withdraw()  # what a launcher that was killed has left
        try:
            with self._showing(meter) as advance:
                yield advance
        finally:
            meter.withdraw()
        self.say(f"{meter.done:,} {what} in {duration(meter.elapsed)}")

    @contextmanager
    def _showing(self, meter: _Meter) -> Iterator[Callable[[int], None]]:
        if self._shown and sys.stderr.isatty():
            with _bar(meter) as advance:
                yield advance
        else:
            said = monotonic()

            def line(count: int) -> None:
                nonlocal said
                meter.add(count)
                if monotonic() - said >= min(2 + meter.elapsed / 10, 60):
                    said = monotonic()
                    self.say(meter.text())

            yield line


class _Meter:
    def __init__(self, what: str, total: int, folder: Path | None) -> None:
        self.what, self.total, self.done, self._folder = what, total, 0, folder
        self._started = self._published = monotonic()
        self._first: tuple[float, int] | None = None

    @property
    def elapsed(self) -> float:
        return monotonic() - self._started

    def add(self, count: int) -> None:
        self.done += count
        if count and self._first is None:
            self._first = monotonic(), self.done
        if self._folder and monotonic() - self._published >= 1:
            self._published, temporary = monotonic(), self._folder / f".{STAGE}"
            stage = {"done": self.done, "total": self.total, "text": self.text()}
            with suppress(OSError):  # the run can do without it
                temporary.write_text(json.dumps(stage))
                temporary.replace(self._folder / STAGE)

    def withdraw(self) -> None:
        if self._folder:
            with suppress(OSError):
                (self._folder / STAGE).unlink()

    def text(self) -> str:
        """The rate is counted from the first result, so that a cluster's start does not skew it."""
        text = f"{self.done:,} of {self.total:,} {self.what} ({self.done / self.total:.0%})"
        if self._first is None and self.elapsed > 4:
            return f"{text}; the first may have to compile code"
        if self._first is None or self.done == self._first[1]:
            return text
        rate = (self.done - self._first[1]) / max(monotonic() - self._first[0], 1e-3)
        left = duration((self.total - self.done) / rate)
        return f"{text}, {rate:,.{0 if rate >= 10 else 2}f} a second, {left} left"


@contextmanager
def _bar(meter: _Meter) -> Iterator[Callable[[int], None]]:
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.TextColumn("{task.description}", markup=False)
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(meter.text(), total=meter.total)

        def advance(count: int) -> None:
            meter.add(count)
            bar.update(task, completed=meter.done, description=meter.text())

        yield advance
