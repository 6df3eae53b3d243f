"""Times of day, UTC offsets, and the names by which files state their clock."""

from __future__ import annotations

import re
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from scenario_gen.readers.names import words
from scenario_gen.zones import zone_in

DAY_S = 86_400
_OFFSETS_H = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2,
    "MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7,
    "MDT": -6, "PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11, "JST": 9, "NZST": 12, "NZDT": 13,
}  # fmt: skip
_NAMED_CLOCKS = {
    "cet|cest|mez|mesz": "Europe/Paris",
    "eet|eest": "Europe/Athens",
    "wet": "Europe/Lisbon",
    "bst": "Europe/London",
    "ept|edt": "America/New_York",
    "cpt|cdt": "America/Chicago",
    "mpt|mdt": "America/Denver",
    "ppt|pdt": "America/Los_Angeles",
    "aedt": "Australia/Sydney",
    "aest": "Australia/Brisbane",
    "[a-z]*utc|utc[a-z]+|(date|time)*gmt": "UTC",
}
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:[:.h]?(?P<minute>\d{2})(?:[:.]?(?P<second>\d{2}(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?|uhr|h\b)?\s*\(?(?P<name>[a-z]{1,4})?\s*"
    r"(?:(?P<sign>[-+−])(?P<hours>\d{1,2}):?(?P<minutes>\d{2})?)?\)?(?:\s*(?:\[.*\]|[a-z]{3,4}))?",
    re.IGNORECASE,
)


class Clock(NamedTuple):
    second: int
    """Since midnight. `24:00` is a whole day."""
    offset_s: int | None = None


def parse_clock(text: str, zone: str | None = None) -> Clock | None:
    """A time of day such as `13:00`, `1:00:00 PM` or `1300+01`; None if it is not one."""
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    total = int(snap(3600 * hour + 60 * minute + second))
    if minute > 59 or second >= 60 or total > DAY_S:
        return None
    if match["sign"]:
        offset = 3600 * int(match["hours"]) + 60 * int(match["minutes"] or 0)
        return Clock(total, offset if match["sign"] == "+" else -offset) if offset < 54e3 else None
    if match["name"]:
        named = _named_offset(match["name"].upper(), zone)
        return None if named is None else Clock(total, named)
    return Clock(total)


def snap(seconds: float) -> float:
    """Undo a spreadsheet's rounding, which turns 01:00 into 00:59:59.997."""
    minute = 60 * round(seconds / 60)
    return minute if abs(seconds - minute) <= 1 else round(seconds)


def _named_offset(name: str, zone: str | None) -> int | None:
    # CST is also China's, so the zone's own names come first.
    for month in (1, 7) if zone else ():
        moment = datetime(2024, month, 1, tzinfo=ZoneInfo(str(zone)))
        if moment.tzname() == name and (offset := moment.utcoffset()) is not None:
            return int(offset.total_seconds())
    return 3600 * _OFFSETS_H[name] if name in _OFFSETS_H else None


def named_clock(label: str) -> str | None:
    """The zone that a heading such as `MTU (CET/CEST)` or `Time (UTC+1)` states."""
    if zone := zone_in(label):
        return zone
    if fixed := re.search(r"(?:UTC|GMT) ?([-+])(\d\d?)(?::?(\d\d))?", label, re.IGNORECASE):
        sign, hours, minutes = fixed[1], int(fixed[2]), int(fixed[3] or 0)
        if minutes or hours > 12:
            return {"+5:30": "Asia/Kolkata", "+9:30": "Australia/Darwin"}.get(
                f"{sign}{hours}:{minutes}"
            )
        return f"Etc/GMT{'-' if sign == '+' else '+'}{hours}"  # these names have the sign reversed
    for names, zone in _NAMED_CLOCKS.items():
        if re.search(rf"\b({names})\b", words(label)):
            return zone
    return None


def standard_offset_s(label: str) -> int | None:
    """The offset of `EST` and its like, which some files mean all year and others loosely."""
    match = re.search(r"\b[ecmp]st\b", words(label))
    return 3600 * _OFFSETS_H[match[0].upper()] if match else None
