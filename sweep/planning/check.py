"""Checking a study, and sizing it up without running it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from time import thread_time
from typing import Any

from sweep.planning.estimate import RAY_START_SECONDS, estimate, pays_to_start_ray
from sweep.planning.families import solves
from sweep.planning.fits import Fits
from sweep.planning.goal import check_goal, counts_note
from sweep.planning.parts import Part
from sweep.planning.project import Project, prepare
from sweep.planning.site_notes import gathered
from sweep.planning.target import check_target
from sweep.planning.work import Work
from sweep.study.errors import InputError
from sweep.study.limits import MAX_ROWS, check_limit
from sweep.study.load import StudySource, base_of, load_study
from sweep.study.study import Study

_SOLVE_BYTES, _ROW_BYTES, _CASE_BYTES = 50, 110, 150
_START_SECONDS, _ROW_SECONDS = 1.5, 5e-6


@dataclass(frozen=True)
class Check:
    """The size of a valid study. A *solve* is one plant operated over the period on one path.

    Where results are proportional to `power_mw`, one solve serves all the sizes of a plant.
    """

    cases: int
    result_rows: int
    solves: int
    forecast_fits: int
    start: date
    end: date
    core_seconds: float
    """The time that solving and fitting would take on one core."""
    disk_bytes: int
    notes: tuple[str, ...]
    parts: tuple[Part, ...] = ()
    """The largest groups of solves that take the same routes."""
    launcher_seconds: float = 0.0
    """The time to start, read the data and write the tables, which no worker shares."""

    def seconds(self, workers: int) -> float:
        """The time of the whole run on that many cores, once the kernels have been compiled."""
        if not pays_to_start_ray(self.core_seconds, workers):
            return self.launcher_seconds + self.core_seconds
        return self.launcher_seconds + RAY_START_SECONDS + self.core_seconds / workers


def check(study: StudySource, *, overrides: Mapping[str, Any] | None = None) -> Check:
    """Validate a study with its data, and estimate its time and disk. Raises `InputError`.

    Args:
        study: A TOML file, or a dictionary with the same keys.
        overrides: Settings to replace, by dotted key. A list makes an axis.

    >>> study = sweep.init("basic", "checked")
    >>> sweep.check(study, overrides={"storage.duration_h": [1, 2]}).cases
    8
    """
    began = thread_time()
    project, work = checked_project(load_study(study, overrides), base_of(study))
    units, fits = work.units, len(Fits.of(project.setups).jobs)
    needed = solves(project, work, units.paths)
    reading, found = thread_time() - began, estimate(project, work, needed, fits, closely=True)
    stored, cases = int(units.paths.sum()), project.study.case_count
    histories = [inputs.history for inputs in dict.fromkeys(s.inputs for s in project.setups)]
    data_bytes = sum(own.values.nbytes for history in histories for own in history.series.values())
    return Check(
        cases=cases,
        result_rows=work.row_count,
        solves=int(needed.sum()),
        forecast_fits=fits,
        start=min(history.calendar.days[history.first_day] for history in histories),
        end=max(history.calendar.days[-1] for history in histories),
        core_seconds=found.core_seconds,
        parts=found.parts,
        launcher_seconds=_START_SECONDS + reading + _ROW_SECONDS * work.row_count,
        disk_bytes=data_bytes
        + _SOLVE_BYTES * stored
        + _ROW_BYTES * work.row_count
        + _CASE_BYTES * cases,
        notes=(
            *gathered(history.notes for history in histories),
            *project.notes(),
            *counts_note(project.study),
        ),
    )


def checked_project(study: Study, base: Path) -> tuple[Project, Work]:
    project = prepare(study, base)
    check_target(study, [setup.case for setup in project.setups])
    keys, paths = zip(*((setup.key, project.paths(setup)) for setup in project.setups), strict=True)
    work = Work(study, keys, paths)
    try:
        check_limit(work.row_count, MAX_ROWS, "result rows", "use fewer cases or paths")
        check_goal(project, work)
    except InputError as error:
        raise InputError(f"{study.name}: {error}") from None
    return project, work
