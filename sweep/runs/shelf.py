"""What a sample rests on: each path's proxies, each solved year, and the errors that were measured.

They are kept so that a sample resumes and grows. Once a run is finished, nothing reads them.
"""

from __future__ import annotations

import json
from collections.abc import Collection
from math import prod
from time import monotonic

import numpy as np
import polars as pl

from scenario_gen.forecasts.base import Arrays
from sweep.runs.folder import Folder
from sweep.runs.record import parquet_bytes

SAMPLES = "samples"
_SCHEMA = {"key": pl.String, "place": pl.Int64, "shapes": pl.String, "values": pl.Binary}
_FILE_BYTES, _SAVE_SECONDS = 1 << 23, 10


class Shelf:
    """Sets of named arrays, each under a key and a number. A damaged file counts as absent."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._places: dict[str, set[int]] = {}
        self._files: dict[str, set[str]] = {}
        self._waiting: list[tuple[str, int, str, bytes]] = []
        self._bytes, self._saved = 0, monotonic()
        for file in folder.path.glob(f"{SAMPLES}/*.parquet"):
            if content := folder.get(name := f"{SAMPLES}/{file.name}"):
                for key, place in pl.read_parquet(content, columns=["key", "place"]).iter_rows():
                    self._places.setdefault(key, set()).add(place)
                    self._files.setdefault(key, set()).add(name)

    def places(self, key: str) -> Collection[int]:
        return self._places.get(key, ())

    def add(self, key: str, place: int, arrays: Arrays) -> None:
        if place not in self.places(key):
            shapes = json.dumps({name: own.shape for name, own in arrays.items()})
            values = np.concatenate([*arrays.values()], axis=None, dtype="<f8").tobytes()
            self._waiting.append((key, place, shapes, values))
            self._places.setdefault(key, set()).add(place)
            self._bytes += len(values)

    def save_if_due(self) -> None:
        if self._bytes >= _FILE_BYTES or monotonic() - self._saved >= _SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        if self._waiting:
            rows = pl.DataFrame(self._waiting, _SCHEMA, orient="row")
            name = self._folder.put(SAMPLES, parquet_bytes(rows), ".parquet")
            for key, *_ in self._waiting:
                self._files.setdefault(key, set()).add(name)
        self._waiting, self._bytes, self._saved = [], 0, monotonic()

    def read(self, keys: Collection[str]) -> dict[str, dict[int, Arrays]]:
        """All that has been saved under these keys."""
        found: dict[str, dict[int, Arrays]] = {key: {} for key in keys}
        for name in {name for key in keys for name in self._files.get(key, ())}:
            rows = pl.read_parquet(self._folder.path / name, glob=False)
            for key, place, shapes, values in rows.filter(pl.col("key").is_in([*keys])).iter_rows():
                found[key][place] = _unpacked(json.loads(shapes), np.frombuffer(values, "<f8"))
        return found


def _unpacked(shapes: dict[str, list[int]], values: np.ndarray) -> Arrays:
    arrays, start = {}, 0
    for name, shape in shapes.items():
        arrays[name] = values[start : (start := start + prod(shape))].reshape(shape)
    return arrays
