"""Turning rows of operating totals into a part. A worker does that itself for a large task."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import polars.selectors as cs
from numpy.typing import NDArray

from sweep.runs.folder import checksum
from sweep.study.identity import Hashes

Columns = Mapping[str, NDArray[Any]]
_GROUP_VALUES = 16_384
"""A reader skips the groups of rows that hold none of its work."""


class PartIndex(NamedTuple):
    """A part's runs of consecutive paths, and its columns."""

    work: Hashes
    first: NDArray[np.int32]
    stop: NDArray[np.int32]
    schema: dict[str, pl.DataType]


class Packed(NamedTuple):
    name: str
    content: bytes
    contents: PartIndex


def keyed(keys: Hashes, totals: Columns) -> Columns:
    """`keys` are those of the units that `totals["unit"]` counts in."""
    return {"work": keys[totals["unit"]], **{n: own for n, own in totals.items() if n != "unit"}}


def width(columns: Columns) -> int:
    """The most years that a row has values for."""
    return max(max(own.shape[1:], default=1) for own in columns.values())


def pack(pieces: Sequence[Columns]) -> Packed:
    """The pieces are `keyed`, and alike in their columns."""
    columns = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    # A life's yearly values come padded with NaN, and are kept as lists.
    by_year = cs.array().arr.to_list().list.filter(pl.element().is_not_nan())
    rows, buffer = pl.DataFrame(columns).sort("work", "path").with_columns(by_year), io.BytesIO()
    rows.write_parquet(buffer, row_group_size=max(_GROUP_VALUES // width(columns), 1))
    content = buffer.getvalue()
    return Packed(f"parts/{checksum(content)}.parquet", content, contents(rows, dict(rows.schema)))


def contents(rows: pl.DataFrame, schema: dict[str, pl.DataType]) -> PartIndex:
    """A part is sorted by work and path."""
    work, path = rows["work"].to_numpy(), rows["path"].to_numpy().astype(np.int32)
    starts = np.flatnonzero(
        np.r_[True, (work[1:] != work[:-1]) | (np.diff(path) != 1)][: len(work)]
    )
    lengths = np.diff(starts, append=len(work)).astype(np.int32)
    return PartIndex(work[starts], path[starts], path[starts] + lengths, schema)
