"""Which of a study's rows the parts hold. The parts are the only truth about what is finished.

Reading them all takes long in a large run, so the launcher leaves a *tally* of what it found. A
reader believes that for as long as every part has the size and the time that it had then.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple, TypedDict, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from scenario_gen.calendar import Ints
from sweep.planning.work import Units, Work
from sweep.runs.folder import Folder, Seal
from sweep.runs.parts import PartIndex, contents
from sweep.study.digest import digest
from sweep.study.identity import Hashes

TALLY = "tally.json"
_HELD_ROWS, _PARTS_AT_ONCE = 20_000, 8
Known = dict[str, tuple[Seal, PartIndex]]
"""The parts that this process has read or written."""


class Tally(TypedDict):
    record: str | None
    seals: dict[str, Seal]
    """Of every part in the folder."""
    parts: list[str]
    columns: list[str]
    finished: int
    missing: int


class _Index(NamedTuple):
    parts: list[str]
    runs: NDArray[np.int32]
    """`(4, runs)`: unit, first path, path after the last, and part; by unit, then path."""
    schema: dict[str, pl.DataType]
    damaged: list[str]
    other_rows: int


class Ledger:
    """Rows are indexed as runs of consecutive paths, so memory grows far slower than they do."""

    def __init__(self, folder: Folder, work: Work, known: Known | None = None) -> None:
        """It covers the parts that there are now, and reads those not `known` when it must."""
        self._folder, self._work = folder, work
        self.known = {} if known is None else known
        self._seals = _listed(folder)
        self._tally: Tally | None = None

    @classmethod
    def believing(cls, folder: Folder, work: Work, record: str | None) -> Ledger:
        """One that answers from the tally, if that holds."""
        tally, ledger = folder.read_json(TALLY), cls(folder, work)
        if (
            isinstance(tally, dict)
            and tally.pop("check", None) == digest(tally)
            and tally["record"] == record
            and all(ledger._seals.get(name) == seal for name, seal in tally["seals"].items())
            and (len(tally["seals"]) == len(ledger._seals) or folder.is_live())
        ):
            ledger._seals, ledger._tally = tally["seals"], cast(Tally, tally)
        return ledger

    def tally(self, record: str | None) -> Tally:
        return Tally(
            record=record,
            seals={name: seal for name, seal in self._seals.items() if name not in self.damaged},
            parts=list(self.parts),
            columns=self.columns,
            finished=self.finished_rows,
            missing=self.missing_rows,
        )

    @property
    def units(self) -> Units:
        return self._work.units

    @property
    def parts(self) -> list[str]:
        """The sound parts that hold rows of this study."""
        return sorted(self._tally["parts"]) if self._tally else self._index.parts

    @property
    def schema(self) -> dict[str, pl.DataType]:
        """The totals that those parts hold."""
        return self._index.schema

    @property
    def columns(self) -> list[str]:
        return self._tally["columns"] if self._tally else list(self.schema)

    @property
    def damaged(self) -> list[str]:
        return [] if self._tally else self._index.damaged

    @property
    def other_rows(self) -> int:
        """Rows that belong to earlier studies only."""
        return self._index.other_rows

    @cached_property
    def finished(self) -> Ints:
        """`(units,)`: how many paths are done. A row stored twice counts once."""
        unit, first, stop = (self._index.runs[row].astype(np.int64) for row in range(3))
        first, stop = first + (unit << 32), stop + (unit << 32)
        first[1:] = np.maximum(first[1:], np.maximum.accumulate(stop)[:-1])
        new = np.maximum(stop - first, 0)
        return np.bincount(unit, new, len(self.units.key)).astype(np.int64)

    @property
    def finished_rows(self) -> int:
        return self._tally["finished"] if self._tally else int(self.finished.sum())

    @property
    def missing_rows(self) -> int:
        if self._tally:
            return self._tally["missing"]
        return int(self.units.paths.sum()) - self.finished_rows

    def missing(self, units: Ints, paths: Ints) -> NDArray[np.bool_]:
        """`(paths, units)`: what is still to be solved among consecutive `paths`."""
        owner, runs = self._runs_of(units)
        wanted = paths[:, None] < self.units.paths[units]
        if not len(owner):
            return wanted
        edges = np.zeros((len(paths) + 1, len(units)), np.int32)
        for row, change in (1, 1), (2, -1):
            np.add.at(edges, (np.clip(runs[row] - paths[0], 0, len(paths)), owner), change)
        return (edges.cumsum(axis=0)[:-1] == 0) & wanted

    def totals(self, keys: Hashes) -> pl.DataFrame:
        """The stored rows of some work, by key. A small run is read once, however often priced."""
        wanted = pl.col("work").is_in(pl.Series(np.unique(keys)).implode())
        if self.finished_rows + self.other_rows <= _HELD_ROWS:
            return self._held.filter(wanted)
        return self._rows(self.parts_with(keys), wanted)

    @cached_property
    def _held(self) -> pl.DataFrame:
        return self._rows(self.parts, pl.lit(True))

    def _rows(self, parts: list[str], wanted: pl.Expr) -> pl.DataFrame:
        scans = [pl.scan_parquet(self._folder.path / n, glob=False).filter(wanted) for n in parts]
        found = [pl.DataFrame(schema={"work": pl.UInt64, **self.schema})]
        for at in range(0, len(scans), _PARTS_AT_ONCE):
            found += pl.collect_all(scans[at : at + _PARTS_AT_ONCE])
        return pl.concat(found, how="diagonal_relaxed").sort("work", maintain_order=True)

    def parts_with(self, keys: Hashes) -> list[str]:
        _, runs = self._runs_of(_places(self.units, np.unique(keys)))
        return [self._index.parts[number] for number in np.unique(runs[3])]

    @cached_property
    def _index(self) -> _Index:
        known, units = self.known, self.units
        new = [name for name, seal in self._seals.items() if known.get(name, [None])[0] != seal]
        with ThreadPoolExecutor(4) as threads:
            for name, found in zip(new, threads.map(self._read, new), strict=True):
                known.pop(name, None)
                known |= {name: (self._seals[name], found)} if found else {}
        parts: list[str] = []
        schema: dict[str, pl.DataType] = {}
        runs, other_rows = [np.zeros((4, 0), np.int32)], 0
        for name in sorted(self._seals.keys() & known.keys()):
            work, first, stop, columns = known[name][1]
            unit = _places(units, work)
            own_stop = np.where(unit >= 0, units.paths[unit].clip(first, stop), first)
            other_rows += int((stop - own_stop).sum())
            if (own := own_stop > first).any():
                found_in = np.full(len(unit), len(parts))
                runs.append(np.array([unit, first, own_stop, found_in], np.int32)[:, own])
                parts.append(name)
                schema |= columns
        joined = np.concatenate(runs, axis=1)
        joined = joined[:, np.lexsort((joined[1], joined[0]))]
        return _Index(parts, joined, schema, sorted(self._seals.keys() - known.keys()), other_rows)

    def _read(self, name: str) -> PartIndex | None:
        if (content := self._folder.get(name)) is None:
            return None
        rows = pl.read_parquet(content, columns=["work", "path"])
        return contents(rows, dict(pl.read_parquet_schema(content)))

    def _runs_of(self, units: Ints) -> tuple[Ints, NDArray[np.int32]]:
        """The runs of some units, and the place of each one's unit among them."""
        wanted, runs = units.astype(np.int32), self._index.runs
        first, stop = runs[0].searchsorted(wanted), runs[0].searchsorted(wanted, "right")
        counts = stop - first
        owner = np.repeat(np.arange(len(units)), counts)
        return owner, runs[:, np.arange(len(owner)) + (stop - np.cumsum(counts))[owner]]


def write_tally(folder: Folder, tally: Tally) -> None:
    """Unless the folder holds that very tally."""
    if (checked := {**tally, "check": digest(tally)}) != folder.read_json(TALLY):
        folder.write_json(TALLY, checked)


def _listed(folder: Folder) -> dict[str, Seal]:
    names = sorted(f"parts/{file.name}" for file in folder.path.glob("parts/*.parquet"))
    return {name: folder.seal(name) for name in names}


def _places(units: Units, keys: Hashes) -> Ints:
    """Each key's unit, or -1."""
    places = np.minimum(units.key.searchsorted(keys), len(units.key) - 1)
    return np.where(units.key[places] == keys, places, -1)
