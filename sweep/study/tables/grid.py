"""The study's `[grid]` table."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING

from pydantic import Field

from scenario_gen.data_file import Frames
from solvers.markets.products import Connection
from solvers.table import Amount
from sweep.study.tables.extension import Extension

if TYPE_CHECKING:
    from scenario_gen.market import Market


class GridTable(Extension):
    """The connection that the battery shares with any generation and load."""

    export_limit_mw: Amount | None = Field(
        None,
        description="The most that the site exports. By default any, except that a battery behind "
        "a load, with no generation, does not export.",
    )
    import_limit_mw: Amount | None = Field(
        None,
        description="The most that the site imports; by default any. With 0 the battery charges "
        "from the site's own output alone. A load is always served.",
    )
    export_fee_per_mwh: Amount = Field(0.0, description="Paid on each MWh that the site exports.")
    import_fee_per_mwh: Amount = Field(0.0, description="Paid on each MWh that the site imports.")

    @property
    def has_size(self) -> bool:
        return bool(self.export_limit_mw or self.import_limit_mw)

    def prepare(self, history: Market, frames: Frames) -> Connection:
        import_mw = inf if self.import_limit_mw is None else self.import_limit_mw
        fees = self.export_fee_per_mwh, self.import_fee_per_mwh
        return Connection(self.export_limit_mw, import_mw, *fees)
