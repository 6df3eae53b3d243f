"""Giving each row its instant, and accounting for those that a clock change leaves over."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from scenario_gen.calendar import Floats, Ints
from scenario_gen.errors import DataError
from scenario_gen.readers.local_time import instants, offsets_s, second_passes
from scenario_gen.readers.numbers import Place


@dataclass(frozen=True, eq=False)
class Rows:
    """A table's rows in the file's order. Each array is `(rows,)`."""

    wall_s: Ints
    offset_s: Floats
    values: Floats
    part: Ints
    repeat: NDArray[np.bool_]
    """Marked as the second pass of the repeated hour."""
    void: NDArray[np.bool_]
    place: Place


@dataclass(frozen=True, eq=False)
class Placed:
    rows: Ints
    """The rows kept. One that stands for both passes of the repeated hour is here twice."""
    utc_s: Ints
    skipped: Ints
    """Rows with a value at a time that the clock never showed."""
    merged: Ints
    corrected: Ints
    """Rows whose UTC offset was wrong."""
    reversed: Ints
    """Rows taken for the second pass of the repeated hour because they stand above the first."""

    @property
    def faults(self) -> int:
        return len(self.skipped) + len(self.merged) + _overlaps(self.utc_s)


def place_rows(rows: Rows, zone: str | None, check_zone: str | None, may_merge: bool) -> Placed:
    """Rows without an offset are on `zone`; offsets are checked against `check_zone`.

    `may_merge` allows for a file that gives every repeated hour only once. In a publisher's own
    layout, or a file that gives it twice in another year, that is a gap instead.
    """
    utc_s, naive = rows.wall_s - rows.offset_s, np.isnan(rows.offset_s)
    corrected = merged = backwards = np.zeros(0, dtype=np.int64)
    again_s = utc_s[merged]
    if naive.any():
        assert zone
        first, last = instants(rows.wall_s, zone)
        repeated = np.flatnonzero(naive & (last > first) & ~rows.void)
        later = np.flatnonzero(rows.repeat & naive & ~rows.void).tolist()
        if later:
            _check_flags(rows, np.setdiff1d(later, repeated), zone)
        else:
            later, once = second_passes(rows.wall_s, repeated, rows.values, rows.part, rows.place)
            backwards = np.array([row for row in later if _has_twin_below(rows, row)], int)
            if may_merge and not later:
                merged = np.array([row for row in once if not np.isnan(rows.values[row])], int)
                # A file that ends within the first pass has not merged anything.
                merged = merged[last[merged] < np.nanmax(first)]
        again_s = last[merged]
        first[later] = last[later]
        utc_s = np.where(naive, first, utc_s)
    elif check_zone and _overlaps(utc_s):
        corrected, utc_s = _corrected(rows.wall_s, utc_s, check_zone)
    kept = np.flatnonzero(~np.isnan(utc_s) & ~rows.void)
    return Placed(
        rows=np.concatenate([kept, merged]),
        utc_s=np.concatenate([utc_s[kept], again_s]).astype(np.int64),
        skipped=np.flatnonzero(np.isnan(utc_s) & ~np.isnan(rows.values)),
        merged=merged,
        corrected=corrected,
        reversed=backwards,
    )


def place_ends(
    rows: Rows, minutes: Ints, zone: str | None, check_zone: str | None, may_merge: bool
) -> Placed:
    """Place intervals by their ends, which files write in two ways when the clock changes.

    The hour before the spring change ends at 02:00 on the old clock, or at 03:00 on the new one.
    A file may take one way in spring and the other in autumn. The choice that leaves the fewest
    rows unexplained is the file's.
    """
    months = rows.wall_s.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
    first_half, length_s = months % 12 < 6, 60 * minutes
    found, errors = [], []
    for by_old_clock in (True, False, first_half, ~first_half):
        early_s = length_s * by_old_clock
        try:
            placed = place_rows(
                replace(rows, wall_s=rows.wall_s - early_s), zone, check_zone, may_merge
            )
        except DataError as error:
            errors.append(error)
            continue
        found.append(replace(placed, utc_s=placed.utc_s - (length_s - early_s)[placed.rows]))
        if not found[-1].faults:
            break
    if not found:
        raise errors[0]
    return min(found, key=lambda placed: placed.faults)


def _has_twin_below(rows: Rows, row: int) -> bool:
    """Whether the next row has the same time, so that a sort may have left them in either order."""
    return row + 1 < len(rows.wall_s) and rows.wall_s[row + 1] == rows.wall_s[row]


def _overlaps(utc_s: Floats | Ints) -> int:
    return int((np.diff(np.sort(utc_s)) == 0).sum())


def _check_flags(rows: Rows, misplaced: Ints, zone: str) -> None:
    if len(misplaced):
        raise DataError(
            f"{rows.place(int(misplaced[0]))} is marked as a repeated hour, but the clock in "
            f"{zone} does not repeat it; check `timezone` and `stamps`"
        )


def _corrected(wall_s: Ints, utc_s: Floats, zone: str) -> tuple[Ints, Floats]:
    """Read by their local time a few rows whose offset is not the zone's, if that ends overlaps."""
    wrong = np.flatnonzero(wall_s - utc_s != offsets_s(utc_s.astype(np.int64), zone))
    first, last = instants(wall_s[wrong], zone)
    mended = utc_s.copy()
    mended[wrong] = first
    if 10 * len(wrong) > len(utc_s) or (first != last).any() or _overlaps(mended):
        return wrong[:0], utc_s
    return wrong, mended
