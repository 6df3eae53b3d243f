"""What runs inside a Ray worker.

This module is sent to the nodes by value and imports the standard library alone, so that it can
report what a node lacks even where that is this very package.
"""

from __future__ import annotations

import gc
import importlib
import logging
import pickle
import time
from collections.abc import Mapping, Sequence
from typing import Any

ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
        "POLARS_MAX_THREADS",
    ),
    "1",
)
"""Each worker has one CPU, so a library's own threads would only fight the other workers."""

LONGEST_ERROR = 500
MOST_WARNINGS = 10

_fit: list[tuple[Mapping[str, str], Sequence[str]]] = []


def one_line(error: BaseException) -> str:
    text = " ".join(str(error).split())
    line = f"{type(error).__name__}: {text}" if text else type(error).__name__
    return line if len(line) <= LONGEST_ERROR else line[: LONGEST_ERROR - 1] + "…"


def collect_seldom() -> None:
    """By default, the search for garbage takes a sixth of the time of large imports."""
    gc.set_threshold(50_000)


def installed_version(package: str) -> str | None:
    from importlib import metadata

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def faults(versions: Mapping[str, str], modules: Sequence[str]) -> list[str]:
    """How this node differs from the launcher, which has `versions` and can import `modules`."""
    if (versions, modules) in _fit:
        return []
    found = []
    for package, wanted in versions.items():
        version = installed_version(package)
        if version is None:
            found.append(f"{package} is not installed (the launcher has {wanted})")
        elif version != wanted:
            found.append(f"{package} is {version} (the launcher has {wanted})")
    for module in () if found else modules:
        try:
            importlib.import_module(module)
        except Exception as error:
            found.append(f"{module} cannot be imported ({one_line(error)})")
    if not found:
        _fit.append((versions, modules))
    return found


class _Warnings(logging.Handler):
    """Gathers what a task logs, since nobody reads a worker's own output."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.found: dict[tuple[str, str], None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if len(self.found) < MOST_WARNINGS:
            self.found[record.name, record.getMessage()] = None


def call(
    versions: Mapping[str, str], modules: Sequence[str], payload: bytes, *shared: bytes
) -> tuple[str, Any, float]:
    """Run one pickled task.

    Returns ("value", pickled (value, warnings), seconds), ("error", one line, seconds), or
    ("unfit", (node ID, faults), 0) from a node that must not be trusted with any task.
    """
    collect_seldom()
    if found := faults(versions, modules):
        import ray

        return "unfit", (ray.get_runtime_context().get_node_id(), found), 0.0
    start, warnings = time.perf_counter(), _Warnings()
    logging.root.addHandler(warnings)
    try:
        function, args, positions = pickle.loads(payload)
        for position, value in zip(positions, shared, strict=True):
            args[position] = pickle.loads(value)
        start = time.perf_counter()
        result = function(*args)
        seconds = time.perf_counter() - start
        return "value", pickle.dumps((result, [*warnings.found]), pickle.HIGHEST_PROTOCOL), seconds
    except Exception as error:
        return "error", one_line(error), time.perf_counter() - start
    finally:
        logging.root.removeHandler(warnings)
