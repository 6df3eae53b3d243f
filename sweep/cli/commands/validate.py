from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sweep.cli import options
from sweep.cli.terminal import percent, print_notes, print_table

if TYPE_CHECKING:
    import polars as pl

_FILE = click.Path(path_type=Path)
_SCORES = ("mae", "rmse", "crps", "relative_mae", "coverage_80")


@click.command("validate")
@options.study
@click.option("--paths", default=100, show_default=True, help="Compare at most this many paths.")
@click.option("--forecasts-to", metavar="FILE", type=_FILE, help="Also save the forecasts' table.")
@click.option("--paths-to", metavar="FILE", type=_FILE, help="Also save the paths' table.")
@click.option("--bands-to", metavar="FILE", type=_FILE, help="Also save the range's backtest.")
@options.overrides
def command(
    study: Path,
    paths: int,
    forecasts_to: Path | None,
    paths_to: Path | None,
    bands_to: Path | None,
    overrides: dict[str, Any],
) -> None:
    """Test a study's forecasts, synthetic paths and range against history."""
    from sweep.study.load import load_study

    load_study(study, overrides)  # answers a typo before the heavy imports below
    from sweep.cli.analysis import save
    from sweep.runs.exporting import check_target
    from sweep.validation import validate

    for file in filter(None, (forecasts_to, paths_to, bands_to)):
        check_target(file)
    found = validate(study, overrides=overrides, paths=paths, progress=True)
    save(found.forecasts, forecasts_to)
    save(found.paths, paths_to)
    save(found.bands, bands_to)
    if found.forecasts.height:
        title = "Forecasts out of sample, and persistence: the last day published"
        formats = dict.fromkeys(_SCORES, _figure) | {"coverage_80": percent}
        print_table(_named_first(found.forecasts), title, formats)
    if found.paths.height:
        title = "\nSynthetic paths against history: means and deviations over years"
        figures = found.paths.columns[found.paths.columns.index("history") :]
        print_table(_named_first(found.paths), title, dict.fromkeys(figures, _figure))
    if found.bands.height:
        title = "\nEach real year's day-ahead profit, against the range fitted before it"
        formats = {own.name: _figure for own in found.bands if own.dtype.is_float()}
        formats |= dict.fromkeys(("held", "naive_held"), lambda value: "yes" if value else "no")
        print_table(found.bands, f"{title} and the naive rule", formats, keys=2, optional=["q50"])
    print_notes(found.notes)


def _named_first(table: pl.DataFrame) -> pl.DataFrame:
    """Most rows have no value for an axis, so axes come after the names. Empty columns go."""
    names = [name for name in ("scenarios", "series", "forecast", "statistic") if name in table]
    rest = [own.name for own in table if own.name not in names and own.null_count() < len(own)]
    return table.select(*names, *rest)


def _figure(value: float) -> str:
    return f"{value + 0.0:,.{0 if abs(value) >= 1000 else 2 if abs(value) >= 2 else 3}f}"
