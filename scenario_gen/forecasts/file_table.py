"""Reading a user's forecasts: `time`, a column for each series, and perhaps weighted scenarios."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from math import gcd
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from scenario_gen.calendar import DAY_MINUTES, Floats, Ints
from scenario_gen.errors import DataError
from scenario_gen.market import Market
from scenario_gen.readers.names import choices, fold, headings_of, quoted
from scenario_gen.readers.table import one_spelling, parse_times, read_table

SUM_TOLERANCE = 0.011
"""Probabilities are often rounded: three of 0.33 will do."""


def read_forecasts(file: Path, history: Market) -> pl.DataFrame:
    """A row for each `series`, `scenario` and step, in that order, with `value` and `probability`.

    Steps run from the file's first whole `day` of the history to the history's last.
    """
    table = _named(read_table(file), file.name, history)
    names = [name for name in history.series if name in table.columns]
    if "time" not in table.columns or not names:
        raise DataError(
            f"{file.name} has the columns {', '.join(table.columns)}; a file of forecasts needs "
            f"`time` and a column named after each series it forecasts: {', '.join(history.series)}"
        )
    rows = _ForecastRows.of(file.name, table, history)
    probabilities, parts = rows.probabilities(), []
    for name in names:
        values, grid = rows.values(name), history.grid(name)
        day = grid.day[grid.bounds[rows.first_day] :]
        columns = {
            "scenario": np.arange(len(values)).repeat(len(day)),
            "day": np.tile(day, len(values)),
            "value": values.ravel(),
            "probability": probabilities[day - rows.first_day].T.ravel(),
        }
        parts.append(pl.DataFrame(columns).with_columns(series=pl.lit(name)))
    return pl.concat(parts)


def _named(table: pl.DataFrame, file: str, history: Market) -> pl.DataFrame:
    """The table with its columns under their proper names, however they were typed."""
    found = headings_of(("time", "scenario", "probability", *history.series), table.columns, file)
    weights = [own for own in table.columns if fold(own).startswith(("prob", "weight"))]
    if weights and "probability" not in found:
        raise DataError(
            f"{file}: name the column {quoted(weights[0])} `probability`, or remove it to make "
            "the scenarios equally likely"
        )
    return table.rename({heading: name for name, heading in found.items()})


@dataclass(frozen=True, eq=False)
class _ForecastRows:
    """The rows that fall on the history's days, from `first_day` on."""

    file: str
    table: pl.DataFrame
    history: Market
    first_day: int
    time_s: Ints
    day: Ints
    scenario: Ints
    """Numbered from 0 within each day, so days may differ in their scenarios' names and count."""

    @classmethod
    def of(cls, file: str, table: pl.DataFrame, history: Market) -> _ForecastRows:
        calendar = history.calendar
        table = table.with_row_index("row", offset=1)
        if "scenario" not in table.columns:
            table = table.with_columns(scenario=0)
        table = table.with_columns(one_spelling(table["scenario"]))
        if (blank := table.filter(pl.col("scenario").is_null())).height:
            raise DataError(f"{file}, row {blank['row'][0]} of the data: give it a `scenario`")
        times = parse_times(table["time"], calendar.timezone, file, within=table["scenario"])
        dates = times.dt.convert_time_zone(calendar.timezone).dt.date().to_numpy()
        day = np.minimum(calendar.dates.searchsorted(dates), len(calendar) - 1)
        time_s, grid = times.dt.epoch("s").to_numpy(), history.grid("day_ahead")
        first_day = int(grid.start_s[grid.bounds[:-1]].searchsorted(time_s.min()))
        keep = (calendar.dates[day] == dates) & (day >= first_day)
        if not keep.any():
            raise DataError(
                f"{file} runs from {dates.min()} to {dates.max()}, and the prices from "
                f"{calendar.days[0]} to {calendar.days[-1]}; give forecasts for the period valued"
            )
        table = table.with_columns(day=day).filter(keep)
        number = table.select(pl.col("scenario").rank("dense").over("day").cast(int) - 1)
        scenario = number.to_series().to_numpy()
        return cls(file, table, history, first_day, time_s[keep], day[keep], scenario)

    @property
    def present(self) -> Floats:
        """`(days, scenarios)`: 1 where a day has the scenario, else 0."""
        present = np.zeros((len(self.history.calendar) - self.first_day, self.scenario.max() + 1))
        present[self.day - self.first_day, self.scenario] = 1
        if not present[:, 0].all():
            day = self.history.calendar.days[self.first_day + present[:, 0].argmin()]
            raise DataError(f"{self.file} has no forecast for {day}; add it, or set prices.end")
        return present

    def probabilities(self) -> Floats:
        """`(days, scenarios)`, each day's summing to 1."""
        shares = self.present
        if "probability" in self.table.columns:
            given, cells = self._numbers("probability"), (self.day - self.first_day, self.scenario)
            if (blank := np.isnan(given)).any():
                raise DataError(f"{self._row(blank.argmax())}: give it a `probability`")
            shares[cells] = given
            if (wrong := (shares[cells] != given) | (given < 0)).any():
                raise DataError(
                    f"{self._row(wrong.argmax())}: `probability` must be a fraction that is the "
                    "same in all of a scenario's rows for one day"
                )
            if (off := np.abs(shares.sum(axis=1) - 1) > SUM_TOLERANCE).any():
                day = self.first_day + off.argmax()
                names = self.table["scenario"].filter(self.day == day).unique(maintain_order=True)
                raise DataError(
                    f"{self.file}: the probabilities of {self.history.calendar.days[day]} sum to "
                    f"{shares[off.argmax()].sum():g} over the scenarios "
                    f"{choices(names.to_list(), 10)}; make each day's sum to 1"
                )
        return shares / shares.sum(axis=1, keepdims=True)

    def values(self, name: str) -> Floats:
        """`(scenarios, steps)` at the series' step. Coarser values are held, and finer averaged."""
        given, calendar = self._numbers(name), self.history.calendar
        rows = np.flatnonzero(~np.isnan(given))
        series = self.history.grid(name)
        elapsed = self.time_s[rows] - series.start_s[series.bounds[self.day[rows]]]
        minutes = gcd(int(np.gcd.reduce(elapsed)), 60 * DAY_MINUTES) / 60
        if minutes % 5:
            raise DataError(
                f"{self._row(rows[(elapsed % 300).argmax()])}: its time is not the start of a "
                "step; give each step's start, in steps of 5 to 60 minutes"
            )
        grid = calendar.grid(int(minutes) if minutes <= 60 else series.step_minutes)
        opens = grid.bounds[self.first_day]
        start_s, wanted = grid.start_s[opens:], self.present[grid.day[opens:] - self.first_day].T
        cell = self.scenario[rows] * len(start_s) + start_s.searchsorted(self.time_s[rows])
        counts = np.bincount(cell, minlength=wanted.size)
        if counts.max() > 1:
            raise DataError(
                f"{self._row(rows[counts[cell].argmax()])}: another row has the same time; remove "
                "one, or tell them apart in a `scenario` column"
            )
        lacking = counts.reshape(wanted.shape) < wanted
        if lacking.any() and not self.history[name].role.sparse:
            time = datetime.fromtimestamp(
                start_s[lacking.any(axis=0).argmax()], ZoneInfo(calendar.timezone)
            )
            raise DataError(
                f"{self.file} lacks a `{name}` at {time:%Y-%m-%d %H:%M %Z}; every scenario of a "
                f"day needs one each {grid.step_minutes} minutes"
            )
        found = np.full(wanted.shape, np.nan)
        found.flat[cell] = given[rows]
        found = np.where(wanted, found, found[0])  # a twin without weight changes no bid
        fine = gcd(grid.step_minutes, series.step_minutes)
        found = found.repeat(grid.step_minutes // fine, axis=1)
        return found.reshape(len(found), -1, series.step_minutes // fine).mean(axis=2)

    def _numbers(self, name: str) -> Floats:
        """A column, with NaN where it is blank."""
        numbers = self.table[name].cast(pl.Float64, strict=False).to_numpy()
        if (bad := self.table[name].is_not_null().to_numpy() & ~np.isfinite(numbers)).any():
            value = self.table[name][int(bad.argmax())]
            raise DataError(f"{self._row(bad.argmax())}: `{name}` is {value!r}; give a number")
        return numbers

    def _row(self, row: int | np.integer) -> str:
        return f"{self.file}, row {self.table['row'][int(row)]} of the data"
