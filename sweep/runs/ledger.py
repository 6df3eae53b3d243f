"""Which of a study's rows the parts hold. The parts are the only truth about what is finished."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from scenario_gen.calendar import Ints
from sweep.planning.work import Units
from sweep.runs.folder import Folder
from sweep.study.identity import Hashes

_HELD_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Ledger:
    """Rows are indexed as runs of consecutive paths, so memory grows far slower than they do."""

    units: Units
    parts: list[str]
    """The sound parts that hold rows of this study."""
    runs: NDArray[np.int32]
    """`(4, runs)`: unit, first path, path after the last, and part; by unit, then path."""
    schema: dict[str, pl.DataType]
    """The totals that those parts hold."""
    damaged: list[str]
    other_rows: int
    """Rows that belong to earlier studies only."""
    _held: list[pl.DataFrame] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Folder, units: Units) -> Ledger:
        parts: list[str] = []
        schema: dict[str, pl.DataType] = {}
        runs, damaged, other_rows = [np.zeros((4, 0), np.int32)], [], 0
        for file in sorted(folder.path.glob("parts/*.parquet")):
            name = f"parts/{file.name}"
            if (content := folder.get(name)) is None:
                damaged.append(name)
                continue
            rows = pl.read_parquet(content, columns=["work", "path"])
            unit, path = _places(units, rows["work"].to_numpy()), rows["path"].to_numpy()
            own = (unit >= 0) & (path < units.paths[unit])
            other_rows += int((~own).sum())
            if own.any():
                runs.append(_runs(unit[own], path[own], len(parts)))
                parts.append(name)
                schema |= pl.read_parquet_schema(content)
        joined = np.concatenate(runs, axis=1)
        joined = joined[:, np.lexsort((joined[1], joined[0]))]
        return cls(units, parts, joined, schema, damaged, other_rows)

    @cached_property
    def finished(self) -> Ints:
        """`(units,)`: how many paths are done. A row stored twice counts once."""
        unit, first, stop = (self.runs[row].astype(np.int64) for row in range(3))
        first, stop = first + (unit << 32), stop + (unit << 32)
        first[1:] = np.maximum(first[1:], np.maximum.accumulate(stop)[:-1])
        new = np.maximum(stop - first, 0)
        return np.bincount(unit, new, len(self.units.key)).astype(np.int64)

    @property
    def finished_rows(self) -> int:
        return int(self.finished.sum())

    @property
    def missing_rows(self) -> int:
        return int(self.units.paths.sum()) - self.finished_rows

    def missing(self, units: Ints, paths: Ints) -> NDArray[np.bool_]:
        """`(paths, units)`: what is still to be solved among consecutive `paths`."""
        owner, runs = self._runs_of(units)
        edges = np.zeros((len(paths) + 1, len(units)), np.int32)
        for row, change in (1, 1), (2, -1):
            np.add.at(edges, (np.clip(runs[row] - paths[0], 0, len(paths)), owner), change)
        return (edges.cumsum(axis=0)[:-1] == 0) & (paths[:, None] < self.units.paths[units])

    def totals(self, folder: Folder, keys: Hashes) -> list[pl.DataFrame]:
        """The stored rows of some work. A small run is read once, however often it is priced."""
        wanted = pl.col("work").is_in(pl.Series(np.unique(keys)).implode())

        def read(part: str) -> pl.DataFrame:
            return pl.read_parquet(folder.path / part, glob=False)

        if not self.parts or self.finished_rows + self.other_rows > _HELD_ROWS:
            return [read(part).filter(wanted) for part in self.parts_with(keys)]
        if not self._held:
            self._held[:] = [pl.concat(map(read, self.parts), how="diagonal_relaxed").rechunk()]
        return [self._held[0].filter(wanted)]

    def parts_with(self, keys: Hashes) -> list[str]:
        _, runs = self._runs_of(_places(self.units, np.unique(keys)))
        return [self.parts[number] for number in np.unique(runs[3])]

    def _runs_of(self, units: Ints) -> tuple[Ints, NDArray[np.int32]]:
        """The runs of some units, and the place of each one's unit among them."""
        wanted = units.astype(np.int32)
        first, stop = self.runs[0].searchsorted(wanted), self.runs[0].searchsorted(wanted, "right")
        counts = stop - first
        owner = np.repeat(np.arange(len(units)), counts)
        return owner, self.runs[:, np.arange(len(owner)) + (stop - np.cumsum(counts))[owner]]


def _places(units: Units, keys: Hashes) -> Ints:
    """Each key's unit, or -1."""
    places = np.minimum(units.key.searchsorted(keys), len(units.key) - 1)
    return np.where(units.key[places] == keys, places, -1)


def _runs(unit: Ints, path: Ints, part: int) -> NDArray[np.int32]:
    """A part is sorted by work and path."""
    starts = np.flatnonzero(np.concatenate([[True], (np.diff(unit) != 0) | (np.diff(path) != 1)]))
    stops = path[starts] + np.diff(starts, append=len(unit))
    return np.array([unit[starts], path[starts], stops, np.full(len(starts), part)], np.int32)
