"""From a `Source` to a `Reading`."""

from pathlib import Path

import numpy as np
import polars as pl

from scenario_gen.errors import DataError
from scenario_gen.readers.cache import once
from scenario_gen.readers.reading import Reading, check_steps
from scenario_gen.readers.source import Source


def read_series(source: Source, base: Path, timezone: str | None) -> Reading:
    """Read one series. `timezone` is the market's clock, if the study names one."""
    path = base / str(source.file)
    if not path.is_file():
        near = ", ".join(sorted(other.name for other in path.parent.glob("*"))[:10])
        raise DataError(f"there is no file {path}; its folder holds: {near}")
    parquet = path.suffix == ".parquet"
    frame = once(
        path,
        lambda: pl.read_parquet(path) if parquet else pl.read_csv(path, infer_schema_length=None),
    ).rename(str.strip)
    choices = [name for name, kind in frame.schema.items() if kind.is_numeric()]
    column = source.column or (choices[0] if len(choices) == 1 else None)
    if column is None or column not in choices:
        raise DataError(f"{path.name} has no column {column!r}; set `column` to one of {choices}")
    times = frame.to_series(0)
    if times.dtype == pl.String:
        times = times.str.to_datetime(time_zone=None if "/" in times[0] else "UTC")
    if times.dtype.time_zone is None:
        times = times.dt.replace_time_zone(timezone)
    seconds = times.dt.epoch("s").to_numpy()
    step_s = int(np.diff(seconds).min())
    index = (seconds - seconds[0]) // step_s
    origin = f"{path.name} (column {column})"
    check_steps(int(index[-1]) + 1, step_s / 60, origin)
    values = np.full(index[-1] + 1, np.nan)
    values[index] = frame[column].cast(pl.Float64).to_numpy()
    return Reading(origin, int(seconds[0]), step_s // 60, values)
