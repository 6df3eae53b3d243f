"""The data that a study's work depends on, read once and named by its content."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from scenario_gen.calendar import Floats
from scenario_gen.data_file import DataFile, Frames
from scenario_gen.market import Market
from scenario_gen.own_code import Code, code_named
from scenario_gen.paths.period import season_weights
from sweep.study.digest import digest

if TYPE_CHECKING:
    import polars as pl

REVISION = 1
"""Raised when a correction changes operating totals, so that earlier work is not reused."""


@dataclass(frozen=True, eq=False)
class Inputs:
    """One history, and the tables read against it."""

    history: Market
    files: dict[str, pl.DataFrame] = field(default_factory=dict)
    """By `file_label`."""
    made_up: bool = False
    code: Mapping[str, Code] = field(default_factory=dict)
    """The user's own classes, by the names that the study gives them."""

    @cached_property
    def digest(self) -> str:
        history = self.history
        parts: list[Any] = [history.calendar.timezone, history.calendar.dates.tobytes()]
        for name, series in sorted(history.series.items()):
            parts += [name, series.step_minutes, asdict(series.role), series.values.tobytes()]
        return digest(history.first_day, *parts)

    @cached_property
    def years(self) -> float:
        """Days valued ÷ 365, except that whole years count exactly, leap days or not."""
        days = self.history.calendar.days[self.history.first_day :]
        first, after = days[0], days[-1] + timedelta(1)
        whole = (after.month, after.day) == (first.month, first.day)
        if whole and (after - first).days == len(days):
            return float(after.year - first.year)
        return len(days) / 365

    @property
    def whole_years(self) -> bool:
        return self.years.is_integer()

    @cached_property
    def season_weights(self) -> Floats | None:
        return season_weights(self.history)

    def frames(self, *tables: BaseModel) -> Frames:
        files = {file: self.files[file_label(file)] for own in tables for file in data_files(own)}
        return {**files, **{name: self.code[name] for name in map(code_named, tables) if name}}

    def file_digests(self, table: BaseModel, keys: set[str] | None = None) -> list[str]:
        """Those of the files that a table names under these keys, and of the user's own code."""
        digests = [self._file_digest(file_label(file)) for file in data_files(table, keys)]
        return digests + [self.code[name].digest for name in [code_named(table)] if name]

    def _file_digest(self, label: str) -> str:
        if label not in self._digests:
            self._digests[label] = digest(self.files[label].write_csv().encode())
        return self._digests[label]

    @cached_property
    def _digests(self) -> dict[str, str]:
        return {}


def file_label(file: DataFile) -> str:
    return file.model_dump_json(exclude_defaults=True) + type(file).__name__


def data_files(table: BaseModel, keys: set[str] | None = None) -> Iterator[DataFile]:
    """The files that a table names under those keys, at any depth."""
    for name, value in table:
        if keys is not None and name not in keys:
            continue
        if isinstance(value, DataFile):
            yield value
        elif isinstance(value, BaseModel):
            yield from data_files(value)
