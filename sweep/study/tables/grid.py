"""The study's `[grid]` table, and its windows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from scenario_gen.data_file import Frames
from scenario_gen.prices import SeriesSource
from scenario_gen.readers.source import Source
from scenario_gen.role import PUBLISHED_FORECAST, Role
from scenario_gen.table import Table
from solvers.markets.products import Connection, GridTerms, Window
from solvers.table import Amount
from sweep.study.tables.extension import Extension

if TYPE_CHECKING:
    from scenario_gen.market import Market

_LIMITS = "export_limit_mw", "import_limit_mw"
_HOURS = re.compile(r"\s*(\d\d?)(?::([0-5]\d))?\s*[-–]\s*(\d\d?)(?::([0-5]\d))?\s*")
_MONTHS = re.compile(r"\s*(\d\d?)\s*(?:[-–]\s*(\d\d?)\s*)?")


class GridWindow(Table):
    """Terms for some times. Where windows overlap, the tightest limit holds, and fees add up."""

    months: str | int | None = Field(
        None, description='Such as `"4-9"` or `"11-2"`; by default all.'
    )
    hours: str | None = Field(
        None, description='Such as `"10-16"` or `"22-6"`, on the market\'s clock; by default all.'
    )
    days: Literal["weekdays", "weekends"] | None = Field(None, description="By default both.")
    export_limit_mw: Amount | Source | None = Field(None, description="As in `[grid]`.")
    import_limit_mw: Amount | Source | None = Field(None, description="Likewise.")
    export_fee_per_mwh: Amount | Source = Field(0.0, description="On top of that of `[grid]`.")
    import_fee_per_mwh: Amount | Source = Field(0.0, description="Likewise.")

    @model_validator(mode="after")
    def _readable(self) -> Self:
        self.month_numbers(), self.edges_h()
        if not self.model_fields_set & set(GridTerms._fields):
            raise ValueError(f"a window sets nothing; give one of {', '.join(GridTerms._fields)}")
        return self

    def month_numbers(self) -> set[int]:
        found = set[int]()
        for part in str("1-12" if self.months is None else self.months).split(","):
            match = _MONTHS.fullmatch(part)
            first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
            if not (1 <= first <= 12 and 1 <= last <= 12):
                raise ValueError(
                    f'months is {self.months!r}; give numbers from 1 to 12, such as "4-9" or "11-2"'
                )
            found |= {(first + more - 1) % 12 + 1 for more in range((last - first) % 12 + 1)}
        return found

    def edges_h(self) -> tuple[float, float]:
        match = _HOURS.fullmatch("0-24" if self.hours is None else self.hours)
        opens, closes = (
            int(match[n]) + int(match[n + 1] or 0) / 60 if match else 0 for n in (1, 3)
        )
        if opens == closes or opens >= 24 or closes > 24:
            raise ValueError(
                f'hours is {self.hours!r}; give a start and an end from 0 to 24, such as "10-16" '
                'for 10:00 until 16:00, or "22-6"'
            )
        return opens, closes


class GridTable(Extension):
    """The connection that the battery shares with any generation and load.

    Each limit and fee is a number or a series.
    """

    export_limit_mw: Amount | Source | None = Field(
        None,
        description="The most that the site exports. By default any, except that a battery behind "
        "a load, with no generation, does not export.",
    )
    import_limit_mw: Amount | Source | None = Field(
        None,
        description="The most that the site imports; by default any. With 0 the battery charges "
        "from the site's own output alone. A load is always served.",
    )
    export_fee_per_mwh: Amount | Source = Field(0.0, description="Paid on each MWh exported.")
    import_fee_per_mwh: Amount | Source = Field(0.0, description="Paid on each MWh imported.")
    windows: dict[str, GridWindow] = Field({}, description="Further terms, each under a name.")

    @property
    def has_size(self) -> bool:
        return any(getattr(own, name) for _, own in self._tables() for name in _LIMITS)

    def series(self) -> dict[str, tuple[SeriesSource, Role]]:
        from scenario_gen.bounded import Bounded

        return {
            f"{place}_{name}": (Bounded(given, name, megawatts=name in _LIMITS), PUBLISHED_FORECAST)
            for place, own in self._tables()
            for name in GridTerms._fields
            if isinstance(given := getattr(own, name), Source)
        }

    def prepare(self, history: Market, frames: Frames) -> Connection:
        (_, always), *windows = ((own, _terms(place, own)) for place, own in self._tables())
        days, found = history.calendar.days[history.first_day :], []
        for window, terms in windows:
            assert isinstance(window, GridWindow)
            months, kinds = window.month_numbers(), {"weekdays": [False], "weekends": [True]}
            weekend = kinds.get(window.days or "", [False, True])
            holds = bytes(day.month in months and (day.weekday() > 4) in weekend for day in days)
            found.append(Window(holds, *window.edges_h(), terms))
        return Connection(always, tuple(found))

    def _tables(self) -> Iterator[tuple[str, GridTable | GridWindow]]:
        yield "grid", self
        yield from ((f"grid_{name}", own) for name, own in sorted(self.windows.items()))


def _terms(place: str, table: GridTable | GridWindow) -> GridTerms:
    given = ((name, getattr(table, name)) for name in GridTerms._fields)
    return GridTerms(
        *(f"{place}_{name}" if isinstance(own, Source) else own for name, own in given)
    )
