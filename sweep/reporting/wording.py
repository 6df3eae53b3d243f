"""Columns and values as a reader of the report sees them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from sweep.analysis.figures import is_rate

NONE = "–"

_LABELS = {
    "annual_added_profit": "annual added profit",
    "award_mw": "day-ahead award",
    "day_ahead_mw": "day-ahead bid",
    "loss_chance": "chance of loss",
    "perfect_share": "share of perfect",
    "profit_da": "day-ahead",
    "profit_deployment": "called energy",
    "profit_impact": "price impact",
    "profit_rt": "real-time",
}
_WORDS = {
    **{word.lower(): word for word in ("IRR", "NPV", "LCOS", "CVaR", "MW", "MWh", "kW", "kWh")},
    **{word.lower(): word for word in ("FCR", "aFRR", "mFRR", "RRS", "ECRS", "DC", "DM", "DR")},
    "om": "O&M",
    "pv": "PV",
    "soc": "state of charge",
}
_UNITS = {"h": "h", "mw": "MW", "mwh": "MWh", "years": "years", "days": "days"}
_PRICED = re.compile(r"_per_(kwh?|mwh)(_year)?$")
_SIGNS = {"EUR": "€", "GBP": "£", "USD": "$"}


def name_of(column: str) -> str:
    """A column or key within a sentence: `duration_h` is "duration (h)"."""
    column = column.removesuffix("_mean")
    if column in _LABELS:
        return _LABELS[column]
    *words, last = column.removeprefix("profit_reserve_").removeprefix("profit_").split("_")
    has_unit = words and last in _UNITS and "per" not in words
    text = " ".join(_WORDS.get(word, word) for word in words)
    text += f" ({_UNITS[last]})" if has_unit else f" {_WORDS.get(last, last)}"
    for pair in ("day ahead", "real time", "round trip"):
        text = text.replace(pair, pair.replace(" ", "-"))
    return text.strip()


def bare_name(column: str) -> str:
    """`name_of`, without the unit that `with_unit` gives to a value."""
    return name_of(_PRICED.sub("", column)).partition(" (")[0]


def label(column: str) -> str:
    """A column or key as a heading."""
    return capital(name_of(column))


def capital(text: str) -> str:
    """With a capital first letter, unless it begins with a name such as aFRR."""
    return text if text[1:2].isupper() else text[:1].upper() + text[1:]


def in_currency(heading: str, column: str, currency: str) -> str:
    return f"{heading} ({currency})" if currency and not is_rate(column) else heading


def amount(value: float | None, currency: str = "") -> str:
    """Three significant digits, in thousands, millions or billions."""
    if value is None:
        return NONE
    rounded = float(f"{value:.3g}")
    sizes = ((1e9, "B"), (1e6, "M"), (1e3, "k"))
    size, unit = next((pair for pair in sizes if abs(rounded) >= pair[0]), (1, ""))
    digits = f"{rounded / size:#.3g}".rstrip(".") if 0.01 <= abs(rounded) < 1e12 else None
    text = _with_minus((digits or f"{round(rounded / size):,}") + unit)
    sign = _SIGNS.get(currency, currency)
    if len(sign) == 1 and not sign.isalpha():
        # A browser would otherwise break a line after the minus.
        return f"−\u2060{sign}{text[1:]}" if text[0] == "−" else sign + text
    return f"{text}\xa0{sign}" if sign else text


def percent(value: float | None, decimals: int = 1) -> str:
    return NONE if value is None else _with_minus(f"{value:z.{decimals}%}")


def figure_text(column: str, value: float | None, currency: str = "") -> str:
    return percent(value) if is_rate(column) else amount(value, currency)


def difference_text(column: str, value: float, currency: str = "") -> str:
    """A gap between two values of a figure. Rates differ by points, and not by percent."""
    return f"{amount(100 * value)} points" if is_rate(column) else amount(value, currency)


def setting(value: Any, digits: int = 6) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{float(f'{value:.{digits}g}'):,.10g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(setting, value))
    return "not set" if value is None else str(value)


def with_unit(column: str, text: str, currency: str = "", alone: bool = False) -> str:
    """A setting's value with the unit that ends its name, such as "4 h" or "120/kWh".

    Where it stands `alone`, a value that would say nothing by itself follows the setting's name.
    """
    *words, last = column.split("_")
    name = bare_name(column).removeprefix("reserves ")
    if text in ("true", "false") and last == "offered" and alone:
        return f"{'with' if text == 'true' else 'no'} {name.removesuffix(' offered')}"
    if not text[-1:].isdigit():
        return f"{name} {text}" if alone and text in ("true", "false", "none", "not set") else text
    if last in _UNITS and "per" not in words:
        return f"{text} {_UNITS[last]}"
    if priced := _PRICED.search(column):
        text = f"{text} {currency}".strip() + f"/{_WORDS[priced[1]]}" + " a year" * bool(priced[2])
    return f"{name} {text}" if alone and text[0].isdigit() else text


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def clipped(text: str, longest: int = 28) -> str:
    """Text that fits beside a chart. Long names tend to differ at their ends, so both are kept."""
    half = longest // 2
    return text if len(text) <= longest else f"{text[: half - 1]}…{text[-half:]}"


def _with_minus(text: str) -> str:
    return text.replace("-", "−")
