"""Reading a file of paths, in the layout that `sweep scenarios` writes."""

from __future__ import annotations

from datetime import UTC, datetime
from math import gcd
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from scenario_gen.calendar import Floats, Grid, Ints
from scenario_gen.errors import DataError
from scenario_gen.market import Market
from scenario_gen.readers.names import choices, fold, headings_of, printable

if TYPE_CHECKING:
    import polars as pl

REQUIRED = ("day_ahead", "real_time")
"""History's real-time prices beside another day's day-ahead prices would be fake profit."""


def read_paths(
    file: Path, history: Market, sheet: str | None = None, date_order: str | None = None
) -> pl.DataFrame:
    """The file's paths, numbered from 0, each on the history's finest step up to its last day."""
    import polars as pl

    from scenario_gen.readers.table import one_spelling, parse_times, read_table

    whole = read_table(file, sheet=sheet)
    headings = _headings(whole.columns, history, file.name)
    table = pl.DataFrame({name: whole[heading] for name, heading in headings.items()})
    labels = one_spelling(
        table["path"] if "path" in table.columns else pl.zeros(len(table), pl.Int64, eager=True)
    )
    if labels.has_nulls():
        raise DataError(
            f"{file.name}, row {labels.is_null().arg_true()[0] + 1} of the data: `path` is blank; "
            "give every row its path"
        )
    zone = history.calendar.timezone  # unless the time column's own heading names a clock
    times = parse_times(
        whole[headings["time"]],
        zone,
        file.name,
        within=labels,
        date_order=date_order,
        order_is_a_key=True,
    )
    rows = _PathRows(file.name, labels, times.dt.epoch("s").to_numpy(), history)
    grid = finest_grid(history)
    start_s = grid.start_s[grid.bounds[rows.first_day] :]
    columns = {
        "path": np.repeat(np.arange(len(rows.labels)), len(start_s)),
        "time": pl.Series(np.tile(start_s, len(rows.labels)) * 10**6).cast(
            pl.Datetime("us", "UTC")
        ),
    }
    for name, series in history.series.items():
        if name in table.columns:
            values = rows.gather(name, _numbers(table[name], file.name))
            columns[name] = np.repeat(values, series.step_minutes // grid.step_minutes)
    return pl.DataFrame(columns)


def _headings(columns: list[str], history: Market, file: str) -> dict[str, str]:
    """The file's own spelling of `path`, `time` and each series that it has."""
    if weights := [column for column in columns if fold(column) in ("probability", "weight")]:
        raise DataError(
            f"{file} has a column `{weights[0]}`, but paths are taken as equally likely; remove "
            "it, and repeat a path to give it more weight"
        )
    headings = headings_of(("path", "time", *history.series), columns, file)
    for name in ("time", *(name for name in history.series if name in REQUIRED)):
        if name not in headings:
            raise DataError(
                f"{file} has no column `{name}`, only {choices(columns)}; "
                "`sweep scenarios` writes an example of the layout"
            )
    return headings


class _PathRows:
    """Where each row of a file belongs: its path, and its step of each series."""

    def __init__(self, file: str, labels: pl.Series, time_s: Ints, history: Market) -> None:
        self.file, self.time_s, self.history = file, time_s, history
        # Names keep the file's order, in which "run 2" comes before "run 10".
        distinct = labels.unique(maintain_order=True)
        self.labels = (distinct.sort() if labels.dtype.is_numeric() else distinct).to_list()
        self.path = labels.replace_strict(self.labels, range(len(self.labels))).to_numpy()
        order = np.lexsort((time_s, self.path))
        twice = (np.diff(self.path[order]) == 0) & (np.diff(time_s[order]) == 0)
        if twice.any():
            row = order[twice.argmax()]
            raise DataError(
                f"{self._place(self.path[row], time_s[row])} has two rows; remove one, or tell "
                "paths apart in a `path` column"
            )
        # Whole days before the period are kept if all paths have them: forecasts read them.
        opens = time_s[order][np.searchsorted(self.path[order], range(len(self.labels)))].max()
        grid, days = finest_grid(history), history.calendar.days
        self.first_day = int(np.searchsorted(grid.start_s[grid.bounds[:-1]], opens))
        if self.first_day == len(days) or time_s.max() < grid.start_s[grid.bounds[-2]]:
            raise DataError(
                f"{file} runs from {_spell(opens)} to {_spell(time_s.max())}, and the period ends "
                f"on {days[-1]}; set prices.start and prices.end to days that both it and the "
                "study's prices cover"
            )

    def gather(self, name: str, values: Floats) -> Floats:
        """`(paths, steps)`. A step may stand once, or be repeated in a finer series' rows."""
        grid, series = self.history.grid(name), self.history[name]
        start_s = grid.start_s[grid.bounds[self.first_day] :]
        step = np.searchsorted(start_s, self.time_s, side="right") - 1
        inside = (step >= 0) & (self.time_s < start_s[step] + 60 * grid.step_minutes)
        rows = np.flatnonzero(inside & ~np.isnan(values))
        found = np.full((len(self.labels), len(start_s)), np.nan)
        found[self.path[rows], step[rows]] = values[rows]
        if len(clashes := rows[found[self.path[rows], step[rows]] != values[rows]]):
            place = self._place(self.path[clashes[0]], start_s[step[clashes[0]]])
            raise DataError(
                f"{place}: `{name}` changes within a step; give it every {grid.step_minutes} "
                "minutes, as the study's own data does"
            )
        if not series.role.sparse and np.isnan(found).any():
            path, lacking = np.argwhere(np.isnan(found))[0]
            raise DataError(
                f"{self._place(path, start_s[lacking])} has no `{name}`; every path needs a value "
                f"each {grid.step_minutes} minutes up to the period's end"
            )
        return found

    def _place(self, path: int, time_s: int) -> str:
        return f"{self.file}: path {printable(str(self.labels[path]))} at {_spell(time_s)}"


def _numbers(column: pl.Series, file: str) -> Floats:
    numbers = column.cast(float, strict=False)
    bad = (numbers.is_null() & column.is_not_null()) | numbers.is_infinite().fill_null(False)
    if bad.any():
        row = bad.arg_true()[0]
        raise DataError(
            f"{file}, row {row + 1} of the data: `{column.name}` is {column[row]!r}; give a number"
        )
    return numbers.to_numpy()


def finest_grid(history: Market) -> Grid:
    return history.calendar.grid(gcd(*(one.step_minutes for one in history.series.values())))


def _spell(time_s: int) -> str:
    return f"{datetime.fromtimestamp(int(time_s), UTC):%Y-%m-%d %H:%M} UTC"
