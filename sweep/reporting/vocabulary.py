"""A study's keys and their values, in words.

A key ends in its unit, so most words follow from its name. The tables here hold the exceptions.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import cache
from typing import Any, Literal, NamedTuple, get_args, get_origin

from sweep.reporting.wording import name_of, setting, spaced, with_currency
from sweep.runs.figures import figure
from sweep.study.errors import InputError
from sweep.study.keys import key, table_keys
from sweep.study.schema import Case

_MONEY, _SHARE = "¤", "%"
_UNITS = {
    "_per_kwh_year": "¤/kWh a year",
    "_per_kw_year": "¤/kW a year",
    "_per_mwh_h": "¤/MWh an hour",
    "_per_mw_h": "¤/MW an hour",
    "_per_kwh": "¤/kWh",
    "_per_kw": "¤/kW",
    "_per_mwh": "¤/MWh",
    "_per_mw": " MW per MW",
    "_per_year": "% a year",
    "_per_cycle": "% a cycle",
    "_per_min": "% a minute",
    "_per_h": "% an hour",
    "_per_c": "% per °C",
    **{f"_{unit.lower()}": f" {unit}" for unit in ("MW", "MWh", "h", "s", "m")},
    **{f"_{unit}": f" {unit}" for unit in ("years", "months", "days", "minutes")},
    "_c": " °C",
}
_SHARES = (
    *("share", "efficiency", "_soc", "_rate", "availability", "_capacity", "_penalty"),
    *("quantile", "_tail", "tolerance", "sample_error"),
)


class _Term(NamedTuple):
    words: str
    unit: str = ""
    """What follows a number. It begins with ¤ for money, and with % for a share."""


_TERMS = {
    "design.choices": _Term("counted as choices"),
    "design.assumptions": _Term("counted as assumptions"),
    "design.together": _Term("moving together"),
    "forecast.method": _Term("forecast"),
    "lifetime.years": _Term("life", " years"),
    "prices.day_ahead": _Term("day-ahead prices"),
    "prices.real_time": _Term("real-time prices"),
    "price_impact.method": _Term("price impact"),
    "scenarios.method": _Term("source of paths"),
    "storage.preset": _Term("technology"),
    "strategy.name": _Term("strategy"),
    "strategy.real_time": _Term("real-time stage"),
    "construction_years": _Term("construction", " years"),
    "cycle_life": _Term("cycle life", " cycles"),
    "debt_cover_contracted": _Term("debt cover on contracted cash"),
    "debt_years": _Term("loan's term", " years"),
    "deployed_down_share": _Term("share called downwards", _SHARE),
    "deployed_price": _Term("price of called energy", "¤/MWh"),
    "deployed_share": _Term("share called", _SHARE),
    "depreciation_years": _Term("depreciation period", " years"),
    "fade_per_cycle": _Term("cycle fade", "% a cycle"),
    "fixed_investment": _Term("fixed investment", _MONEY),
    "fixed_om_per_kw_year": _Term("fixed O&M on power", "¤/kW a year"),
    "fixed_om_per_kwh_year": _Term("fixed O&M on energy", "¤/kWh a year"),
    "fixed_om_per_year": _Term("fixed O&M", "¤ a year"),
    "floor_years": _Term("floor's term", " years"),
    "capacity_payment_years": _Term("capacity payment's term", " years"),
    "max_cycles_per_day": _Term("most cycles a day"),
    "max_cycles_per_year": _Term("most cycles a year"),
    "max_mw": _Term("most sold", " MW"),
    "now_mw": _Term("fleet today", " MW"),
    "power_per_mw": _Term("power set aside", " MW per MW"),
    "slope_per_mw": _Term("slope", "¤/MWh per MW"),
    "sustain_h": _Term("time to sustain", " h"),
    "sustain_down_h": _Term("time to sustain downwards", " h"),
    "toll_years": _Term("toll's term", " years"),
}
_VALUES = {
    "forecast.method": {"perfect": "perfect foresight"},
    "prices.gaps": {"error": "refused", "interpolate": "interpolated"},
    "storage.simultaneous": {"time_shared": "in turn within a step"},
}
_SAY_WHAT_THEY_ARE = {
    *("storage.power_mw", "storage.energy_mwh", "storage.duration_h", "storage.preset"),
    "strategy.name",
}
_CONTAINERS = ("windows", "sessions", "options", "explanatory")
_TOKEN = re.compile(r"(?<![\w./\\'\"\[-])([a-z]+(?:[._][a-z0-9]+)+)(?![\w/\\'(]|\.\w)( = )?")


def key_name(dotted: str) -> str:
    """A key within a sentence, without its unit: `reserves.fcr.max_mw` is "FCR most sold"."""
    _, *within, _ = dotted.split(".") if "." in dotted else ("", "")
    owners = [spaced(name) for name in within if name not in _CONTAINERS]
    return " ".join([*owners, _term(dotted).words])


def key_unit(dotted: str, currency: str = "") -> str:
    """The unit for a heading over bare numbers, such as "EUR/kWh". Shares carry their own sign."""
    unit = _term(dotted).unit
    if unit.startswith(_MONEY) and not currency:
        return unit[1:].replace("/", "per ", 1).strip()
    return unit.removeprefix(_SHARE).replace(_MONEY, currency).strip()


def is_share(dotted: str) -> bool:
    return _term(dotted).unit.startswith(_SHARE)


def value_text(dotted: str, value: Any, currency: str = "", digits: int = 6) -> str:
    """A key's value with its unit, such as "4 h", "85%" or "quantity bids". Names stay as given."""
    if isinstance(value, str):
        known = value in _choices(dotted)
        return _VALUES.get(dotted, {}).get(value, spaced(value)) if known else value
    if type(value) not in (int, float):
        return setting(value, digits)
    unit = _term(dotted).unit
    if unit.startswith(_MONEY):
        return with_currency(setting(float(value), digits), currency) + unit[1:]
    number = setting(100.0 * value if unit.startswith(_SHARE) else value, digits)
    return number + (unit.removesuffix("s") if number == "1" and len(unit) > 3 else unit)


