"""From a local clock to UTC, through the hour that spring skips and the one autumn repeats."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats, Ints
from scenario_gen.errors import DataError
from scenario_gen.readers.clocks import DAY_S
from scenario_gen.readers.numbers import Place


def instants(wall_s: Ints, zone: str) -> tuple[Floats, Floats]:
    """The first and last instant at which a zone's clock shows each time; NaN if it never does."""
    naive = pl.Series(wall_s * 1000).cast(pl.Datetime("ms"))
    first, last = (
        naive.dt.replace_time_zone(zone, ambiguous=which, non_existent="null")
        .dt.epoch("s")
        .cast(pl.Float64)
        .to_numpy(writable=True)
        for which in ("earliest", "latest")
    )
    return first, last


def midnights_s(day_s: Ints, zone: str) -> Ints:
    """The instant at which each day or block begins, even where the clock skips that time."""
    days, index = np.unique(day_s, return_inverse=True)
    clock = ZoneInfo(zone)
    opens = [datetime(1970, 1, 1, tzinfo=clock) + timedelta(seconds=int(day)) for day in days]
    return np.array([moment.timestamp() for moment in opens], dtype=np.int64)[index]


def offsets_s(utc_s: Ints, zone: str) -> Ints:
    """A zone's UTC offset at each instant."""
    local = pl.Series(utc_s * 1000).cast(pl.Datetime("ms", "UTC")).dt.convert_time_zone(zone)
    return local.dt.replace_time_zone(None).dt.epoch("s").to_numpy() - utc_s


def winter_offset_s(zone: str) -> int:
    """A zone's UTC offset in standard time."""
    moments = [datetime(2024, month, 1, tzinfo=ZoneInfo(zone)) for month in (1, 7)]
    return int(min(moment.utcoffset() or timedelta() for moment in moments).total_seconds())


def second_passes(
    wall_s: Ints, repeated: Ints, values: Floats, part: Ints, place: Place
) -> tuple[list[int], list[int]]:
    """Among the `repeated` rows, whose time the clock shows twice, find those of the second pass.

    Only the rows' order can tell. It is judged day by day, since some files run backwards by day
    and forwards by hour. Also returns the rows of days that give the repeated hour only once.
    """
    later: list[int] = []
    merged: list[int] = []
    day = wall_s // DAY_S + (part << 32)
    nearby = np.flatnonzero(np.isin(day, day[repeated]))
    for key in np.unique(day[repeated]):
        rows, whole_day = repeated[day[repeated] == key], nearby[day[nearby] == key]
        passes = [rows[wall_s[rows] == stamp] for stamp in np.unique(wall_s[rows])]
        if all(len(same) == 1 for same in passes):
            merged += rows.tolist()
            continue
        direction = _direction(wall_s[np.setdiff1d(whole_day, rows)])
        for same in passes:
            if len(same) == 1:
                later += same.tolist() if _has_turned(wall_s, rows[:: direction or 1], same) else []
                continue
            same = same[:: direction or 1]
            differs = ~np.isclose(values[same], values[same[0]], rtol=0, atol=0, equal_nan=True)
            if differs.any() and not direction:
                raise DataError(
                    f"{place(int(same[0]))}: the clock shows this time twice that night, and the "
                    "rows are not in order, so there is no telling which is which. Use the file "
                    "as downloaded, or give times with a UTC offset"
                )
            later += same[differs].tolist() if differs.any() else [int(same[-1])]
    return later, merged


def _direction(wall_s: Ints) -> int:
    """1 if the times first appear in rising order, -1 if in falling order, and else 0."""
    steps = np.diff(np.unique(wall_s, return_index=True)[1])
    return 1 if (steps > 0).all() else -1 if (steps < 0).all() else 0


def _has_turned(wall_s: Ints, rows: Ints, row: Ints) -> bool:
    """Whether the clock has been set back by the time it reaches `row`."""
    upto = int(np.flatnonzero(rows == row[0])[0]) + 1
    return bool((np.diff(wall_s[rows[:upto]]) <= 0).any())
