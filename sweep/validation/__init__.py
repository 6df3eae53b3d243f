"""How far a study's forecasts and synthetic paths can be trusted, judged on its own history."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from sweep.launch.progress import Progress
from sweep.planning.check import checked_project
from sweep.planning.site_notes import gathered
from sweep.runs.folder import Folder
from sweep.study.errors import InputError, as_input_error
from sweep.study.load import StudySource, base_of, load_study
from sweep.validation.arbitrage import Plants
from sweep.validation.bands import backtest_bands
from sweep.validation.forecasts import score_forecasts
from sweep.validation.paths import compare_paths
from sweep.validation.subjects import Fitter


@dataclass(frozen=True, eq=False)
class Validation:
    """The tables begin with the axes that tell their rows apart."""

    forecasts: pl.DataFrame
    """A row for each `forecast`, `series` and plant, with `persistence` for comparison: `mae`,
    `rmse`, `crps`, `relative_mae`, `coverage_80` and `perfect_share`."""
    paths: pl.DataFrame
    """A row for each method of `scenarios`, `series` and `statistic`: `history`, `synthetic`,
    their `ratio`, and the deviations between years, `history_sd` and `synthetic_sd`."""
    notes: tuple[str, ...]
    bands: pl.DataFrame = field(default_factory=pl.DataFrame)
    """A row for each `band`, named by its `year_volatility`, and each real year `from` a date:
    the `volatility` used, the `real` profit, the `mean`, `q10`, `q50` and `q90` on paths fitted on
    the years before, whether they `held` it, and their `pinball_loss`. The naive rule's are
    `naive_q10`, `naive_q90`, `naive_held` and `naive_pinball_loss`."""


def validate(
    study: StudySource,
    *,
    overrides: Mapping[str, Any] | None = None,
    paths: int = 100,
    progress: bool = False,
) -> Validation:
    """Score a study's forecasts, compare its paths with history, and backtest its range.

    Returns the tables `forecasts`, `paths` and `bands`, and `notes`. Nothing is written. Fitted
    forecasts are taken from the study's default run folder if it has them. Raises `InputError`.

    Args:
        study: A TOML file, or a dictionary with the same keys.
        overrides: Settings to replace, by dotted key. A list makes an axis.
        paths: The most paths to compare, and how many make each backtested range.
        progress: Whether to report progress on stderr.

    >>> scores = sweep.validate(sweep.init("basic", "scored"), paths=2)
    >>> scores.forecasts.filter(forecast="weighted_days")["perfect_share"].max() < 1
    True
    """
    if paths < 1:
        raise InputError(f"paths is {paths}; give at least 1")
    loaded, base = load_study(study, overrides), base_of(study)
    project, work = checked_project(loaded, base)
    shown, plants = Progress(progress), Plants.of(work)
    fitter = Fitter(Folder(base / "runs" / Path(loaded.name).stem), shown)
    notes = gathered(setup.inputs.history.notes for setup in project.setups)
    if any(setup.inputs.made_up for setup in project.setups):
        notes.insert(0, "The prices are made up, so these figures say nothing about any market.")
    with as_input_error(loaded.name):
        forecasts, on_forecasts = score_forecasts(project, work, plants, fitter)
        compared, on_paths = compare_paths(project, work, plants, fitter, paths, shown)
        bands, on_bands = backtest_bands(project, work, plants, paths, shown)
    notes += [*on_forecasts, *on_paths, *on_bands, *plants.notes]
    return Validation(forecasts, compared, tuple(dict.fromkeys(notes)), bands)
