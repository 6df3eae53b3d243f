"""The study's `[scenarios]` table, and the register of its methods."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from pydantic import Field

from scenario_gen.table import Table

if TYPE_CHECKING:
    from scenario_gen.market import Market
    from scenario_gen.paths.base import PathGenerator

METHODS = {
    "history": "scenario_gen.paths.history:History",
    "copula": "scenario_gen.paths.copula:Copula",
    "forecast": "scenario_gen.paths.forecast:ForecastDraws",
    "bootstrap": "scenario_gen.paths.bootstrap:Bootstrap",
    "file": "scenario_gen.paths.file:FilePaths",
}
MAX_PATHS = 1_000_000
MULTIPLIERS: tuple[str, ...] = ()
"""The keys that `Scenarios.adjust` reads."""


class Scenarios(Table):
    """What happens: the paths that every case is run on."""

    method: str = Field(
        "history", description="Where paths come from.", json_schema_extra={"enum": [*METHODS]}
    )
    paths: int | None = Field(
        None,
        ge=1,
        le=MAX_PATHS,
        description="How many paths; by default 100, or all that a file holds. History is one.",
    )

    @property
    def generator(self) -> type[PathGenerator]:
        return resolve_name(METHODS[self.method])

    def adjust(self, path: Market) -> Market:
        """Apply the multipliers to a path from any method."""
        return path
