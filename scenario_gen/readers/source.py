"""Where a series is: a file, and the choices that settle how it is read."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import Field

from scenario_gen.table import Table

if TYPE_CHECKING:
    from scenario_gen.readers.reading import Reading


class Source(Table):
    file: str | tuple[str, ...] = Field(
        description="A file, a glob or a list of them to join, relative to the study."
    )
    column: str | None = Field(None, description="The column of values, where several could be.")
    node: str | None = Field(None, description="The hub or zone, where the file holds several.")

    def read(self, base: Path, timezone: str | None) -> Reading:
        """Read the series. `timezone` is the market's clock, if the study names one."""
        from scenario_gen.readers.series import read_series

        return read_series(self, base, timezone)
