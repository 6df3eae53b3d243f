"""Checking a study, and sizing it up without running it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from time import thread_time
from typing import Any, Literal

from sweep.planning.estimate import RAY_START_SECONDS, ROW_SECONDS, estimate, pays_to_start_ray
from sweep.planning.families import solves
from sweep.planning.fits import Fits
from sweep.planning.goal import check_goal, counts_note
from sweep.planning.parts import Part
from sweep.planning.project import Project, prepare
from sweep.planning.sample_cost import sample_cost
from sweep.planning.sampled import years_of
from sweep.planning.site_notes import gathered
from sweep.planning.target import check_target
from sweep.planning.work import Work
from sweep.study.errors import InputError
from sweep.study.limits import MAX_ROWS, check_limit
from sweep.study.load import StudySource, base_of, load_study
from sweep.study.study import Study

_SOLVE_BYTES, _ROW_BYTES, _CASE_BYTES = 50, 110, 150
_YEAR_BYTES, _SAMPLE_BYTES = 130, 4000
_START_SECONDS = 1.5
_WORTH_SECONDS, _WORTH_RATIO = 300, 4
"""A sample is suggested for a run so long, if that would be so many times as fast."""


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
    """The time that solving and fitting would take on one core, as `design.solve` asks."""
    disk_bytes: int
    notes: tuple[str, ...]
    parts: tuple[Part, ...] = ()
    """The largest groups of solves that take the same routes."""
    launcher_seconds: float = 0.0
    """The time to start and to read the data, which no worker shares."""
    table_seconds: float = 0.0
    """The time for finance and the tables, on one core."""
    exact_core_seconds: float = 0.0
    sample_core_seconds: float | None = None
    """`core_seconds` either way. There is no sample of a study that has few years to solve."""
    sample_years: int = 0
    """The solved years of each plant that a sample is assumed to need."""

    def seconds(self, workers: int, solve: Literal["all", "sample"] | None = None) -> float:
        """The time of the whole run on that many cores, once the kernels have been compiled.

        `solve` stands in for the study's `design.solve`.
        """
        ways = {None: self.core_seconds, "sample": self.sample_core_seconds}
        work = (ways.get(solve) or self.exact_core_seconds) + self.table_seconds
        if not pays_to_start_ray(work, workers):
            return self.launcher_seconds + work
        return self.launcher_seconds + RAY_START_SECONDS + work / workers

    def suggests_sampling(self, workers: int) -> bool:
        """Whether the study solves every year, and a sample would save much time."""
        return self.seconds(workers) > max(
            _WORTH_SECONDS, _WORTH_RATIO * self.seconds(workers, "sample")
        )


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
    cost = sample_cost(project, work, needed)
    sampled, size = (found.sampled(cost), cost.size) if cost else (None, 0)
    samples = cost is not None and project.study.design.solve == "sample"
    years = int(years_of(project.study, units.case).mean() * work.row_count)
    return Check(
        cases=cases,
        result_rows=work.row_count,
        solves=int(needed.sum()),
        forecast_fits=fits,
        start=min(history.calendar.days[history.first_day] for history in histories),
        end=max(history.calendar.days[-1] for history in histories),
        core_seconds=sampled if sampled and samples else found.core_seconds,
        exact_core_seconds=found.core_seconds,
        sample_core_seconds=sampled,
        sample_years=size,
        parts=found.parts,
        launcher_seconds=_START_SECONDS + reading,
        table_seconds=ROW_SECONDS * years,
        disk_bytes=data_bytes
        + _SOLVE_BYTES * stored
        + _ROW_BYTES * work.row_count
        + _YEAR_BYTES * years * project.study.gives("lifetime")
        + _SAMPLE_BYTES * size * samples * int((needed > 0).sum())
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
