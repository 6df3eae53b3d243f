"""How this package compiles its inner loops."""

from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

from solvers.kernel.disk_cache import keep_on_disk

Function = TypeVar("Function", bound=Callable[..., object])

at = np.uint64
"""An index that cannot be negative, which the compiler must know to use vector instructions."""


def compiled(function: Function, **more: bool) -> Function:
    """Compile on first use and keep the result on disk.

    Arithmetic stays in IEEE order, without fast-math, so every machine gives the same bits.
    """
    options = {"nogil": True, "error_model": "numpy", **more}
    dispatcher = njit(**options)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        # Numba watches a function's own file only, so a change to one it calls would go unnoticed.
        # Compiled code that others call therefore lives in this package.
        keep_on_disk(dispatcher, f"{_source_digest()} {options}")
    return cast(Function, dispatcher)


def borrowing(function: Function) -> Function:
    """`compiled`, for a function that makes no array, and so need not count references to any."""
    return compiled(function, _nrt=False)


@cache
def _source_digest() -> str:
    files = sorted(Path(__file__).parent.rglob("*.py"))
    return sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def readonly(values: NDArray[Any]) -> NDArray[Any]:
    """A contiguous, read-only view. Arrays that workers share arrive so, and a compiled function
    is compiled anew for each mix of writable and read-only arguments."""
    if not (flags := values.flags).writeable and flags.c_contiguous:
        return values
    view = np.ascontiguousarray(values).view()
    view.setflags(write=False)
    return view
