"""Rows that belong to another series, though nothing but a caption or a flag says so."""

import re
from dataclasses import replace

import polars as pl

from scenario_gen.readers.cells import LINE
from scenario_gen.readers.names import choices, named, quoted, words
from scenario_gen.readers.stack import PART, Stack
from scenario_gen.readers.time_columns import TimeColumns
from scenario_gen.readers.units import QUANTITY, is_price

CAPTION = "#caption"
"""The column that names each row's table, where a file has several below each other."""
FORECAST = re.compile(
    r"\b(forecast\w*|fcst|pre ?dispatch|predict\w*|project(ed|ion)|prognos\w*|previs\w*|prevu\w*"
    r"|vorhersage|outlook|expected|pd|p5min|p30)\b"
)
_KIND = (
    ".*(type|typ|tipo|kind|status|category|source|series|scenario|product|market|quality|version)"
    "|art|run|auction"
)
_MOST_KINDS = 6


def with_captions(stack: Stack, dated: pl.Series, times: TimeColumns, valued: pl.Series) -> Stack:
    """Add `CAPTION`, if lines of words part the rows into tables that are not one series.

    They are not if they repeat each other's times, or if one holds prices and another volumes.
    """
    text = pl.col(stack.columns).cast(pl.String)
    filled = pl.sum_horizontal(text.is_not_null())
    frame = stack.frame.with_columns(dated.alias("#dated"), valued.alias("#valued"))
    words_alone = pl.concat_str(text, separator=" ", ignore_nulls=True)
    heading = pl.any_horizontal(pl.col(name).cast(pl.String) == name for name in stack.columns)
    is_caption = ~pl.col("#dated") & ~pl.col("#valued") & (filled <= 2) & ~heading.fill_null(False)
    own = frame.select(pl.when(is_caption).then(words_alone).forward_fill().over(PART)).to_series()
    if not own.filter(dated).count():
        return stack
    told = [title for title in stack.parts[0].titles if _is_telling(title)]
    own = own.fill_null((told or stack.parts[0].titles or ["first table"])[-1]).alias(CAPTION)
    rows = stack.frame.with_columns(own).filter(dated)
    captions = rows[CAPTION].unique(maintain_order=True).to_list()
    repeated = rows.n_unique([*times.names, CAPTION]) > 1.1 * rows.n_unique(times.names)
    mixed = {is_price(caption) for caption in captions if _is_telling(caption)} == {True, False}
    if not (repeated or mixed):
        return stack
    return replace(stack, frame=stack.frame.with_columns(own), captions=tuple(captions))


def _is_telling(caption: str) -> bool:
    return is_price(caption) or bool(QUANTITY.search(words(caption)))


def forecast_flags(stack: Stack, columns: list[str]) -> list[pl.Series]:
    """Of columns that are not nodes, those that part forecasts from the rest, as two labels."""
    found = []
    for name in columns:
        if len(held := _kinds(stack, name)) > 1:
            real = [cell for cell in held if not FORECAST.search(words(cell))]
            if 0 < len(real) < len(held):
                cells = stack.frame[name].cast(pl.String).fill_null("")
                label = " and ".join(filter(None, real)) or "actual"
                found.append(cells.replace(real, [label] * len(real)))
    return found


def joined_kinds(stack: Stack, columns: list[str]) -> list[str]:
    """A note on each column of kinds, such as a status, that changes in the course of a series."""
    notes = []
    for name in named(_KIND, columns):
        held = list(filter(None, _kinds(stack, name)))
        in_turn = stack.frame.sort(PART, LINE)[name].rle_id().max() if held[1:] else None
        if isinstance(in_turn, int) and in_turn < 2 * _MOST_KINDS:
            notes.append(
                f"{stack.name}: joined rows that differ in {quoted(name)}: {choices(held)}."
            )
    return notes


def _kinds(stack: Stack, name: str) -> list[str]:
    held = stack.frame[name].unique(maintain_order=True).cast(pl.String).fill_null("")
    return held.to_list() if len(held) <= _MOST_KINDS else []
