"""From rows at instants to evenly spaced values: the step, changes of step, and overlaps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenario_gen.calendar import Floats, Ints
from scenario_gen.errors import DataError
from scenario_gen.gaps import count, local_time, runs
from scenario_gen.readers.numbers import Place
from scenario_gen.readers.reading import STEPS_MINUTES, check_steps

_SHORTEST_REGIME_S = 22 * 3600
"""Rows must keep a coarser step for a day before it counts as their step and not as gaps."""


@dataclass(frozen=True, eq=False)
class Intervals:
    """The rows of one table, in any order. Each array is `(rows,)`."""

    start_s: Ints
    minutes: Ints
    values: Floats
    place: Place


def interval_minutes(
    time_s: Ints, valued: NDArray[np.bool_], part: Ints, place: Place, ending: bool
) -> Ints:
    """Each row's length, from the spacing of the rows of its own file."""
    time_s = -time_s if ending else time_s  # an end looks back as a start looks forward
    minutes = np.zeros(len(time_s), dtype=np.int64)
    pieces = np.split(np.arange(len(part)), np.flatnonzero(np.diff(part)) + 1)
    if any(np.ptp(time_s[rows]) == 0 or len(rows) < 3 for rows in pieces):
        pieces = [np.arange(len(part))]
    for rows in pieces:
        times, first = np.unique(time_s[rows], return_index=True)
        finest = _finest_minutes(times, rows[first], place)
        minutes[rows] = finest
        known = rows[valued[rows]]
        times, index = np.unique(time_s[known], return_inverse=True)
        minutes[known] = _regimes(times, finest)[index]
    return minutes


def _finest_minutes(times: Ints, rows: Ints, place: Place) -> int:
    if len(times) < 2:
        raise DataError(f"{place(rows[0])} is the only time in the file; a series needs more")
    apart = np.diff(times)
    finest = int(apart.min())
    if finest / 60 in STEPS_MINUTES and not (apart % finest).any():
        return finest // 60
    spacings, counts = np.unique(apart, return_counts=True)
    usual = int(spacings[counts.argmax()])
    if not (apart % usual).any() or finest > 3600:
        check_steps(0, usual / 60, place(rows[0]).rpartition(", line")[0])
    phases, counts = np.unique(times % usual, return_counts=True)
    odd = rows[(times % usual != phases[counts.argmax()]).argmax()]
    raise DataError(
        f"{place(odd)}: its time is off the {usual / 60:g}-minute steps of the other rows; "
        "correct it, or give prices averaged over even steps"
    )


def _regimes(times: Ints, finest: int) -> Ints:
    """`(times,)`: `finest`, or the coarser step that a long run of times keeps."""
    minutes, apart = np.full(len(times), finest), np.diff(times)
    for step in (step for step in STEPS_MINUTES if step > finest and step % finest == 0):
        exact = np.concatenate([[0], np.cumsum(apart == 60 * step)])
        found = runs(apart % (60 * step) == 0)
        for first, last in found[np.diff(exact[found]).ravel() * 60 * step >= _SHORTEST_REGIME_S]:
            minutes[first : last + (last == len(apart) or apart[last] > 60 * step)] = step
    return minutes


def evenly_spaced(
    tables: Sequence[Intervals], origin: str, timezone: str
) -> tuple[int, int, Floats, list[str]]:
    """Join tables on their finest step. Returns the start, the step, the values and notes."""
    start_s = np.concatenate([table.start_s for table in tables])
    minutes = np.concatenate([table.minutes for table in tables])
    values = np.concatenate([table.values for table in tables])
    bounds = np.cumsum([0, *(len(table.values) for table in tables)])

    def place(row: int) -> str:
        index = int(np.searchsorted(bounds, row, side="right")) - 1
        return tables[index].place(int(row - bounds[index]))

    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        raise DataError(f"{origin} holds no values: every cell is blank")
    step, anchor = int(np.gcd.reduce(minutes[known], initial=60)), start_s[known[0]]
    if len(off := known[(start_s[known] - anchor) % (60 * step) != 0]):
        raise DataError(
            f"{place(off[0])}: its time is off the {step}-minute steps of {place(known[0])}; "
            "check that both are on the same clock"
        )
    first_s = int(anchor + (start_s.min() - anchor) // (60 * step) * 60 * step)
    steps = -((first_s - int((start_s + 60 * minutes).max())) // (60 * step))
    check_steps(steps, step, origin)

    repeats = minutes[known] // step
    row = np.repeat(known, repeats)
    within = np.arange(len(row)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    index = (start_s[row] - first_s) // (60 * step) + within
    owner = np.full(steps, len(values))
    np.minimum.at(owner, index, row)
    if (differs := ~np.isclose(values[row], values[owner[index]], rtol=1e-7, atol=1e-9)).any():
        at, firsts = np.unique(index[differs], return_index=True)
        examples = "; ".join(
            f"{local_time(first_s + 60 * step * i, timezone)} is {values[owner[i]]:.10g} "
            f"({place(owner[i])}) and {values[other]:.10g} ({place(other)})"
            for i, other in zip(at[:3], row[differs][firsts[:3]], strict=True)
        )
        raise DataError(
            f"{origin} gives different values for {count(len(at), 'step')}: {examples}. Remove "
            "the wrong rows or file, or pick one series with `node` or `sheet`. If this is the "
            "night the clocks go back, check `timezone`"
        )
    notes = []
    if twice := len(row) - int((owner < len(values)).sum()):
        notes.append(f"{origin}: merged {count(twice, 'repeated value')}, which agreed.")
    if len(coarse := known[(repeats > 1) & (minutes[known] <= 60)]):
        until = (start_s + 60 * minutes)[coarse].max()
        notes.append(
            f"{origin}: values for longer steps, from {local_time(start_s[coarse].min(), timezone)}"
            f" to {local_time(until, timezone)}, were repeated over {step}-minute steps."
        )
    return first_s, step, np.append(values, np.nan)[owner], notes
