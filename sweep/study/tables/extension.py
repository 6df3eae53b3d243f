"""The base of optional study tables that describe the site or its markets."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from scenario_gen.data_file import Frames
from scenario_gen.prices import SeriesSource
from scenario_gen.role import Role
from scenario_gen.table import Table

if TYPE_CHECKING:
    from scenario_gen.market import Market


class Extension(Table):
    @property
    def has_size(self) -> bool:
        """Whether it holds a number of MW, or could, so that results do not scale with power."""
        return True

    def series(self) -> dict[str, tuple[SeriesSource, Role]]:
        """The series this table adds to history, and so to every path, by name."""
        return {}

    def forecasts(self, series: Collection[str]) -> tuple[str, ...]:
        """The series that must be forecast on its account, given those that the study has."""
        return ()

    def prepare(self, history: Market, frames: Frames) -> Any:
        """What the strategy finds in `MarketView.tables`: arrays and plain values.

        Raises `DataError` or `SettingsError` for what cannot be used. It is called before any work
        starts, and again in the workers.
        """
        raise NotImplementedError
