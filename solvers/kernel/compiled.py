"""How this package compiles its inner loops."""

from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., object])

at = np.uint64
"""An index that cannot be negative, which the compiler must know to use vector instructions."""


def compiled(function: Function, **more: bool) -> Function:
    """Compile on first use and keep the result on disk.

    Arithmetic stays in IEEE order, without fast-math, so every machine gives the same bits.
    """
    # Numba watches a function's own file only, so a change to one it calls would go unnoticed.
    # Compiled code that others call therefore lives in this package.
    function.__qualname__ += f"_{_source_digest()}"
    options = {"nogil": True, "error_model": "numpy", **more}
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written to
        return cast(Function, njit(**options)(function))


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
