"""From the series a study names to a `Market`: one clock, whole days and no hidden gaps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from math import gcd
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from scenario_gen.bounded import MEGAWATTS
from scenario_gen.calendar import Calendar, Floats
from scenario_gen.errors import DataError
from scenario_gen.gaps import LONGEST_INTERPOLATION_H, count, interpolate_short, name_gaps, some
from scenario_gen.leap_days import with_leap_days
from scenario_gen.market import Market, Series
from scenario_gen.prices import Prices, SeriesSource
from scenario_gen.product_steps import by_product
from scenario_gen.readers.cache import once, shared_reads
from scenario_gen.readers.names import choices
from scenario_gen.readers.reading import Reading, check_steps
from scenario_gen.readers.typical import laid_over
from scenario_gen.readers.units import unit_question
from scenario_gen.reserve_prices import unoffered_notes
from scenario_gen.role import DAY_AHEAD, Role
from scenario_gen.zones import zone_name

Flags = NDArray[np.bool_]


def read_history(
    prices: Prices, series: Mapping[str, tuple[SeriesSource, Role]], base: Path
) -> Market:
    """Read every series and cut it into the whole market days that all of them cover.

    `series` is `prices.series()` and whatever other tables add. Files are relative to `base`.
    """
    if prices.start and prices.end and prices.start > prices.end:
        raise DataError(f"prices.start ({prices.start}) is after prices.end ({prices.end})")
    timezone, readings = _read_all(prices, series, base)
    if prices.gaps != "skip_days":
        readings = {
            n: own if series[n][1].sparse else with_leap_days(own) for n, own in readings.items()
        }
    dense = {name: reading for name, reading in readings.items() if not series[name][1].sparse}
    notes = [
        note
        for name, reading in readings.items()
        for note in reading.notes
        if name in dense or note not in reading.blank_ends  # blanks are usual in a sparse series
    ]
    dated = {name: reading for name, reading in dense.items() if not reading.typical}
    calendar = _common_days(
        dated or _typical_prices(readings, prices, timezone), prices, timezone, notes
    )
    opens_s = int(calendar.grid(60).start_s[0])
    closes_s = opens_s + 86_400 * (len(calendar) + 1)
    readings = {name: laid_over(own, opens_s, closes_s) for name, own in readings.items()}
    notes += _match_steps(readings)

    values = {name: _cut(reading, calendar) for name, reading in readings.items()}
    if prices.gaps == "interpolate":
        for name in dense:
            values[name] = _interpolated(name, readings[name], calendar, notes)
    gappy = {name: (readings[name], values[name]) for name in dense}
    keep = _days_to_keep(gappy, calendar, prices, notes)

    kept = calendar if keep.all() else Calendar(timezone, calendar.dates[keep].tolist())
    first_day = sum(day < prices.start for day in kept.days) if prices.start else 0
    if first_day == len(kept):
        raise DataError("every day of the period has a gap, so skipping them leaves none to value")
    cut = {}
    for name, (_, role) in series.items():
        step = readings[name].step_minutes
        cut[name] = Series(values[name][keep[calendar.grid(step).day]], step, role)
        if np.isnan(cut[name].values[kept.grid(step).bounds[first_day] :]).all():
            notes.append(f"{name}: {readings[name].origin} has no value in the period.")
        if role == DAY_AHEAD or role.sparse:
            cut |= (traded := by_product(name, cut[name], readings[name], kept))
            if len(traded) > 1 or cut[name].step_minutes > step:
                notes.append(
                    f"{name}: on days when its price does not change every {step} minutes, it is "
                    "traded in the longer steps of its product."
                )
    notes += unoffered_notes(readings.values(), kept)
    currency = readings["day_ahead"].found.currency
    return Market(kept, cut, first_day, tuple(dict.fromkeys(notes)), currency)


def whole_days(reading: Reading, timezone: str) -> tuple[date, date]:
    """The first and last market day that a reading's values reach from end to end."""
    known, step_s = np.flatnonzero(~np.isnan(reading.values)), 60 * reading.step_minutes
    if not len(known):
        raise DataError(f"{reading.origin} holds no values")
    opens = reading.start_s + int(known[0]) * step_s
    closes = reading.start_s + (int(known[-1]) + 1) * step_s
    zone = ZoneInfo(timezone)
    return (
        datetime.fromtimestamp(opens - 1, zone).date() + timedelta(1),
        datetime.fromtimestamp(closes, zone).date() - timedelta(1),
    )


