"""Series whose values must lie in a range, each read like a `Source`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf
from pathlib import Path

import numpy as np

from scenario_gen.errors import DataError
from scenario_gen.gaps import local_time
from scenario_gen.readers.reading import Reading
from scenario_gen.readers.source import Source

MEGAWATTS = {"kW": 0.001, "MW": 1.0, "GW": 1000.0}


@dataclass(frozen=True)
class Bounded:
    """From 0 up to `most`."""

    source: Source
    key: str
    most: float = inf
    megawatts: bool = False

    def read(self, base: Path, timezone: str | None) -> Reading:
        reading = self.source.read(base, timezone)
        if len(wrong := np.flatnonzero((reading.values < 0) | (reading.values > self.most))):
            rule = "cannot be negative"
            if self.most == 1:
                rule = "lies from 0 to 1; give fractions, such as 0.1 for 10%"
            raise DataError(f"{held(reading, wrong, timezone)}, but {self.key} {rule}")
        unit = reading.found.unit or ""
        if (factor := MEGAWATTS.get(unit, 1.0) if self.megawatts else 1.0) == 1:
            return reading
        note = f"{self.key}: converted {reading.origin} from {unit} to MW (× {factor:g})."
        return replace(reading, values=reading.values * factor, notes=(*reading.notes, note))


def held(reading: Reading, steps: np.ndarray, timezone: str | None) -> str:
    """Names the first of some wrong values by its row."""
    start_s = reading.start_s + 60 * reading.step_minutes * int(steps[0])
    when = local_time(start_s, timezone or reading.timezone or "UTC")
    more = f" (the first of {len(steps):,} such steps)" if len(steps) > 1 else ""
    return f"{reading.origin} holds {reading.values[steps[0]]:g} in the row for {when}{more}"
