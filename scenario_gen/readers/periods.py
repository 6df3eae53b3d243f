"""The time of day where it has a column of its own: a clock time, a range or a period's number."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from scenario_gen.calendar import Ints
from scenario_gen.errors import DataError
from scenario_gen.readers.clocks import DAY_S
from scenario_gen.readers.hours import parse_label, period_minutes
from scenario_gen.readers.local_time import instants, midnights_s
from scenario_gen.readers.names import quoted, words
from scenario_gen.readers.stack import PART, Stack
from scenario_gen.readers.stamps import Flags, Stamps, distinct_cells
from scenario_gen.readers.time_columns import TimeColumns

_HOUR_S = 3600
_PER_HOUR = (1, 2, 3, 4, 5, 6, 10, 12, 60)


@dataclass(frozen=True, eq=False)
class DayTimes:
    stamps: Stamps
    marks: str | None
    """Whether the stamps mark each interval's `start` or `end`, if that is settled."""
    void: Flags
    """Blank rows for periods that their day does not have."""
    note: str | None = None


def no_zone(stack: Stack) -> DataError:
    return DataError(
        f"{stack.name} does not say which clock its times are on; set `timezone`, such as "
        '"Europe/Berlin", "America/New_York" or "UTC"'
    ).asking("timezone")


def read_day_times(
    stack: Stack,
    times: TimeColumns,
    day_s: Ints,
    valued: Flags,
    marks: str | None,
    zone: str | None,
) -> DayTimes:
    assert times.hour
    cells = stack.frame[times.hour].cast(pl.String).fill_null("")
    distinct, index = distinct_cells(cells)
    if all(re.fullmatch(r"\d\d?\.[0-5]\d", cell) for cell in distinct) and len(distinct) > 25:
        distinct = [cell.replace(".", ":") for cell in distinct]  # 13.15, as in Denmark
    parsed = [parse_label(cell) for cell in distinct]
    labels = [label for label in parsed if label]
    numbered = all(label.kind == "number" for label in labels)
    for number, label in enumerate(parsed):
        # A bare 0 among times of day is a spreadsheet's midnight.
        if label is None or (label.kind == "number" and label.value and not numbered):
            row = int((index == number).argmax())
            raise DataError(
                f"{stack.place(row)}: {quoted(cells[row])} in column {quoted(times.hour)} is not "
                "an hour like the others; correct it"
            )
    value = np.array([label.value for label in labels])[index]
    minutes = np.array([label.minutes for label in labels])[index]
    repeat = np.array([label.repeat for label in labels])[index]
    offset_s = np.array([label.offset_s for label in labels], dtype=float)[index]
    if not numbered:
        marks = "start" if labels[0].kind == "range" else marks
        eve = _on_the_eve(day_s, value)
        note = f"{quoted(cells[int(eve.argmax())])} opens its day, so it was put on the day before"
        day_s = day_s - DAY_S * (eve | _opens_the_day_before(day_s, value, minutes))
        stamps = Stamps(day_s, value, offset_s, minutes, repeat)
        return DayTimes(stamps, marks, repeat & ~valued, note if eve.any() else None)

    if zone is None:
        raise no_zone(stack)
    said = words(f"{times.hour} {distinct[0]}")
    if (value.min(), value.max()) == (1, 6) and (np.ptp(day_s) or re.search("efa|block", said)):
        opens_s = -_HOUR_S if "efa" in said else 0  # Britain's blocks count from 23:00
        second, minutes = opens_s + 4 * _HOUR_S * (value - 1), np.full(len(value), 240)
        return DayTimes(Stamps(day_s, second, offset_s, minutes, repeat), "start", repeat & ~valued)
    minutes = np.where(minutes > 0, minutes, _period_minutes(stack, value, day_s, minutes == 0))
    marks = marks or ("end" if any(label.ending for label in labels) else None)
    value = np.where(closing_midnights(stack, day_s, value, marks), value.max() + 1, value)
    second = (value - _first_number(stack, times.hour, value, minutes, marks)) * 60 * minutes
    if times.interval and (interval := _whole_numbers(stack, times.interval, 12)).any():
        last = int(interval.max()) + (interval.min() == 0)
        per_hour = stack.layout.intervals_per_hour or next(n for n in _PER_HOUR if n >= last)
        minutes = minutes // per_hour
        second = second + (interval - (interval.min() > 0)) * 60 * minutes
    elif times.minute:
        second, minutes = second + 60 * _whole_numbers(stack, times.minute, 59), 0 * minutes
    stamps = Stamps(day_s, second, offset_s, minutes, repeat)
    void = _through_clock_changes(stack, stamps, valued, zone)
    return DayTimes(stamps, "start", void | (repeat & ~valued))


