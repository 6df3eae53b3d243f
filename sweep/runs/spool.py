"""Gathering a table too large for memory, a chunk at a time."""

from __future__ import annotations

from pathlib import Path

import polars as pl


class Spool:
    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self._folder = folder
        self._files: list[Path] = []

    def add(self, chunk: pl.DataFrame) -> None:
        self._files.append(self._folder / f"{len(self._files)}.parquet")
        chunk.write_parquet(self._files[-1])

    def scan(self) -> pl.LazyFrame:
        return pl.scan_parquet(self._files, glob=False)
