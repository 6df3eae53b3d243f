"""Running a study into a folder, and resuming it from the folder alone."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clusters.memory import is_out_of_memory
from clusters.pool import ClusterError
from sweep.launch.progress import Progress
from sweep.launch.stopping import Unsaved, as_command, interruptible
from sweep.study.errors import (
    FailedCasesError,
    InputError,
    RunError,
    as_memory_error,
    memory_advice,
)
from sweep.study.load import StudySource, base_of, load_study

if TYPE_CHECKING:
    from sweep.planning.own_code import Supplied
    from sweep.planning.project import Project
    from sweep.runs.folder import Folder
    from sweep.runs.run import Run

MAX_WORKERS = 4096


def run(
    study: StudySource,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Run:
    """Run a study. Work that its folder already holds is not solved again.

    Raises `InputError` before any work starts, and `RunError` if some could not be done.

    Args:
        study: A TOML file, or a dictionary with the same keys.
        out: The run folder. By default `runs/NAME` beside the study.
        workers: The size of a local Ray cluster, or 1 to solve in this process. By default all
            cores, if the job is large enough to repay starting Ray.
        address: A Ray cluster to join instead.
        overrides: Settings to replace, by dotted key. A list makes an axis.
        progress: Whether to report progress on stderr.

    >>> study = sweep.init("basic", "sizes")
    >>> changes = {"storage.duration_h": [2, 4], "scenarios.paths": 2}
    >>> sweep.run(study, workers=1, overrides=changes).summary().height
    8
    """
    _check_pool(workers, address)
    loaded = load_study(study, overrides)

    from sweep.launch.adoption import adopt
    from sweep.planning.check import checked_project
    from sweep.runs.folder import Folder

    folder = Folder(base_of(study) / "runs" / Path(loaded.name).stem if out is None else out)
    folder.check_usable()
    shown = Progress(progress)
    with _guarded(folder) as unsaved:
        project, _ = checked_project(loaded, base_of(study))
        with folder.claimed():
            adopt(folder, project, shown)
            return _finish(folder, project, shown, unsaved, workers, address)


def resume(
    folder: str | os.PathLike[str],
    *,
    workers: int | None = None,
    address: str | None = None,
    time_limit_s: float | None = None,
    code: Supplied = None,
    progress: bool = False,
) -> Run:
    """Finish the study in a run folder, retrying what failed.

    Args:
        folder: The run folder. No other file is needed, apart from `code`.
        workers: As for `run`.
        address: As for `run`.
        time_limit_s: Replaces `solver.time_limit_s`. Rows that stopped short under a lower limit
            are solved again, and all others are kept.
        code: The file or module of each class of your own that the study names.
        progress: Whether to report progress on stderr.

    >>> sweep.resume("example/runs/study", workers=1).status().complete  # made as in help(sweep)
    True
    """
    from sweep.runs.folder import Folder

    _check_pool(workers, address)
    place, shown, project = Folder(folder), Progress(progress), None
    place.current()
    with _guarded(place) as unsaved, place.claimed():
        if time_limit_s is not None:
            from sweep.launch.adoption import adopt
            from sweep.launch.time_limit import with_time_limit

            project = with_time_limit(place, time_limit_s, code)
            adopt(place, project, shown)
        return _finish(place, project, shown, unsaved, workers, address, code)


def _check_pool(workers: int | None, address: str | None) -> None:
    if workers is not None and address:
        raise InputError("give workers for a local cluster or an address to join, but not both")
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers is {workers}; give from 1 to {MAX_WORKERS:,}")
    if address is not None:
        from clusters.remote import parse_address

        try:
            parse_address(address)
        except ClusterError as error:
            raise InputError(str(error)) from None


def _finish(
    folder: Folder,
    project: Project | None,
    shown: Progress,
    unsaved: Unsaved,
    workers: int | None,
    address: str | None,
    code: Supplied = None,
) -> Run:
    from sweep.launch.rounds import Rounds

    with ExitStack() as stack:
        rounds = Rounds(folder, project, shown, stack, unsaved, workers, address, code)
        try:
            now, failed = rounds.finish()
        except ClusterError as error:
            raise RunError(f"{_explained(str(error))}\n{_carry_on(folder)}") from None
    if failed:
        reason = _explained(now.status().failures["reason"][0])
        raise FailedCasesError(
            f"{failed:,} solves failed, the first with: {reason}\n"
            f"Any others are saved. `sweep status {_quoted(folder)}` lists the failures, and "
            f"`sweep resume {_quoted(folder)}` retries them.",
            folder.path,
        )
    return now


def _explained(failure: str) -> str:
    return f"{failure}\n{memory_advice()}" if is_out_of_memory(failure) else failure


def _quoted(folder: Folder) -> str:
    return shlex.quote(str(folder.path))


def _carry_on(folder: Folder) -> str:
    try:
        if folder.current():
            return f"Finished work is saved. Carry on with: sweep resume {_quoted(folder)}"
    except InputError:
        pass
    return "No work had started."


@contextmanager
def _guarded(folder: Folder) -> Iterator[Unsaved]:
    """Whether a signal or a lack of memory ends the launch, say how to carry on."""
    advice = partial(_carry_on, folder)
    with as_memory_error(advice), interruptible(advice) as unsaved:
        yield unsaved


def as_launch_command() -> AbstractContextManager[None]:
    """Goes around `run` or `resume` in a process that does nothing else."""
    return as_command(
        "Error: the run ended abruptly. Unless it was killed on purpose, the likely cause is a "
        f"lack of memory. {memory_advice()}\nSaved work is kept, and the same command carries on."
    )
