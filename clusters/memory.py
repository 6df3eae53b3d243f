"""How much memory this process may use, and how running out of it shows."""

from __future__ import annotations

from contextlib import suppress

_SIGNS = (
    "memoryerror",
    "out of memory",
    "lack of memory",
    "cannot allocate memory",
    "bad_alloc",
    # With no room for a library or for a thread's stack, the system does not name the cause.
    "failed to map segment",
    "cannot map zero-fill pages",
    "can't start new thread",
    "could not spawn threads",
)


def process_limit() -> int | None:
    """The bytes that `ulimit -v` or `ulimit -d` allows each process, if either is set."""
    with suppress(ImportError):
        import resource

        limits = {
            resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        }
        return min(limits - {resource.RLIM_INFINITY}, default=None)
    return None


def is_out_of_memory(error: BaseException | str | None) -> bool:
    """Whether an error, one that led to it, or the text of one shows a lack of memory."""
    if error is None or isinstance(error, str):
        return any(sign in (error or "").lower() for sign in _SIGNS)
    return (
        isinstance(error, MemoryError)
        or is_out_of_memory(str(error))
        or is_out_of_memory(error.__cause__ or error.__context__)
    )
