"""Which rows belong to the series: not the footers, nor the price's components."""

from __future__ import annotations

import re
from dataclasses import replace

import polars as pl

from scenario_gen.errors import DataError
from scenario_gen.gaps import count
from scenario_gen.readers.cells import LINE
from scenario_gen.readers.columns import TimeColumns
from scenario_gen.readers.names import choices, fold, named, quoted
from scenario_gen.readers.numbers import unreadable
from scenario_gen.readers.stack import PART, Stack
from scenario_gen.readers.stamps import is_dated

HOUR, VALUE = "hour", "value"
"""The columns into which a row a day is unfolded."""
_MAX_REMARKS = 1000
_SUMMARY = (
    r"(?i)^(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|mittel\w*|min|max|minimum"
    r"|maximum|median|count|base|baseload|peak|off-?peak( \d)?)\b"
)


def data_rows(stack: Stack, times: TimeColumns, numbers: list[str]) -> Stack:
    """Drop what is not data. A row that has a value but no readable time is an error."""
    frame = stack.frame
    if times.hour:  # a date that spans its day's rows, as merged cells do
        stamp = pl.col(times.stamp)
        spanned = stamp.is_null() & pl.col(times.hour).is_not_null()
        frame = frame.with_columns(
            pl.when(spanned).then(stamp.forward_fill().over(PART)).otherwise(stamp)
        )
        frame = frame.filter(
            ~pl.col(times.hour).cast(pl.String).str.contains(_SUMMARY).fill_null(False)
        )
    dated = is_dated(frame[times.stamp])
    notes, remarks = [], []
    if not dated.all():
        last = pl.col(LINE).filter("#dated").max().over(PART)
        marked = frame.with_columns(dated.alias("#dated")).with_columns(last.alias("#last"))
        undated = replace(stack, frame=marked.filter(~dated))
        notes, remarks = _check_undated(undated, times, numbers), _remarks(undated, times)
        frame = frame.filter(dated)
    for pattern, cells in stack.layout.keep.items():
        for name in named(pattern, stack.columns):
            text = frame[name].cast(pl.String).fill_null("")
            held = text.unique(maintain_order=True).to_list()
            wanted = [cell for cell in held if re.fullmatch(cells, cell, re.IGNORECASE)]
            if held and not wanted:
                raise DataError(
                    f"{stack.name} holds no full, current price: its column {quoted(name)} has "
                    f"only {choices(held, 5)}. Download the report with all its rows"
                )
            frame = frame.filter(text.is_in(wanted))
    return replace(stack, frame=frame, notes=(*stack.notes, *notes), remarks=tuple(remarks))


def _remarks(undated: Stack, times: TimeColumns) -> list[str]:
    """The words in rows without a date. A header may come again, but only unchanged."""
    names = undated.columns
    cells = pl.col(names).cast(pl.String)
    rows = undated.frame.with_row_index("#row").unique(names, keep="first", maintain_order=True)
    found = []
    for index, *row in rows.head(_MAX_REMARKS).select("#row", cells).iter_rows():
        said = {name: cell for name, cell in zip(names, row, strict=True) if cell}
        # A name may have gained a group's name or a number, to tell it from its twin.
        changed = [cell for name, cell in said.items() if fold(cell) not in fold(name)]
        heads = any(fold(cell) == fold(times.stamp) for cell in said.values())
        if heads and changed and len(said) > 1:
            raise DataError(
                f"{undated.place(index)} starts another table, with the column "
                f"{quoted(changed[0])}; save each table as a file of its own, and list the files"
            )
        found += [cell for cell in changed if re.search(r"[^\W\d]", cell)]
    return found


def _check_undated(undated: Stack, times: TimeColumns, numbers: list[str]) -> list[str]:
    frame = undated.frame
    valued = pl.repeat(False, len(frame), eager=True)
    for name in numbers:
        cells = frame[name].cast(pl.String)
        valued |= cells.str.contains(r"\d").fill_null(False) & ~unreadable(cells) & (cells != name)
    stamp = frame[times.stamp].cast(pl.String).fill_null("")
    labelled = frame.select(
        pl.any_horizontal(pl.col(undated.columns).cast(pl.String).str.contains(_SUMMARY))
    )
    summary = labelled.to_series().fill_null(False)
    below = (frame[LINE] > frame["#last"]).fill_null(False)
    broken = stamp.str.contains(r"^\d") | (valued & ~summary & ~below)
    if (broken := broken & (valued | ~below)).any():
        row = broken.arg_true()[0]
        raise DataError(
            f"{undated.place(row)}: {quoted(stamp[row])} in column {quoted(times.stamp)} is not a "
            "date and time; correct it, or remove the row"
        )
    if not valued.any():
        return []
    first = undated.place(valued.arg_true()[0])
    return [f"{first}: left out {count(int(valued.sum()), 'row')} with numbers but no time."]


def unfolded(stack: Stack, times: TimeColumns) -> tuple[Stack, TimeColumns]:
    """Turn a row a day into a row a step."""
    index = [LINE, PART, times.stamp]
    frame = stack.frame.with_row_index("#row").with_columns(pl.col(times.wide).cast(pl.String))
    long = frame.unpivot(
        list(times.wide), index=["#row", *index], variable_name="#hour", value_name="#value"
    )
    long = long.sort("#row", maintain_order=True).select(
        LINE,
        PART,
        pl.col(times.stamp).alias("date"),
        pl.col("#hour").str.replace(r" \(\d+\)$", "").alias(HOUR),
        pl.col("#value").alias(VALUE),
    )
    return replace(stack, frame=long), TimeColumns("date", HOUR)
