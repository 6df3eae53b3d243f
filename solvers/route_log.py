"""Which routes solved how many windows, for whoever asks, as `sweep check` does."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_log: ContextVar[Counter[str] | None] = ContextVar("routes", default=None)


def note(route: str, windows: int) -> None:
    if windows and (log := _log.get()) is not None:
        log[route] += int(windows)


@contextmanager
def logged() -> Iterator[Counter[str]]:
    token = _log.set(log := Counter[str]())
    try:
        yield log
    finally:
        _log.reset(token)
