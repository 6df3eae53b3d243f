"""Figures and amounts as a reader of the report sees them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from solvers.markets.figures import STEPS
from sweep.analysis.figures import is_money, is_rate
from sweep.runs.figures import averaged, figure

NONE = "–"

_SPELLINGS = {
    **{word.lower(): word for word in ("FCR", "aFRR", "mFRR", "FFR", "RRS", "ECRS", "ERCOT")},
    **{word.lower(): word for word in ("DC", "DM", "DR", "RTC", "CVaR", "LCOS", "MACRS", "NOCT")},
    **{word.lower(): word for word in ("ARIMA", "LEAR", "LSTM", "LFP", "MW", "MWh", "kW", "kWh")},
    **{word.lower(): word for word in ("Germany", "Britain", "Iberian", "Pyomo", "Sobol")},
    **{f"ida{number}": f"IDA{number}" for number in (1, 2, 3)},
    "om": "O&M",
    "sd": "standard deviation",
    "soc": "state of charge",
}
_HYPHENATED = (
    *("day ahead", "real time", "round trip", "non spin", "self schedule", "self discharge"),
    *("price quantity", "half life", "end of life", "straight line", "lithium ion"),
)
_SIGNS = {"EUR": "€", "GBP": "£", "USD": "$"}


def spaced(name: str) -> str:
    """A name with underscores, as words: `afrr_up` is "aFRR up"."""
    text = " ".join(_SPELLINGS.get(word, word) for word in name.split("_"))
    for words in _HYPHENATED:
        text = text.replace(words, words.replace(" ", "-"))
    return text.strip()


def name_of(column: str) -> str:
    """A column of any table within a sentence, as its `Figure` declares it."""
    if (own := figure(column) or STEPS.find(column)) is None:
        return spaced(column)
    return own.label.replace(own.member, spaced(own.member)) if own.member else own.label


def statistic_name(column: str) -> str:
    """`name_of` for a column of `summary`, which says so where it is a mean."""
    return "mean " * bool(averaged(column)) + name_of(column).replace(", P", " at P")


def label(column: str) -> str:
    """A column as a heading."""
    return capital(name_of(column))


def capital(text: str) -> str:
    """With a capital first letter, unless it begins with a name such as aFRR."""
    return text if text[1:2].isupper() else text[:1].upper() + text[1:]


def in_currency(heading: str, column: str, currency: str) -> str:
    return f"{heading} ({currency}{_per(column)})" if currency and is_money(column) else heading


def with_currency(number: str, currency: str) -> str:
    sign = _SIGNS.get(currency, currency)
    if len(sign) == 1 and not sign.isalpha():
        # A browser would otherwise break a line after the minus.
        return f"−\u2060{sign}{number[1:]}" if number[0] == "−" else sign + number
    return f"{number}\xa0{sign}" if sign else number


def amount(value: float | None, currency: str = "") -> str:
    """Three significant digits, in thousands, millions or billions."""
    if value is None:
        return NONE
    rounded = float(f"{value:.3g}")
    sizes = ((1e9, "B"), (1e6, "M"), (1e3, "k"))
    size, unit = next((pair for pair in sizes if abs(rounded) >= pair[0]), (1, ""))
    digits = f"{rounded / size:#.3g}".rstrip(".") if 0.01 <= abs(rounded) < 1e12 else None
    return with_currency(_with_minus((digits or f"{round(rounded / size):,}") + unit), currency)


def percent(value: float | None, decimals: int = 1) -> str:
    return NONE if value is None else _with_minus(f"{value:z.{decimals}%}")


def chance(share: float) -> str:
    """In whole percent, unless that would round a risk away."""
    return percent(share, 0 if round(share, 12) in (0, 1) or 0.01 <= share <= 0.99 else 2)


def figure_text(column: str, value: float | None, currency: str = "") -> str:
    if is_rate(column) or value is None:
        return percent(value)
    return amount(value, currency * is_money(column)) + _per(column)


def difference_text(column: str, value: float, currency: str = "") -> str:
    """A gap between two values of a figure. Rates differ by points, and not by percent."""
    if not is_rate(column):
        return figure_text(column, value, currency)
    return "under 0.1 points" if abs(value) < 0.0005 else _with_minus(f"{100 * value:.1f} points")


def setting(value: Any, digits: int = 6) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return _with_minus(f"{float(f'{value:.{digits}g}'):,.10g}")
    if isinstance(value, list | tuple):
        return ", ".join(map(setting, value))
    return "not set" if value is None else str(value)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def clipped(text: str, longest: int = 28) -> str:
    """Text that fits beside a chart. Long names tend to differ at their ends, so both are kept."""
    half = longest // 2
    return text if len(text) <= longest else f"{text[: half - 1]}…{text[-half:]}"


def _per(column: str) -> str:
    """What follows the currency in a figure's unit, such as "/MWh"."""
    return own.unit.removeprefix("money") if is_money(column) and (own := figure(column)) else ""


def _with_minus(text: str) -> str:
    return text.replace("-", "−")
