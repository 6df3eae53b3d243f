"""OMIE's files for Spain and Portugal: one a day, or one an intraday session, in versions."""

import re
from dataclasses import replace

import polars as pl

from scenario_gen.errors import DataError
from scenario_gen.gaps import some
from scenario_gen.readers.cells import LINE
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.stack import PART, Layout, Stack

_FILE_NAME = re.compile(r"(?i)(marginalp[di]bc(?:pt)?_\d{8}(\d\d)?)\.(\d+)")
_FIELDS = ("year", "month", "day", "hour", "Portugal", "Spain")
"""A few files have further prices after these."""
_LONGEST_DAY_H = 25


def _marginal_prices(stack: Stack, source: Keys) -> Stack:
    """Name the columns. Since October 2025 the periods are quarter-hours."""
    if stack.frame.is_empty():
        return stack
    cells = [pl.col(f"^column {number}$") for number in range(1, len(_FIELDS) + 1)]
    blank = pl.lit(None, pl.String)
    frame = stack.frame.select(
        LINE,
        PART,
        *(pl.coalesce(cell, blank).alias(name) for cell, name in zip(cells, _FIELDS, strict=True)),
    ).filter(pl.col("year").ne_missing("*"))
    hour = pl.col("hour").cast(pl.Int64, strict=False)
    quarter = pl.format("H{}Q{}", (hour - 1) // 4 + 1, (hour - 1) % 4 + 1)
    frame = frame.select(
        LINE,
        PART,
        "Spain",
        "Portugal",
        date=pl.concat_str("year", pl.col("month", "day").str.zfill(2), separator="-"),
        hour=pl.when(hour.max().over(PART) > _LONGEST_DAY_H).then(quarter).otherwise("hour"),
    )
    return replace(stack, frame=frame)


def _file_version(name: str) -> tuple[str, int] | None:
    """Which of OMIE's files a name stands for, and its version."""
    match = _FILE_NAME.search(name)
    return (match[1].lower(), int(match[3])) if match else None


def _one_session(stack: Stack, source: Keys) -> Stack:
    stack = _marginal_prices(stack, source)
    if stack.frame.is_empty():
        return stack
    names = [_FILE_NAME.search(part.name) for part in stack.parts]
    sessions = [int(name[2]) if name and name[2] else None for name in names]
    if source.session is None and len(sessions) == 1 and not source.evening_before:
        return stack
    if None in sessions and any(sessions) and stack.optional:
        strays = [part.name for part, own in zip(stack.parts, sessions, strict=True) if not own]
        note = f"Passed over {some(strays)}, whose name shows no session."
        stack = replace(stack, notes=(*stack.notes, note))
    elif None in sessions:
        raise DataError(
            f"{stack.parts[sessions.index(None)].name} does not show its session; restore the "
            "name that OMIE gave it, such as marginalpibc_2018102801.1"
        )
    held = sorted({session for session in sessions if session})
    if source.session is None and len(held) > 1:
        raise DataError(
            f"{stack.name} is one of several sessions; set `session` to one of {held}"
        ).asking("session", map(str, held))
    wanted = [i for i, session in enumerate(sessions) if session == (source.session or held[0])]
    earlier = pl.col("date") < pl.col("date").max().over(PART)
    frame = stack.frame.filter(pl.col(PART).is_in(wanted), earlier == source.evening_before)
    if frame.is_empty():
        lacking = "hours of the evening before in " if wanted else ""
        note = f"{stack.name}: no {lacking}session {source.session or held[0]} (sessions: {held})."
        return replace(stack, frame=frame, notes=(note,))
    return replace(stack, frame=frame)


def _price_rows(stack: Stack, source: Keys) -> Stack:
    """The daily report lists prices and volumes by row. Each price's label holds its unit."""
    label = pl.col(stack.columns[0])
    prices = stack.frame.filter(label.str.contains("(?i)^precio marginal"))
    country = pl.when(label.str.contains("(?i)portugu")).then(pl.lit("Portugal"))
    frame = prices.with_columns(
        country=country.otherwise(pl.lit("Spain")), unit=label.str.extract(r"\((.*)\)")
    )
    return replace(stack, frame=frame.drop(stack.columns[0]))


_DAY_AHEAD = Layout(
    "OMIE day-ahead",
    caption=r"^MARGINALPDBC",
    timezone="Europe/Madrid",
    currency="EUR",
    stamps="end",
    counts_periods=True,
    prepare=_marginal_prices,
    version=_file_version,
)

_INTRADAY = replace(
    _DAY_AHEAD,
    name="OMIE intraday",
    caption=r"^MARGINALPIBC",
    prepare=_one_session,
    has_sessions=True,
)

_DAILY_REPORT = replace(
    _DAY_AHEAD,
    name="OMIE daily report",
    caption=r"^OM(IE|EL) - Mercado de electricidad.*Precio del mercado diario",
    nodes=("country",),
    decimal=",",
    prepare=_price_rows,
    version=None,
)

LAYOUTS = (_DAY_AHEAD, _INTRADAY, _DAILY_REPORT)
