"""Tables whose date is not on their rows, but in a title, a heading or the file's name."""

import re
from dataclasses import replace

import polars as pl

from scenario_gen.errors import DataError
from scenario_gen.gaps import count
from scenario_gen.readers.cells import LINE
from scenario_gen.readers.counters import day_counter
from scenario_gen.readers.dates import DATE, dates_in
from scenario_gen.readers.hours import hour_columns, parse_label
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.names import choices, quoted, words
from scenario_gen.readers.rows import SUMMARY
from scenario_gen.readers.stack import PART, PLAIN, Stack, StackedPart
from scenario_gen.readers.stamps import distinct_cells

DAY = "delivery day"
_DELIVERY = re.compile(r"deliver|liefer|livra|dodav|dostaw|entrega|consegna|lever|operating")
_OTHER_DAY = re.compile(
    r"publi|emisi|creat|updat|issue|modif|retriev|export|download|print|generated|erstellt|\bstand\b"
    r"|\bas of\b|\b(auction|trad(e|ing)) (date|day)|handelstag"
)


def with_day(stack: Stack, source: Keys) -> Stack:
    """Add the column of dates that a table of hours lacks, if anything tells them."""
    days = [name for name in stack.columns if re.fullmatch(DATE + "( 00:00:00)?", name)]
    wide = [stack.columns[index] for index in hour_columns(stack.columns)]
    if not (hour := None if wide else day_counter(stack, source.hour_column)) and not wide:
        return stack
    if hour and days and not source.start:
        return _days_unfolded(_only_hours(stack, hour), days)
    if source.typical_year:
        return stack
    if source.start:
        one_day = len(stack.parts) == 1 and _runs_once(stack, hour)
        if not one_day or source.start.tzinfo or source.start.hour or source.start.minute:
            return stack
        found = [(f"{source.start:%Y-%m-%d}", "`start`")]
    else:
        told = [_day_of(part) for part in stack.parts]
        found = [day for day in told if day]
        if len(found) < len(told) or (hour and not _runs_once(stack, hour)):
            return stack
    stack = _only_hours(stack, hour) if hour else _without_headings(stack, wide)
    dates = pl.Series([day for day, _ in found]).gather(stack.frame[PART])
    valued = pl.any_horizontal(pl.col(wide).cast(pl.String).str.contains(r"\d")) if wide else True
    frame = stack.frame.with_columns(pl.when(valued).then(dates).alias(DAY))
    note = f"{stack.name}: its rows have no date, so {found[0][0]} was taken from {found[0][1]}"
    note += ", and likewise for the other files." if found[1:] else "."
    silent = stack.layout is not PLAIN  # a publisher known to write its files so
    return replace(stack, frame=frame, notes=stack.notes if silent else (*stack.notes, note))


def _day_of(part: StackedPart) -> tuple[str, str] | None:
    """A table's day, and where that stands. The day on which a file was made is not it."""
    titled = [
        (day, f"{before} {title}" if day in title[: len(day)] else title)
        for before, title in zip(("", *part.titles), part.titles, strict=False)
        for day in dates_in(title)
    ]
    delivered = [pair for pair in titled if _DELIVERY.search(_before(*pair))]
    plain = [pair for pair in titled if not _OTHER_DAY.search(_before(*pair))]
    alone = [pair for pair in plain if {pair[0], f"{pair[0]} 00:00:00"} & set(part.titles)]
    file, _, sheet = part.name.partition(", sheet ")
    named = [(sheet, "the sheet's name"), (re.split(r"[/\\]", file)[-1], "the file's name")]
    for days, where in (
        ([day for day, _ in delivered or alone or plain], "its title"),
        *((dates_in(re.sub(r"(?<=\d)_(?=\d\d?(\D|$)|\d{4}(\D|$))", "-", n)), w) for n, w in named),
    ):
        if len(days := list(dict.fromkeys(days))) > 1:
            raise DataError(
                f"{part.name} has no dates on its rows, and {where} has several: {choices(days)}; "
                "set `start` to the first day of delivery"
            ).asking("start")
        if days:
            return days[0], where
    return None


def _before(day: str, title: str) -> str:
    """The words that lead up to a date, back to any figure before it."""
    return re.split(r"\d", words(title.rpartition(day)[0]))[-1]


def _runs_once(stack: Stack, hour: str | None) -> bool:
    """Whether the first table goes through one day, for each name that its rows have."""
    frame = stack.frame.filter(pl.col(PART) == pl.col(PART).first())
    if hour is None:
        return len(frame) == 1
    names = [name for name in stack.worded if name != hour and frame[name].n_unique() < len(frame)]
    starts = frame.filter(
        pl.col(hour).is_not_null() & (pl.col(hour).rle_id().diff() != 0).fill_null(True)
    )
    return 2 * starts.select(hour, *names).is_duplicated().sum() < len(starts)


def _only_hours(stack: Stack, hour: str) -> Stack:
    """Without captions, and without the summaries that stand above or below the day's rows."""
    cells, index = distinct_cells(stack.frame[hour].cast(pl.String).fill_null(""))
    timed = pl.lit(pl.Series([parse_label(cell) is not None for cell in cells]).gather(index))
    text, line = pl.col(stack.columns).cast(pl.String), pl.col(LINE)
    first, last = (own.over(PART) for own in (line.filter("#t").min(), line.filter("#t").max()))
    frame = stack.frame.with_columns(
        timed.alias("#t"),
        pl.any_horizontal(text.str.contains(r"^\W*\d").fill_null(False)).alias("#n"),
        pl.any_horizontal(text.str.contains(SUMMARY).fill_null(False)).alias("#s"),
    )
    kept = pl.col("#t") | (pl.col("#n") & ~pl.col("#s") & line.is_between(first, last))
    left = replace(stack, frame=frame.filter(~kept))
    said = left.frame.filter(~pl.col("#n")).select(text).head(100).rows()
    notes = stack.notes
    if rows := left.frame["#n"].sum():
        where = left.place(left.frame["#n"].arg_true()[0])
        notes += (f"{where}: left out {count(int(rows), 'row')} with numbers but no time.",)
    remarks = (*stack.remarks, *(cell for row in said for cell in row if cell))
    frame = frame.filter(kept).drop("#t", "#n", "#s")
    return replace(stack, frame=frame, notes=notes, remarks=remarks)


def _without_headings(stack: Stack, hours: list[str]) -> Stack:
    """Leave of a row that lists the hours again only its label, which heads the rows below."""
    cells = {name: pl.col(name).cast(pl.String) for name in stack.columns}
    again = pl.all_horizontal(cells[name] == name for name in hours).fill_null(False)
    kept = (pl.when(~again | (cell != name)).then(name) for name, cell in cells.items())
    return replace(stack, frame=stack.frame.with_columns(kept))


def _days_unfolded(stack: Stack, days: list[str]) -> Stack:
    """Turn a column a day into a row a step."""
    index = [name for name in stack.frame.columns if name not in days]
    if clash := {DAY, "value"} & set(index):
        raise DataError(f"{stack.name} has a column a day; rename its column {quoted(min(clash))}")
    frame = stack.frame.with_columns(pl.col(days).cast(pl.String))
    long = frame.unpivot(days, index=index, variable_name=DAY).sort(PART, maintain_order=True)
    units = " ".join(dict.fromkeys(stack.units[day] for day in days if day in stack.units))
    return replace(stack, frame=long, units=stack.units | ({"value": units} if units else {}))