def _read_all(
    prices: Prices, series: Mapping[str, tuple[SeriesSource, Role]], base: Path
) -> tuple[str, dict[str, Reading]]:
    timezone = None if prices.timezone is None else zone_name(prices.timezone)
    readings = {}
    with shared_reads():
        for name in sorted(series, key=lambda name: name != "day_ahead"):
            try:
                source, role = series[name]
                readings[name] = _fit_for(name, role, source.read(base, timezone))
            except DataError as error:
                raise error.within(name) from None
            timezone = timezone or readings[name].timezone
            if timezone is None:
                raise DataError(
                    f"{readings[name].origin} does not say when the market's day begins; set "
                    'prices.timezone to its clock, such as "Europe/Berlin" or "America/New_York"'
                ).asking("timezone")
    assert timezone is not None
    return timezone, readings


def _fit_for(name: str, role: Role, reading: Reading) -> Reading:
    """Check a reading against its use, which the reader does not know, and put a load in MW."""
    found = reading.found
    if role.kind != "quantity":
        if doubt := found.doubt or (found.size_doubt if role.kind == "price" else None):
            raise DataError(f"{reading.origin}: {doubt}").asking(*unit_question(doubt))
        return reading
    if found.assumed or found.node_assumed:
        key, options = ("column", found.columns) if found.assumed else ("node", found.nodes)
        raise DataError(
            f"{reading.origin} is a price, taken for want of a `{key}`; set it to one of "
            f"{choices(options)}"
        ).asking(key, options)
    if name != "load" or not found.unit or found.unit[:2] not in MEGAWATTS:
        return reading
    factor = MEGAWATTS[found.unit[:2]] * (60 / reading.step_minutes if "h" in found.unit else 1)
    if factor == 1:
        return reading
    note = f"load: converted {reading.origin} from {found.unit} to MW (× {factor:g})."
    return replace(reading, values=reading.values * factor, notes=(*reading.notes, note))


def _typical_prices(
    readings: Mapping[str, Reading], prices: Prices, timezone: str
) -> dict[str, Reading]:
    """Where every series is a typical year, the study's own dates make the period."""
    if not (prices.start and prices.end):
        raise DataError("every series is a typical year; set prices.start and prices.end")
    opens_s = Calendar(timezone, [prices.start]).grid(60).start_s[0]
    closes_s = Calendar(timezone, [prices.end]).grid(60).start_s[-1] + 3600
    return {"day_ahead": laid_over(readings["day_ahead"], int(opens_s), int(closes_s))}


def _common_days(
    readings: Mapping[str, Reading], prices: Prices, timezone: str, notes: list[str]
) -> Calendar:
    spans = {name: whole_days(reading, timezone) for name, reading in readings.items()}
    for name, (first, last) in spans.items():
        if first > last:
            raise DataError(
                f"{name}: {readings[name].origin} covers no whole day, midnight to midnight, in "
                f"{timezone}; give more data or check prices.timezone"
            )
    covered = "; ".join(f"{name} covers {first} to {last}" for name, (first, last) in spans.items())
    first, last = max(span[0] for span in spans.values()), min(span[1] for span in spans.values())
    if first > last:
        raise DataError(
            f"the series have no day in common: {covered}. For weather or a load of another "
            "year, set typical_year = true beside its `file`"
        )
    for key, day in (("start", prices.start), ("end", prices.end)):
        if day and not first <= day <= last:
            raise DataError(
                f"prices.{key} is {day}, outside the data: {covered} (whole days in {timezone}). "
                f"Choose a day from {first} to {last}, or add data"
            )
    opens, closes = spans.get("day_ahead", (first, last))
    if (opens < first and not prices.start) or (closes > last and not prices.end):
        notes.append(f"Only {first} to {last} is in every series: {covered}.")
    days = ((prices.end or last) - first).days + 1
    return once(
        ("calendar", timezone, first, days),
        lambda: Calendar(timezone, (first + timedelta(day) for day in range(days))),
    )


