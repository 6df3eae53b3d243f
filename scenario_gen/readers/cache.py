"""Reading each file once when several series come from it."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
_results: ContextVar[dict[Hashable, Any] | None] = ContextVar("results", default=None)


@contextmanager
def shared_reads() -> Iterator[None]:
    """Let `once` remember, inside the block alone: a file edited later is read afresh."""
    outer = _results.get()
    token = _results.set({} if outer is None else outer)
    try:
        yield
    finally:
        _results.reset(token)


def once(key: Hashable, compute: Callable[[], T]) -> T:
    """`compute()`, or its earlier result for the same key inside `shared_reads`."""
    results = _results.get()
    if results is None:
        return compute()
    if key not in results:
        results[key] = compute()
    return results[key]
