"""What a worker is sent, and what it sends back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.paths.settings import Scenarios
from solvers.solver import Solver
from solvers.strategies.settings import Strategy
from sweep.study.tables.extension import Extension
from sweep.study.tables.lifetime import Lifetime
from sweep.worker.scaling import Scaling

ANNUAL_FLOWS = {
    "charged_mwh": "charge_mw",
    "discharged_mwh": "discharge_mw",
    "cycles": "discharge_mw",
}
"""The totals that are restated for a year along with profit, and the column behind each."""
LIFE_YEARS, BY_YEAR = "life.years", "year."
"""Among a life's totals: its length, and the start of the names that hold a value for each year."""


class Method(NamedTuple):
    strategy: Strategy
    solver: Solver
    extensions: Mapping[str, Extension]
    lifetime: Lifetime | None = None
    any_size: bool = False
    """Whether results are proportional to the plant's size."""


@dataclass(frozen=True, eq=False)
class Batch:
    """A *unit* is a plant with a method. Each is operated on the paths that `wanted` marks."""

    source_key: str
    seed: int
    scenarios: Scenarios
    forecast: Forecast
    methods: Mapping[str, Method]
    units: Sequence[tuple[str, Mapping[str, Any]]]
    """The key of its method, and its `[storage]` settings."""
    paths: Ints
    wanted: NDArray[np.bool_]
    """`(paths, units)`"""
    scaling: Scaling = field(default_factory=Scaling)


@dataclass(eq=False)
class Solved:
    totals: list[dict[str, NDArray[Any]]] = field(default_factory=list)
    """Columns of rows, for each set of totals. `unit` is the place in the batch."""
    failures: list[tuple[int, int, str]] = field(default_factory=list)
    """Unit, path and reason."""
    unit_seconds: Floats = field(default_factory=lambda: np.zeros(0))
    parts: list[Any] = field(default_factory=list)
    """In place of `totals`, where the worker has packed them for the run folder."""