def _match_steps(readings: dict[str, Reading]) -> list[str]:
    """Put real-time prices, in place, on a step that divides the day-ahead step."""
    if (real_time := readings.get("real_time")) is None:
        return []
    step = gcd(real_time.step_minutes, readings["day_ahead"].step_minutes)
    if step == real_time.step_minutes:
        return []
    repeats = real_time.step_minutes // step
    check_steps(len(real_time.values) * repeats, step, real_time.origin)
    finer = np.repeat(real_time.values, repeats)
    readings["real_time"] = replace(real_time, step_minutes=step, values=finer)
    return [
        f"real_time: each {real_time.step_minutes}-minute price was repeated over {step}-minute "
        "steps, to fit the day-ahead steps."
    ]


def _cut(reading: Reading, calendar: Calendar) -> Floats:
    """`(steps,)`: a reading over the calendar, with NaN where it has no value."""
    start_s = calendar.grid(reading.step_minutes).start_s
    index, rest = np.divmod(start_s - reading.start_s, 60 * reading.step_minutes)
    if rest.any():
        raise DataError(
            f"the {reading.step_minutes}-minute steps of {reading.origin} do not begin at midnight "
            f"in {calendar.timezone}; check prices.timezone and the file's own timezone"
        )
    inside = (index >= 0) & (index < len(reading.values))
    return np.where(inside, reading.values.take(index, mode="clip"), np.nan)


def _interpolated(name: str, reading: Reading, calendar: Calendar, notes: list[str]) -> Floats:
    step = reading.step_minutes
    values = _cut(replace(reading, values=interpolate_short(reading.values, step)), calendar)
    filled_s = calendar.grid(step).start_s[np.isnan(_cut(reading, calendar)) & ~np.isnan(values)]
    if len(filled_s):
        where = name_gaps(filled_s, step, calendar.timezone)
        notes.append(f"{name}: interpolated {count(len(filled_s), 'missing step')}: {where}.")
    return values


def _days_to_keep(
    series: Mapping[str, tuple[Reading, Floats]],
    calendar: Calendar,
    prices: Prices,
    notes: list[str],
) -> Flags:
    """`(days,)`: the days without a gap. Raises where `gaps` does not allow dropping the rest."""
    valued = calendar.dates >= np.datetime64(prices.start or calendar.days[0])
    keep = np.ones(len(calendar), dtype=bool)
    for name, (reading, values) in series.items():
        grid, missing = calendar.grid(reading.step_minutes), np.isnan(values)
        keep[grid.day[missing]] = False
        missing_s = grid.start_s[missing & valued[grid.day]]
        if len(missing_s) and prices.gaps != "skip_days":
            where = name_gaps(missing_s, reading.step_minutes, calendar.timezone)
            remedy = (
                f'Set prices.gaps = "interpolate" to fill gaps of up to {LONGEST_INTERPOLATION_H} '
                'hours, or "skip_days" to leave out the days that have one'
                if prices.gaps == "error"
                else f"Only gaps of up to {LONGEST_INTERPOLATION_H} hours are interpolated; set "
                'prices.gaps = "skip_days" to leave out these days'
            )
            lacking = count(len(missing_s), "value")
            raise DataError(f"{name}: {reading.origin} lacks {lacking}: {where}. {remedy}")
    for days, what in ((~valued, "of history before the period"), (valued, "of the period")):
        if dropped := calendar.dates[days & ~keep].tolist():
            notes.append(f"Skipped {count(len(dropped), 'day')} {what} for gaps: {some(dropped)}.")
    return keep
