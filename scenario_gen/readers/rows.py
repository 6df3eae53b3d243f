"""Which rows belong to the series: not the footers, nor the price's components."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats
from scenario_gen.errors import DataError
from scenario_gen.gaps import count
from scenario_gen.readers.cells import LINE
from scenario_gen.readers.hours import parse_label
from scenario_gen.readers.kinds import with_captions
from scenario_gen.readers.names import choices, fold, named, quoted
from scenario_gen.readers.numbers import unreadable
from scenario_gen.readers.stack import PART, Stack
from scenario_gen.readers.stamps import distinct_cells, is_dated
from scenario_gen.readers.time_columns import TimeColumns

HOUR, VALUE = "hour", "value"
"""The columns into which a row a day is unfolded."""
_MAX_REMARKS = 1000
SUMMARY = (
    r"(?i)^((grand |sub|daily )?(totals?|totale|sum|summe|summary|suma|gesamt|razem|celkem|mean"
    r"|average|avg|mittel\w*|durchschnitt|media|moyenne|średnia|průměr|min|max|minimum|maximum"
    r"|median|count|base|baseload|peak|off-?peak( \d)?)\b|合計|合计|平均|最[大小高低]|합계|평균)"
)


def data_rows(stack: Stack, times: TimeColumns, numbers: list[str]) -> Stack:
    """Drop what is not data. A row that has a value but no readable time is an error."""
    frame, stamp = stack.frame, pl.col(times.stamp)
    if times.hour:  # a date that spans its day's rows, as merged cells do
        spanned = stamp.is_null() & pl.col(times.hour).is_not_null()
        frame = frame.with_columns(
            pl.when(spanned).then(stamp.forward_fill().over(PART)).otherwise(stamp)
        )
    dated = is_dated(frame[times.stamp])
    if times.hour:
        hours = pl.col(times.hour, *times.others).cast(pl.String).str.contains(SUMMARY)
        dated &= ~frame.select(pl.any_horizontal(hours.fill_null(False))).to_series()
    notes, remarks = [], []
    if not dated.all():
        below, footer = _below_the_table(frame, dated, times)
        dated &= ~footer
        valued = dated.clone().scatter((~dated).arg_true(), _valued(frame.filter(~dated), numbers))
        stack = with_captions(replace(stack, frame=frame), dated, times, valued)
        frame = stack.frame
        marked = frame.with_columns(**{"#below": below, "#footer": footer, "#valued": valued})
        undated = replace(stack, frame=marked.filter(~dated))
        notes, remarks = _check_undated(undated, times), _remarks(undated, times)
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
            if others := [cell for cell in held if cell not in wanted]:
                left = count(int(text.is_in(others).sum()), "row")
                notes.append(
                    f"{stack.name}: left out {left} whose {quoted(name)} is {choices(others, 5)}."
                )
            frame = frame.filter(text.is_in(wanted))
    notes, remarks = [*stack.notes, *notes], [*stack.remarks, *remarks]
    return replace(stack, frame=frame, notes=tuple(notes), remarks=tuple(remarks))


def best_ranked(stack: Stack, times: TimeColumns, values: Floats) -> tuple[Stack, Floats]:
    """Of one node's rows for each time, the one that the layout ranks first, such as a tender."""
    if not (found := named(stack.layout.rank, stack.columns)):
        return stack, values
    name, blank = quoted(found[0]), pl.Series(np.isnan(values))
    rank = pl.col(found[0]).cast(pl.Float64, strict=False).fill_null(1)
    frame = stack.frame.select(*times.names, (rank + 1e6 * blank).alias("#rank"))
    kept = frame.select(pl.col("#rank") == pl.col("#rank").min().over(times.names)).to_series()
    later = kept & frame["#rank"].is_between(2, 1e6)
    notes = [
        f"{stack.place(rows.arg_true()[0])}: {what.format(count(int(rows.sum()), 'row'))}."
        for rows, what in (
            (~kept & ~blank, f"left out {{}} with a higher {name} than another of the same time"),
            (later, f"read {{}} with a {name} above 1, as their time has no other price"),
        )
        if rows.any()
    ]
    stack = replace(stack, frame=stack.frame.filter(kept), notes=(*stack.notes, *notes))
    return stack, values[kept.to_numpy()]


def _below_the_table(
    frame: pl.DataFrame, dated: pl.Series, times: TimeColumns
) -> tuple[pl.Series, pl.Series]:
    """The rows under the last that has a time of day, and those of them that follow a heading.

    The latter are a summary even if they have dates, as a day's average has.
    """
    if times.hour:
        cells, index = distinct_cells(frame[times.hour].cast(pl.String).fill_null(""))
        timed = dated & pl.Series([parse_label(cell) is not None for cell in cells]).gather(index)
    else:
        timed = dated & frame[times.stamp].cast(pl.String).str.contains(r"\d:\d\d").fill_null(False)
        timed = timed if 2 * timed.sum() > dated.sum() else dated
    line = pl.col(LINE)
    marked = frame.select(LINE, PART, timed=timed, dated=dated).with_columns(
        below=(line > line.filter("timed").max().over(PART)).fill_null(False)
    )
    footer = line > line.filter(pl.col("below") & ~pl.col("dated")).min().over(PART)
    return marked["below"], marked.select(footer.fill_null(False)).to_series()


def _remarks(undated: Stack, times: TimeColumns) -> list[str]:
    """The words in rows without a date. A header may come again, but only unchanged."""
    names = undated.columns
    cells = pl.col(names).cast(pl.String)
    rows = undated.frame.with_row_index("#row").unique(names, keep="first", maintain_order=True)
    found = []
    for index, below, *row in rows.head(_MAX_REMARKS).select("#row", "#below", cells).iter_rows():
        said = {name: cell for name, cell in zip(names, row, strict=True) if cell}
        # A name may have gained a group's name or a number, to tell it from its twin.
        changed = [cell for name, cell in said.items() if fold(cell) not in fold(name)]
        heads = any(fold(cell) == fold(times.stamp) for cell in said.values())
        if heads and changed and len(said) > 1 and not below:
            raise DataError(
                f"{undated.place(index)} starts another table, with the column "
                f"{quoted(changed[0])}; save each table as a file of its own, and list the files"
            )
        found += [cell for cell in changed if re.search(r"[^\W\d]", cell)]
    return found


def _valued(frame: pl.DataFrame, numbers: list[str]) -> pl.Series:
    valued = pl.repeat(False, len(frame), eager=True)
    for name in numbers:
        cells = frame[name].cast(pl.String)
        valued |= cells.str.contains(r"\d").fill_null(False) & ~unreadable(cells) & (cells != name)
    return valued


def _check_undated(undated: Stack, times: TimeColumns) -> list[str]:
    frame = undated.frame
    valued = frame["#valued"]
    stamp = frame[times.stamp].cast(pl.String).fill_null("")
    labelled = frame.select(
        pl.any_horizontal(pl.col(undated.columns).cast(pl.String).str.contains(SUMMARY))
    )
    summary = labelled.to_series().fill_null(False)
    below, left_out = frame["#below"], frame["#footer"] | (summary & is_dated(stamp))
    broken = (stamp.str.contains(r"^\d") & ~left_out) | (valued & ~summary & ~below)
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
    index = [LINE, PART, times.stamp, *filter(None, [times.zone])]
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
        *index[3:],
    )
    return replace(stack, frame=long), TimeColumns("date", HOUR, zone=times.zone)