def _on_the_eve(day_s: Ints, second: Ints) -> Flags:
    """The rows from 23:00 with which each date opens, as in Britain's auctions, before 00:00."""
    eve = np.zeros(len(day_s), dtype=bool)
    if second[0] != DAY_S - _HOUR_S:
        return eve
    days = np.split(np.arange(len(day_s)), np.flatnonzero(np.diff(day_s)) + 1)
    for rows in days:
        early = second[rows] < DAY_S - _HOUR_S
        turn = int(early.argmax())
        if not turn or second[rows[turn]] or not early[turn:].all() or len(rows) < 20 * turn:
            return np.zeros_like(eve)
        eve[rows[:turn]] = True
    return eve


def _opens_the_day_before(day_s: Ints, second: Ints, minutes: Ints) -> Flags:
    """The blocks such as `23:00-03:00`, if they stand next to their date's `03:00-07:00`."""
    over_s = second + 60 * minutes - DAY_S
    beside = [(np.roll(day_s, n) == day_s) & (np.roll(second, n) == over_s) for n in (-1, 1)]
    spanning = (over_s > 0) & (minutes > 60)
    return spanning & (2 * (spanning & (beside[0] | beside[1])).sum() > spanning.sum())


def closing_midnights(stack: Stack, day_s: Ints, time: Ints, marks: str | None) -> Flags:
    """The rows whose time 0 stands for 24:00: it follows its own date's last time, 23:00 or so."""
    zero, last, same_day = time == 0, time == time.max(), np.diff(day_s) == 0
    before, after = np.append(False, same_day), np.append(same_day, False)
    closing = zero & (before & np.roll(last, 1) & ~after | after & np.roll(last, -1) & ~before)
    if marks == "start" or 2 * closing.sum() <= zero.sum() or len(np.unique(time)) < 23:
        return np.zeros_like(zero)
    if marks is None:
        raise DataError(
            f"{stack.place(int(closing.argmax()))}: midnight comes last in its day, as in files "
            'whose times mark the end of each interval; set stamps = "end", or stamps = "start" '
            "if they do not"
        ).asking("stamps", ("end", "start"))
    return closing


def _whole_numbers(stack: Stack, column: str, highest: int) -> Ints:
    numbers = stack.frame[column].cast(pl.Float64, strict=False).to_numpy()
    if (wrong := ~np.isin(numbers, np.arange(highest + 1))).any():
        row = int(wrong.argmax())
        raise DataError(
            f"{stack.place(row)}: {quoted(stack.frame[column][row])} in column {quoted(column)} "
            f"is not a whole number up to {highest}; correct it"
        )
    return numbers.astype(np.int64)


