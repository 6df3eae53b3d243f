"""The errors a caller of the API should expect."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from scenario_gen.errors import DataError, Question
from solvers.errors import SettingsError


class InputError(ValueError):
    """A study, data file, folder or argument that cannot be used. The command exits with 2."""

    question: Question | None = None
    """Where a data file leaves something open: the `key` that settles it, and its `options`."""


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
        refusal = InputError(f"{where}: {error}" if where else str(error))
        refusal.question = error.question if isinstance(error, DataError) else None
        raise refusal from None


def memory_advice() -> str:
    from clusters.memory import process_limit

    limit = process_limit()
    more = f"Raise the ulimit of {limit / 2**30:.1f} GB a process" if limit else "Get more memory"
    return (
        f"{more}, or reduce the workers, forecast.scenario_count, strategy.horizon_days, the "
        "period, or the number of paths or cases."
    )


@contextmanager
def as_memory_error(advice: Callable[[], str] = str) -> Iterator[None]:
    """Re-raise a lack of memory, in whatever form a library reports it, as `RunError`."""
    from clusters.memory import is_out_of_memory

    try:
        yield
    except (InputError, RunError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Polars' panics are not Exceptions
        if not is_out_of_memory(error):
            raise
        raise RunError(f"ran out of memory. {memory_advice()}\n{advice()}".strip()) from None
