"""Reading each file once when several series come from it."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
_results: ContextVar[dict[Hashable, Any] | None] = ContextVar("results", default=None)
_handed_on: dict[Hashable, Any] = {}


@contextmanager
def shared_reads() -> Iterator[None]:
    """Let `once` remember, inside the block alone: a file edited later is read afresh."""
    global _handed_on
    if (results := _results.get()) is None:
        results, _handed_on = _handed_on, {}
    token = _results.set(results)
    try:
        yield
    finally:
        _results.reset(token)


def once(key: Hashable, compute: Callable[[], T], hand_on: bool = False) -> T:
    """`compute()`, or its earlier result for the same key inside `shared_reads`.

    `hand_on` keeps the result for the next block too, so its key must change when a file does.
    """
    results = _results.get()
    if results is None:
        return compute()
    if key not in results:
        results[key] = compute()
    if hand_on:
        _handed_on[key] = results[key]
    return results[key]
