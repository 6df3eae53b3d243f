"""How a data file is read, shown before any study depends on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from pydantic import ValidationError

from scenario_gen.errors import Question
from scenario_gen.gaps import runs
from scenario_gen.readers.reading import Reading
from scenario_gen.readers.source import Source
from scenario_gen.readers.units import unit_question
from scenario_gen.zones import zone_name
from sweep.study.errors import InputError, as_input_error

Files = str | PathLike[str] | Sequence[str | PathLike[str]]
MAX_GAPS_LISTED = 100


@dataclass(frozen=True, eq=False)
class Inspection:
    """What was understood of one series. Times are ISO 8601, in UTC."""

    layout: str
    column: str
    columns: tuple[str, ...]
    node: str | None
    nodes: tuple[str, ...]
    timezone: str | None
    """The market's clock, if the caller or the layout gives it."""
    file_timezone: str | None
    """The clock on which times without a UTC offset were read."""
    unit: str | None
    start: str
    end: str
    """When the last step ends."""
    step_minutes: int
    steps: int
    missing: int
    gap_count: int
    gaps: tuple[dict[str, Any], ...]
    """The `start` and `steps` of the first hundred gaps."""
    mean: float
    first: float
    last: float
    """The last value that is not missing, as `first` is the first."""
    min: float
    min_time: str
    max: float
    max_time: str
    negative_hours: float
    notes: tuple[str, ...]
    frame: pl.DataFrame = field(repr=False)
    """Every step's `time` and `value`, which is null where missing."""
    currency: str | None = None
    question: Question | None = None
    """What a study of these energy prices would still ask: the market's clock, or their unit."""

    def to_dict(self) -> dict[str, Any]:
        """Everything but the frame and the question, ready for JSON."""
        names = [f.name for f in fields(self) if f.name not in ("frame", "question")]
        return {name: getattr(self, name) for name in names}


def inspect(
    file: Files,
    *,
    column: str | None = None,
    node: str | None = None,
    timezone: str | None = None,
    file_timezone: str | None = None,
    **keys: Any,
) -> Inspection:
    """Read a file, a glob or a list of them as a study would.

    Args:
        file: What a study gives as a series' `file`.
        column: The column of values, where several could be.
        node: The hub, zone or product, where the file holds several.
        timezone: The market's clock, as `prices.timezone`.
        file_timezone: The clock of the file's times, if it is another: the series' `timezone`.
        **keys: The series' other keys, such as `date_order`, `unit` or `hour_column`.

    Raises:
        InputError: Where the file leaves something open, its `question` has the `key` to pass and
            the `options` for it.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "prices.csv")
    ...     _ = file.write_text("time,price\\n2024-07-15 00:00,40\\n2024-07-15 01:00,60\\n")
    ...     found = sweep.inspect(file, timezone="Europe/Berlin")
    >>> found.start, found.step_minutes, found.mean
    ('2024-07-14T22:00:00Z', 60, 50.0)
    """
    source = source_for(file, column=column, node=node, timezone=file_timezone, **keys)
    with as_input_error():
        timezone = None if timezone is None else zone_name(timezone)
        return _describe(source.read(Path(), timezone), timezone)


def source_for(file: Files, **keys: Any) -> Source:
    """A series' table from a caller's arguments. A key that is None or empty is not set."""
    names = fspath(file) if isinstance(file, str | PathLike) else [fspath(one) for one in file]
    given = {key: value for key, value in keys.items() if value not in (None, "")}
    try:
        return Source.model_validate({"file": names, **given})
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{problem['loc'][0]} is {problem['input']!r}: {problem['msg']}") from None


def _describe(reading: Reading, timezone: str | None) -> Inspection:
    values, found, step_s = reading.values, reading.found, 60 * reading.step_minutes
    missing = np.isnan(values)
    known, gaps = values[~missing], runs(missing)

    def time(step: int | np.integer) -> str:
        moment = datetime.fromtimestamp(reading.start_s + step_s * int(step), UTC)
        return f"{moment:%Y-%m-%dT%H:%M:%SZ}"

    start_us = (reading.start_s + step_s * np.arange(len(values))) * 10**6
    doubt = found.doubt or found.size_doubt
    warnings = [f"A study will not take this series as energy prices: {doubt}."] if doubt else []
    question = unit_question(doubt) if doubt else None
    return Inspection(
        question=question if timezone or reading.timezone else Question("timezone"),
        layout=found.layout,
        column=found.column,
        columns=found.columns,
        node=found.node,
        nodes=found.nodes,
        timezone=timezone or reading.timezone,
        file_timezone=found.clock,
        unit=found.unit,
        currency=found.currency,
        start=time(0),
        end=time(len(values)),
        step_minutes=reading.step_minutes,
        steps=len(values),
        missing=int(missing.sum()),
        gap_count=len(gaps),
        gaps=tuple({"start": time(a), "steps": int(b - a)} for a, b in gaps[:MAX_GAPS_LISTED]),
        mean=float(known.mean()),
        first=float(known[0]),
        last=float(known[-1]),
        min=float(known.min()),
        min_time=time(np.nanargmin(values)),
        max=float(known.max()),
        max_time=time(np.nanargmax(values)),
        negative_hours=int((known < 0).sum()) * reading.step_minutes / 60,
        notes=(*reading.notes, *warnings),
        frame=pl.DataFrame(
            {
                "time": pl.Series(start_us).cast(pl.Datetime("us", "UTC")),
                "value": pl.Series(values, nan_to_null=True),
            }
        ),
    )