def _period_minutes(stack: Stack, number: Ints, day_s: Ints, unknown: Flags) -> Ints:
    """The length of numbered periods, from how many each day has."""
    days, day = np.unique(day_s, return_inverse=True)
    highest = np.zeros(len(days), dtype=np.int64)
    np.maximum.at(highest, day[unknown], number[unknown])
    minutes = np.array([period_minutes(n) or period_minutes(n + 1) for n in highest.tolist()])
    if highest.max() <= 25:
        return np.full(len(number), 60)
    if not minutes[highest.argmax()]:
        raise DataError(
            f"{stack.place(int(number.argmax()))}: period {number.max()} fits no day of 24, 48, "
            "96 or 288 periods; correct it, or give times of day"
        )
    # The step may change once, and only to a finer one. Any other short day is a day with gaps.
    finest = minutes[highest.argmax()]
    change = int((highest > 25 * 60 // (2 * finest)).argmax())
    earlier = np.unique(minutes[1:change])
    coarse = earlier[0] if len(earlier) == 1 and earlier[0] else finest
    return np.where(day < change, coarse, finest)


def _first_number(stack: Stack, column: str, number: Ints, minutes: Ints, marks: str | None) -> int:
    """Whether the period that starts at midnight is 0 or 1."""
    whole_day = number.min() > 0 and (number * minutes >= 1440).any()
    if marks == "end" or whole_day or stack.layout.counts_periods:
        return 1
    if marks == "start" or number.min() == 0:
        return 0
    raise DataError(
        f"{stack.name}: column {quoted(column)} does not show whether the day's first hour is 0 "
        'or 1; set stamps = "start" for 0 or stamps = "end" for 1'
    ).asking("stamps", ("start", "end"))


def _through_clock_changes(stack: Stack, stamps: Stamps, valued: Flags, zone: str) -> Flags:
    """Settle, in place, what numbers mean on days of 23 or 25 hours. Returns the void rows.

    Some files count periods straight through; others skip or repeat a number, as the clock does.
    A counted period is given the UTC offset of its day's midnight, which makes it exact.
    """
    opens = midnights_s(stamps.day_s, zone)
    length = midnights_s(stamps.day_s + DAY_S, zone) - opens
    counted = np.full(len(opens), stack.layout.counts_periods)
    odd = np.flatnonzero((length != DAY_S) & ~counted)
    keys = stamps.day_s[odd] // DAY_S + (stack.frame[PART].to_numpy().astype(np.int64)[odd] << 32)
    for key in np.unique(keys):
        day = odd[keys == key]
        if not len(rows := day[valued[day]]):
            continue
        if stamps.second[rows[0]] > stamps.second[rows[-1]]:  # newest first
            rows = rows[::-1]
        second = stamps.second[rows]
        if length[day[0]] > DAY_S:
            extra = np.flatnonzero(second >= DAY_S)
            if (
                len(extra)
                and extra[0]
                and extra[-1] + 1 < len(rows)
                and _is_inserted(second, extra)
            ):
                stamps.second[rows[extra]] += second[extra[0] - 1] // _HOUR_S * _HOUR_S - DAY_S
                stamps.repeat[rows[extra]] = True
            elif len(extra):
                counted[day] = True
        elif (skipped := np.isnan(instants(stamps.day_s[rows] + second, zone)[0])).any():
            if second.max() < length[day[0]]:
                counted[day] = True
            elif not np.isin(second[skipped] - _HOUR_S, second).any():
                stamps.second[rows[skipped]] -= _HOUR_S  # named for the hour at which it ends
    stamps.offset_s[counted] = (stamps.day_s - opens)[counted]
    beyond = stamps.second >= np.where(counted, length, DAY_S)
    if (wrong := beyond & valued).any():
        row = int(wrong.argmax())
        raise DataError(
            f"{stack.place(row)}: that day has {length[row] / _HOUR_S:g} hours in {zone}, and this "
            "period lies beyond them; check `timezone` and `stamps`"
        )
    return beyond


def _is_inserted(second: Ints, extra: Ints) -> bool:
    """Whether hour 25 stands in the small hours, as in 1, 2, 25, 3."""
    before, after = second[extra[0] - 1], second[extra[-1] + 1]
    return bool(before < after <= min(before + _HOUR_S, 4 * _HOUR_S))
