"""Gathering a table too large for memory, a chunk at a time."""

from __future__ import annotations

import shutil
from collections.abc import Callable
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

    def join_to(
        self, file: Path, change: Callable[[pl.LazyFrame], pl.LazyFrame] | None = None
    ) -> None:
        """Write the chunks as one file, and delete them."""
        if len(self._files) == 1 and change is None:
            self._files[0].replace(file)
        else:
            (change(self.scan()) if change else self.scan()).sink_parquet(file)
        shutil.rmtree(self._folder)
