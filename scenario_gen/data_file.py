"""Settings that name a table in a file, as opposed to a series on the calendar."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field, model_validator

from scenario_gen.table import Table

if TYPE_CHECKING:
    import polars as pl

    from scenario_gen.market import Market


class DataFile(Table):
    """A setting written as a file's name.

    A study reads each one once, before any work starts. The frame is kept in the run folder, its
    content goes into the key of the work that uses it, and workers find it in `Frames`.
    """

    file: str = Field(description="The file, relative to the study.")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    @abstractmethod
    def read(self, base: Path, history: Market) -> pl.DataFrame:
        """Read the file and check it against the history, or raise `DataError`."""


Frames = Mapping[Any, Any]
"""What a table names, once read: a frame under each `DataFile`, and a `Code` under its name."""
