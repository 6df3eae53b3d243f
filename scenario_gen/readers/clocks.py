"""Times of day, UTC offsets, and the names by which files state their clock."""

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
ZONE_CELL = (
    rf"^({'|'.join(list(_OFFSETS_H)[1:])}|[ECMP]PT|CET/CEST|MEZ/MESZ|(UTC|GMT)[-+][\d:]+"
    r"|[-+]\d\d:\d\d|(Africa|America|Asia|Atlantic|Australia|Etc|Europe|Pacific|US)/[A-Z]\S+)$"
)
"""A cell that names a clock, and could hardly be anything else."""
_NAMED_CLOCKS = {
    "cet|cest|mez|mesz|central europe(an)?( summer)? time|mitteleuropaische": "Europe/Paris",
    "eet|eest|eastern european( summer)? time": "Europe/Athens",
    "wet": "Europe/Lisbon",
    "bst|uk( local)? time": "Europe/London",
    "aedt|australian eastern( daylight)? time": "Australia/Sydney",
    "aest|australian eastern standard time|nem time": "Australia/Brisbane",
    "ept|edt|eastern( prevailing| daylight)? time": "America/New_York",
    "cpt|cdt|central( prevailing| daylight)? time": "America/Chicago",
    "mpt|mdt|mountain( prevailing| daylight)? time": "America/Denver",
    "ppt|pdt|pacific( prevailing| daylight)? time": "America/Los_Angeles",
    "jst|日本時間": "Asia/Tokyo",
    "kst": "Asia/Seoul",
    "sgt|hkt|awst|北京时间": "Asia/Singapore",
    "[a-z]*utc|utc[a-z]+|gmt[a-z]*|universal time|greenwich mean time": "UTC",
}
_ODD_OFFSETS = {
    "+3:30": "Asia/Tehran", "+5:30": "Asia/Kolkata", "+5:45": "Asia/Kathmandu",
    "+9:30": "Australia/Darwin", "+13:0": "Etc/GMT-13",
}  # fmt: skip
_RUN_TOGETHER = "(date|time|stamp|hour|interval|start|end|mtu)*"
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
    repeat: bool = False
    """Whether it is marked, as in `02*` or `2B:00`, as the second pass of the repeated hour."""


def parse_clock(text: str, zone: str | None = None) -> Clock | None:
    """A time of day such as `13:00`, `1:00:00 PM` or `1300+01`; None if it is not one."""
    if passed := re.fullmatch(r"(\d\d?(?::\d\d)*) ?([*AB])((?::\d\d)*)", text, re.IGNORECASE):
        clock = parse_clock(passed[1] + passed[3], zone)
        return clock and clock._replace(repeat=passed[2] not in "Aa")
    text = re.sub(r"(?i)([-+]00:?00)z$", r"\1", text)
    if not text.isascii():
        text = re.sub(r"[時时시] ?(\d\d?)[分분]$", lambda found: f":{found[1]:0>2}", text)
        text = re.sub("^(午後|下午|오후) ?(.*)", r"\2 pm", re.sub("[時时시]$", "", text))
        text = re.sub("^(午前|上午|오전) ?(.*)", r"\2 am", text)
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
    if fixed := re.search(
        r"(?:UTC|GMT) ?([-+−]) ?(\d\d??)(?::?(\d\d))?(?!\d)", label, re.IGNORECASE
    ):
        sign, hours, minutes = fixed[1], int(fixed[2]), int(fixed[3] or 0)
        if minutes or hours > 12:
            return _ODD_OFFSETS.get(f"{sign}{hours}:{minutes}")
        return f"Etc/GMT{'-' if sign == '+' else '+'}{hours}"  # these names have the sign reversed
    for names, zone in _NAMED_CLOCKS.items():
        if re.search(rf"\b{_RUN_TOGETHER}({names})\b", words(label)):
            return zone
    return None


def standard_offset_s(label: str) -> int | None:
    """The offset of `EST` and its like, which some files mean all year and others loosely."""
    pattern = (
        rf"\b{_RUN_TOGETHER}(?P<side>[ecmp])(st|(astern|entral|ountain|acific) standard time)\b"
    )
    match = re.search(pattern, words(label))
    return 3600 * _OFFSETS_H[f"{match['side'].upper()}ST"] if match else None
