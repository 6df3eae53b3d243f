"""Noticing a user's own module that hides one of the packages installed with `sweep`."""

import sys
import warnings
from importlib.util import find_spec
from pathlib import Path


def check_packages() -> None:
    """Raise `ImportError`, naming the file to rename. This imports none of them."""
    root = Path(__file__).parents[2]
    for name in "solvers", "scenario_gen", "clusters":
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = getattr(find_spec(name), "origin", None)
        if found is None or Path(found).resolve() == (root / name / "__init__.py").resolve():
            continue
        message = (
            f"{found} hides the package `{name}`, which is part of storage-sweep. Rename it, for "
            f"example to my_{name}, or move it off Python's search path."
        )
        if name != "clusters":
            raise ImportError(message, name=name, path=found)
        warnings.warn(f"{message} Until then, runs can be read but not started.", stacklevel=3)
