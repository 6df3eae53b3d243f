"""The distinct forecasts or kinds of path in a study: finding, fitting and labelling them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from scenario_gen.forecasts.base import Arrays, forecaster_type
from sweep.launch.progress import Progress
from sweep.planning.fits import Fits
from sweep.planning.project import Project
from sweep.planning.setup import MarketSetup
from sweep.planning.work import Work
from sweep.runs.folder import Folder
from sweep.runs.writer import load_fit
from sweep.study.axis_columns import axis_columns
from sweep.study.study import Study

Row = dict[str, Any]


def grouped(
    project: Project, work: Work, key: Callable[[MarketSetup], Hashable]
) -> dict[int, list[MarketSetup]]:
    """The setups that have each key, under the number of their first case."""
    groups: dict[Hashable, tuple[int, list[MarketSetup]]] = {}
    for case, setup in zip(work.setups.first_cases().tolist(), project.setups, strict=True):
        groups.setdefault(key(setup), (case, []))[1].append(setup)
    return dict(groups.values())


def forecast_key(setup: MarketSetup) -> str:
    """Names a forecast's distribution, which all its samples share."""
    forecast = setup.case.forecast
    return forecast.model_dump_json(
        include={"method", *forecaster_type(forecast).keys} - {"sample"}
    )


def labels(study: Study, cases: Sequence[int], wanted: Callable[[str], bool]) -> dict[int, Row]:
    """Each case's values of the wanted axes, leaving out those on which all the cases agree."""
    columns = axis_columns(study, np.array(cases, dtype=np.int64))
    varied = {n: own for n, own in columns.items() if wanted(study.axes[n]) and own.n_unique() > 1}
    return {case: {n: own[row] for n, own in varied.items()} for row, case in enumerate(cases)}


def shapes_data(key: str) -> bool:
    others = ("scenarios.", "forecast.", "strategy.", "storage.", "finance.", "solver.")
    return not key.startswith((*others, "lifetime.", "fleet."))


def table(rows: Sequence[Row], names: Sequence[str], figures: Sequence[str]) -> pl.DataFrame:
    """Axis columns, then `names`, then `figures`. What is undefined or does not apply is null."""
    schema = {**dict.fromkeys(names, pl.String()), **dict.fromkeys(figures, pl.Float64())}
    axes = dict.fromkeys(name for row in rows for name in row if name not in schema)
    columns = {name: [row.get(name) for row in rows] for name in (*axes, *schema)}
    return pl.DataFrame(columns, schema_overrides=schema).fill_nan(None)


@dataclass(eq=False)
class Fitter:
    """Runs each fit once, unless the folder already holds it."""

    folder: Folder
    progress: Progress
    _results: dict[str, Arrays] = field(default_factory=dict)

    def fitted(self, setups: Sequence[MarketSetup]) -> Mapping[str, Arrays]:
        """The fits that setups with one history need, by their forecaster's labels.

        They cover the whole period at once, even where a life takes it a year at a time.
        """
        fits = Fits.of(
            replace(own, case=own.case.model_copy(update={"lifetime": None})) for own in setups
        )
        for name in fits.jobs.keys() - self._results.keys():
            if (kept := load_fit(self.folder, name)) is not None:
                self._results[name] = kept
        if jobs := {name: job for name, job in fits.jobs.items() if name not in self._results}:
            with self.progress.counting(
                f"fits of {setups[0].case.forecast.method}", len(jobs)
            ) as advance:
                for name, job in jobs.items():
                    self._results[name] = job()
                    advance(1)
        sources = fits.by_source(self._results).values()
        return {label: arrays for source in sources for label, arrays in source.items()}
