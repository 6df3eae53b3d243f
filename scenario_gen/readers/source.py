"""A series that a study names. Imports nothing heavy until it is read."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from scenario_gen.readers.keys import Keys

if TYPE_CHECKING:
    from scenario_gen.readers.reading import Reading


class Source(Keys):
    def read(self, base: Path, timezone: str | None) -> Reading:
        """Read the series from files under `base`. `timezone` is the market's clock, if known."""
        from scenario_gen.readers.series import read_series

        return read_series(self, base, timezone)
