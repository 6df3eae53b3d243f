"""The errors a caller of the API should expect."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scenario_gen.errors import DataError
from solvers.errors import SettingsError


class InputError(ValueError):
    """A study, data file, folder or argument that cannot be used. The command exits with 2."""


class RunError(RuntimeError):
    """Work that could not be done or saved. What was finished is kept. The command exits with 1."""


class FailedCasesError(RunError):
    """Some cases kept failing. The others are finished, and the folder's tables hold them."""

    def __init__(self, message: str, folder: Path) -> None:
        super().__init__(message)
        self.folder = folder


@contextmanager
def as_input_error(where: str = "") -> Iterator[None]:
    """Re-raise the other packages' complaints about input as `InputError`."""
    try:
        yield
    except (DataError, SettingsError) as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None
