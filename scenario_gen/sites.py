"""The sites that `node = "*"` stands for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from statistics import median_low

from scenario_gen.gaps import count, some
from scenario_gen.history import whole_days
from scenario_gen.readers.columns import value_columns
from scenario_gen.readers.contents import Contents, open_files
from scenario_gen.readers.names import ask, matches, quoted, words
from scenario_gen.readers.nodes import usual_nodes, valued_nodes
from scenario_gen.readers.source import Source
from scenario_gen.readers.units import is_price, is_quantity
from scenario_gen.zones import zone_name

_MARKETS = {
    "day_ahead": r"\b(dam?|day ?ahead( hourly)?)\b",
    "real_time": r"\b(rt[md]?|real ?time( hourly| \d+ min)?)\b",
}
_LEAST_COVER = 0.9
"""The share of the usual site's days that a site needs, to be set beside it."""


@dataclass(frozen=True)
class Wanted:
    """A series whose `node` or `column` may hold a `*`."""

    source: Source
    key: str
    patterns: Sequence[str]
    market: str | None
    """`day_ahead` or `real_time`, if it is that market's price."""


def find_sites(
    wanted: Wanted, base: Path, timezone: str | None, start: date | None, end: date | None
) -> tuple[dict[str, str], list[str]]:
    """By site, the name that picks it, and notes on what was left out.

    A site is what the `*` stands for, so that `da_*` and `rt_*` have the same sites.
    """
    timezone = timezone and zone_name(timezone)
    source = wanted.source.model_copy(update={wanted.key: None} if wanted.key == "column" else {})
    contents, notes = open_files(source, base, timezone, hand_on=True), list[str]()
    by_rows = wanted.key == "node" and contents.nodes
    names = valued_nodes(contents.tables) if by_rows else _columns(contents)
    names = usual_nodes(names, [table.stack for table in contents.tables])
    sites: dict[str, str] = {}
    for pattern in wanted.patterns:
        own = [name for name in matches(pattern, names) if "*" in name or "*" not in pattern]
        found = {words(name): name for name in own} or _matching(pattern, names, wanted.market)
        if not found:
            raise ask(f"{contents.name} has no {wanted.key} {quoted(pattern)}", wanted.key, names)
        sites |= found
    if wanted.market:
        sites = _prices(sites, contents, notes)
    spans = {}
    for site, name in sites.items():
        reading = wanted.source.model_copy(update={wanted.key: name}).read(base, timezone)
        first, last = whole_days(reading, timezone or reading.timezone or "UTC")
        spans[site] = (date.min, date.max) if reading.typical else (first, last)
    if short := _short(spans, start, end):
        listed = some([f"{sites[site]} ({spans[site][0]} to {spans[site][1]})" for site in short])
        notes.append(
            f"Left out {count(len(short), 'site')} with too little of the period: {listed}."
        )
    return {site: name for site, name in sites.items() if site not in short}, notes


def _columns(contents: Contents) -> list[str]:
    return list(dict.fromkeys(name for table in contents.tables for name in value_columns(table)))


def _matching(pattern: str, names: list[str], market: str | None) -> dict[str, str]:
    shape = re.compile("(.*)".join(map(re.escape, pattern.strip().split("*"))), re.IGNORECASE)
    found = {name: words(" ".join(m.groups())) for name in names if (m := shape.fullmatch(name))}
    of = {own: [n for n in found if re.search(said, found[n])] for own, said in _MARKETS.items()}
    if market and of[market]:  # as in `da_north` beside `rt_north`
        others = {name for own in of if own != market for name in of[own]}.difference(of[market])
        found = {
            name: words(re.sub(_MARKETS[market], "", site))
            for name, site in found.items()
            if name not in others or min(map(len, of.values())) < len(found) / 4
        }
    if len(set(found.values())) < len(found):
        return {name: name for name in found}
    return {site: name for name, site in found.items()}


def _prices(sites: dict[str, str], contents: Contents, notes: list[str]) -> dict[str, str]:
    """Without the loads and volumes that stand beside the prices."""
    stack = contents.tables[0].stack
    priced = {name for name in sites.values() if is_price(stack.label(name))}
    others = [n for n in sites.values() if n not in priced and is_quantity(stack.label(n))]
    if not others or len(others) == len(sites):
        return sites
    notes.append(f"{contents.name}: not taken for sites, as they are no prices: {some(others)}.")
    return {site: name for site, name in sites.items() if name not in others}


def _short(spans: dict[str, tuple[date, date]], start: date | None, end: date | None) -> list[str]:
    """The sites that miss the study's own dates, or much of the span that most sites have."""
    opens = start or median_low(first for first, _ in spans.values())
    closes = end or median_low(last for _, last in spans.values())
    short = [
        site
        for site, (first, last) in spans.items()
        if first > (start or date.max)
        or last < (end or date.min)
        or (min(last, closes) - max(first, opens)).days < _LEAST_COVER * (closes - opens).days
    ]
    return short if len(short) < len(spans) else []
