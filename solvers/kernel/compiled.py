"""How this package compiles its inner loops."""

import gc
import re
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray

from solvers.kernel.disk_cache import keep_on_disk
from solvers.kernel.pointers import callee

Function = TypeVar("Function", bound=Callable[..., object])

at = np.uint64
"""An index that cannot be negative, which the compiler must know to use vector instructions."""
_IMPORT = re.compile(r"^from (solvers\.(?:kernel|problem\.plan\b)[\w.]*) import (.*)", re.MULTILINE)


def compiled(function: Function, **more: bool) -> Function:
    """Compile on first use and keep the result on disk.

    Arithmetic stays in IEEE order, without fast-math, so every machine gives the same bits.
    """
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **more}
    dispatcher = njit(**options)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        dispatcher.__class__, dispatcher.callee = _Entry, callee(function, **more)
        keep_on_disk(dispatcher, f"{_source_digest(function.__module__)} {options}")
    return cast(Function, dispatcher)


class _Entry(CPUDispatcher):
    """What Python calls. Compiled code that names it gets its `callee`, which compiles sooner."""

    @property
    def _numba_type_(self) -> Any:
        return self.callee._numba_type_

    def _compile_for_args(self, *arguments: Any, **named: Any) -> Any:
        """A tenth of the time would go on looking for garbage, of which there is little."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super()._compile_for_args(*arguments, **named)
        finally:
            if collecting:
                gc.enable()


def borrowing(function: Function) -> Function:
    """`compiled`, for a function that makes no array, and so need not count references to any."""
    return compiled(function, _nrt=False)


@cache
def _source_digest(module: str) -> str:
    """Numba watches a function's own file only, so a change to one it calls would go unnoticed.

    Compiled code that others call therefore lives in this package, whose imports are followed.
    """
    root, texts, waiting = Path(__file__).parents[2], dict[str, str](), [__name__, module]
    while waiting:
        file = root / f"{(name := waiting.pop()).replace('.', '/')}.py"
        if name not in texts and file.is_file():
            texts[name] = file.read_text(encoding="utf-8")
            for home, names in _IMPORT.findall(texts[name]):
                waiting += [home, *(f"{home}.{own}" for own in re.findall(r"\w+", names))]
    return sha256(repr(sorted(texts.items())).encode()).hexdigest()[:12]


def readonly(values: NDArray[Any]) -> NDArray[Any]:
    """A contiguous, read-only view. Arrays that workers share arrive so, and a compiled function
    is compiled anew for each mix of writable and read-only arguments."""
    if not (flags := values.flags).writeable and flags.c_contiguous:
        return values
    view = np.ascontiguousarray(values).view()
    view.setflags(write=False)
    return view