def phrase(dotted: str, value: Any, currency: str = "") -> str:
    """A value that can stand alone: "2 h", "with regulation" or "wear cost €15/MWh"."""
    name, text = key_name(dotted), value_text(dotted, value, currency, 4)
    if isinstance(value, bool) or value == "none":
        return f"{'with' if value is True else 'no'} {name.removesuffix(' offered')}"
    is_a_name = isinstance(value, str) and dotted.endswith((".node", ".column", ".file"))
    if value is not None and (is_a_name or dotted in _SAY_WHAT_THEY_ARE or value == "perfect"):
        return text
    return f"{name} {text}"


def in_words(sentence: str, reserves: Collection[str] = (), names: Collection[str] = ()) -> str:
    """A note that was written for the terminal, with words for its keys, columns and values.

    Commands stay as they are, and so do `names`: those of the user's files, columns and nodes.
    """

    def words(match: re.Match[str]) -> str:
        token, before, equals = match[1], sentence[: match.start()], match[2] or ""
        if token in names or before.count("`") % 2:
            return match[0]
        if token in _all_choices():
            return spaced(token) + equals
        if (dotted := _known_key(token)) is None:
            return f"“{name_of(token)}”{equals}" if figure(token) else match[0]
        table = token.partition(".")[0]
        place = f" in [{table}]" * ("." in token and not key_name(dotted).endswith(table))
        equals = equals and (" to " if re.search(r"\b[Ss]et\b", before) else " set to ")
        return f"“{key_name(dotted)}”{place}{equals}"

    def quoted(match: re.Match[str]) -> str:
        known = match[1] in _all_choices() and match[1] not in names
        return f"“{spaced(match[1])}”" if known else match[0]

    for name in reserves:
        sentence = re.sub(
            rf"(?<![\w.\"'/]){re.escape(name)}(?![\w\"'/]|\.\w)", spaced(name), sentence
        )
    return re.sub(r'"(\w+)"', quoted, _TOKEN.sub(words, sentence))


@cache
def _term(dotted: str) -> _Term:
    last = dotted.rpartition(".")[2]
    if own := _TERMS.get(dotted) or _TERMS.get(last):
        return own
    for ending, unit in _UNITS.items():
        if last.endswith(ending):
            return _Term(spaced(last.removesuffix(ending)), unit)
    return _Term(spaced(last), _SHARE * last.endswith(_SHARES))


@cache
def _choices(dotted: str) -> frozenset[str]:
    """The words that a key takes, as opposed to names of the user's."""
    own = key(dotted)
    fixed = (word for o in own.options if get_origin(o) is Literal for word in get_args(o))
    return frozenset((*fixed, *(own.choices or ())))


@cache
def _keys() -> list[str]:
    """Every key, with `name` where the study names a table."""

    def within(dotted: str) -> list[str]:
        own = key(dotted)
        inner = ["name"] if own.entries else own.table.model_fields if own.table else ()
        return [dotted, *(found for name in inner for found in within(f"{dotted}.{name}"))]

    every = [found for table in (*Case.model_fields, "design") for found in within(table)]
    return list(dict.fromkeys([*table_keys(), *every]))


@cache
def _all_choices() -> frozenset[str]:
    return frozenset(word for dotted in _keys() for word in _choices(dotted))


def _known_key(token: str) -> str | None:
    if "." not in token:
        found = next((dotted for dotted in _keys() if dotted.endswith(f".{token}")), None)
        return found and f"{found.partition('.')[0]}.{token}"
    try:
        return key(token).name
    except InputError:
        return None
