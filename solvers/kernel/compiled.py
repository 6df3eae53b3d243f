"""How this package compiles its inner loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., object])

at = np.uint64
"""An index that cannot be negative, which the compiler must know to use vector instructions."""


def compiled(function: Function) -> Function:
    """Compile on first use and keep the result on disk.

    Arithmetic stays in IEEE order, without fast-math, so every machine gives the same bits.
    """
    try:
        return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written to
        return cast(Function, njit(nogil=True, error_model="numpy")(function))


def readonly(values: NDArray[Any]) -> NDArray[Any]:
    """A contiguous, read-only view. Arrays that workers share arrive so, and a compiled function
    is compiled anew for each mix of writable and read-only arguments."""
    if not (flags := values.flags).writeable and flags.c_contiguous:
        return values
    view = np.ascontiguousarray(values).view()
    view.setflags(write=False)
    return view
