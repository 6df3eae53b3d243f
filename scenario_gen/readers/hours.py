"""The labels of an hour column, or of a column an hour: `7`, `HE 7`, `06:00`, `06 - 07`, `H7Q1`."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from scenario_gen.readers.clocks import DAY_S, parse_clock
from scenario_gen.readers.stamps import range_minutes

_NUMBER = re.compile(
    r"(?P<prefix>he|hb|h|hr|hour(?: ?ending| ?beginning)?|stunde|hora|heure|ora|uur|period|p|q"
    r"|sp|block|efa)?"
    r"[ _.]?(?P<number>\d{1,3})(?:[.,]0+)? ?(?P<suffix>h|時|时|시|a|b|x|\*|\(?dst\)?)?"
)


class Label(NamedTuple):
    kind: Literal["number", "clock", "range"]
    value: int
    """A number as written, or seconds since midnight."""
    minutes: int = 0
    """The interval's length, where the label tells it."""
    repeat: bool = False
    """Whether it marks the second pass of the hour that autumn repeats."""
    ending: bool = False
    offset_s: int | None = None


@lru_cache(maxsize=4096)
def parse_label(cell: str) -> Label | None:
    text = unicodedata.normalize("NFKC", cell).lower().strip()
    if quarter := re.fullmatch(r"h(?:our)? ?(\d\d?)([ab]?) ?q([1-4])", text):
        number = 4 * int(quarter[1]) - 4 + int(quarter[3])
        return Label("number", number, 15, repeat=quarter[2] == "b", ending=True)
    if match := _NUMBER.fullmatch(text):
        ending = (match["prefix"] or "").startswith(("he", "hourending", "hour ending"))
        repeat = match["suffix"] not in (None, "h", "時", "时", "시", "a")
        ending = ending and match["prefix"] != "heure"
        return Label("number", int(match["number"]), repeat=repeat, ending=ending)
    if re.fullmatch(r"0[.,]\d{3,}|0[.,](25|5|75)", text):  # a spreadsheet's share of a day
        return Label("clock", 60 * round(float(text.replace(",", ".")) * 1440))
    if text.startswith("1900-01-01 00:00"):  # how a workbook holds 24:00
        return Label("clock", DAY_S)
    text = re.sub(r"^1899-12-3[01] ", "", text)
    ends = [parse_clock(end) for end in re.split(r"\s*[-–—~〜]\s*", text)]
    if len(ends) == 2 and ends[0] and ends[1] and text.count(":") <= 2 + 2 * (" " in text):
        seconds = np.array([[ends[0].second], [ends[1].second]], dtype=float)
        return Label("range", ends[0].second, int(range_minutes(*seconds)[0]), ends[0].repeat)
    if re.search(r"[:h時时시]|\d\.\d\d$|[ap]m", text) and (clock := parse_clock(text)):
        return Label("clock", clock.second, repeat=clock.repeat, offset_s=clock.offset_s)
    return None


def period_minutes(periods: int) -> int:
    """The length of periods of which a day of 23 to 25 hours has so many; 0 if there is none."""
    return next((n for n in (60, 30, 15, 10, 5) if 23 * 60 <= periods * n <= 25 * 60), 0)


def hour_columns(names: Sequence[str | None]) -> list[int]:
    """The positions of the names that label the steps of a day, if together they cover one."""
    bare = [re.sub(r" \(\d+\)$", "", name or "") for name in names]  # a repeated name is numbered
    labels = {i: label for i, name in enumerate(bare) if (label := parse_label(name))}
    values = [label.value for label in labels.values()]
    distinct = sorted(set(values))
    if len(distinct) < 23 or len(values) > len(distinct) + 12:
        return []
    steps = np.diff(distinct)
    return list(labels) if (steps == steps[0]).mean() > 0.9 and distinct[0] <= steps[0] else []
