"""The unit that a file states for its values, and the factor that makes a price per MWh."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import get_args

import numpy as np

from scenario_gen.calendar import Floats
from scenario_gen.errors import Question
from scenario_gen.readers.capacity import Term, stated_term
from scenario_gen.readers.keys import PriceUnit
from scenario_gen.readers.names import quoted, words

PER_MWH, PER_MW_H = "per MWh", "per MW·h"
_SIGNS = {
    "€": "eur", "$": "dollar", "£": "gbp", "¥": "yen", "₹": "inr", "₩": "krw", "₺": "tl",
    "円": "jpy", "元": "cny", "원/": "krw", "(원)": "krw", "zł": "pln", "ZŁ": "pln",
    "Kč": "czk", "KČ": "czk", "Ft/": "huf", "¢": "ct", "GBp": "pence",
    "兆瓦时": "mwh", "千瓦时": "kwh",
}  # fmt: skip
_CODES = (
    "eur|usd|gbp|chf|nok|sek|dkk|pln|czk|huf|ron|bgn|uah|aud|nzd|cad|jpy|inr|cny|krw|twd|brl|zar"
    "|mxn|sgd"
)
_LABELS = {"euro": "EUR", "euros": "EUR", "rs": "INR", "zl": "PLN", "lei": "RON", "rmb": "CNY"}
_CURRENCY = f"{_CODES}|{'|'.join(_LABELS)}|dollars?|kr|yen|tl"
_CENTS = "cts|(euro?)?cents?|centimes?|centimos?|ore|snt|pence|rappen|paise"
_SHORT_CENTS = "(eur)?ct|c|p|rp|gr|ceur|eurc|usc|gbx"
_PER = " (per |pro |je |par |por )?"
_IN_CENTS = rf"\b({_CENTS}|{_SHORT_CENTS})( eur)?{_PER}[km]wh\b"
PRICE = re.compile(
    r"pri[cxsj]|preis|precio|prezzo|preco|hinta|tarif|цена|価格|价|價|"
    rf"{words('プライス')}|{words('가격')}|\b(lb?mp|rrp|spp|mcpc?|smp|cen[ay]|{_CURRENCY})\b"
)
QUANTITY = re.compile(
    r"load|demand|volum|consum|generat|produc|wind|solar|temp|output|\b(last|menge|pv|[kmg]wh?)\b"
)
_AMOUNT = (
    r"((total|system|net|actual|forecast|traded|auction|day ahead) )*"
    r"(load|demand|volumes?|consumption|generation|production|wind|solar|pv|temperature|output)"
    r"( (forecast|actual|output|generation))*"
)
_FACTORS = {"per_mwh": 1.0, "per_kwh": 1000.0, "cents_per_kwh": 10.0, "cents_per_mwh": 0.01}
_REMEDY = 'set unit = "per_mwh", "per_kwh", "cents_per_kwh" or "cents_per_mwh"'


@dataclass(frozen=True)
class StatedUnit:
    name: str | None = None
    """What the values are in once multiplied by `factor`."""
    factor: float = 1.0
    stated: str = ""
    """The words that told it."""
    doubt: str | None = None
    term: Term | None = None
    """For a price per MW, the time that it pays for."""


def _unsigned(label: str) -> str:
    label = unicodedata.normalize("NFKC", label)
    for sign, word in _SIGNS.items():
        label = label.replace(sign, f" {word} ")
    return label


@lru_cache(maxsize=4096)
def _spelt(label: str) -> str:
    return words(re.sub(r"(?i)([kmg]wh)r?", lambda unit: f" {unit[1].lower()} ", _unsigned(label)))


def _signed(label: str) -> str:
    """A label as `words` gives it, but with its punctuation."""
    return re.sub(r"[^\W_]+", lambda word: words(word[0]), _unsigned(label))


def term_doubt(label: str) -> str:
    return (
        f"{quoted(label)} leaves open for how long each price pays; set "
        'unit = "per_mwh" (per MW and hour), "per_mw_15min", "per_mw_30min", "per_mw_4h", '
        '"per_mw_day" or "per_mw_block" (the row\'s own length)'
    )


def is_price(label: str) -> bool:
    """Whether a heading names a price or a currency."""
    text = _spelt(label)
    return bool(PRICE.search(text) or re.search(_IN_CENTS, text))


def is_quantity(label: str) -> bool:
    """Whether a heading is that of a load or a volume, and not merely a place named for one."""
    said = words(label)
    unit = re.search(r"\b[kmg]wh?$", said)
    return not is_price(label) and bool(unit or re.fullmatch(_AMOUNT, said))


@lru_cache(maxsize=4096)
def stated_unit(label: str) -> StatedUnit:
    """The unit in a heading such as `Preis [ct/kWh]` or `load_kw`."""
    text = _spelt(label)
    energies = set(re.findall(r"\b[kmg]wh\b", text))
    currency = re.search(rf"\b({_CURRENCY})\b", text)
    cents = re.search(_IN_CENTS, text)
    # Apart from its energy unit, `ct` may be Connecticut.
    stray = not cents and re.search(rf"(?<!per )\b({_CENTS}{'' if currency else '|ct'})\b", text)
    money = cents or stray or PRICE.search(text)
    # A price per kWh is as often in cents as not, so its money must be named.
    whole = re.search(rf"\b({_CURRENCY}){_PER}kwh\b", text)
    scaled = re.search(rf"\b(k|10+|tsd|mio) ?({_CODES}){_PER}[km]wh\b", text)
    known = energies == {"mwh"} or (energies == {"kwh"} and (cents or whole))
    per_energy = money and re.search(r"(?i)wh ?(/|per)", label)  # as in EUR/MWh/day
    if per_energy and stated_term(_signed(label).replace("wh", "w")).is_long:
        return StatedUnit(doubt=term_doubt(label))
    if money and known and not stray and not scaled:
        return StatedUnit(
            PER_MWH, _FACTORS[f"{'cents_' if cents else ''}per_{energies.pop()}"], label
        )
    term = stated_term(_signed(label)) if money and not energies else Term()
    if term.sure and re.search(rf"\b({_CURRENCY}){_PER}kw", text) and not (stray or scaled):
        return StatedUnit(PER_MW_H, 1000.0, label, term=term)
    if stray or scaled or (money and (energies or re.search(r"\bkw\b", text))):
        return StatedUnit(
            doubt=f"{quoted(label)} does not say which unit its prices have; {_REMEDY}"
        )
    per_mw = re.search(rf"\b(({_CURRENCY}){_PER}|per )mw", text) or (term.sure and "mw" in text)
    if money and per_mw:
        if re.search(rf"\b(k|10+|tsd|mio) ?({_CODES}){_PER}mw", text):
            return StatedUnit(doubt=f"{quoted(label)} is in multiples of its currency; convert it")
        return StatedUnit(PER_MW_H, 1.0, label, term=term)
    if term.is_long:
        return StatedUnit(doubt=term_doubt(label))
    quantity = re.search(r"\b([kmg])w(h?)\b", text)
    if quantity and not money:
        name = f"{'k' if quantity[1] == 'k' else quantity[1].upper()}W{quantity[2]}"
        doubt = f"{quoted(label)} is not a unit of price; if these are prices, {_REMEDY}"
        return StatedUnit(name, 1.0, label, doubt if quantity[1] == "k" else None)
    return StatedUnit()


def find_unit(key: str | None, label: str, context: Sequence[str], alone: bool) -> StatedUnit:
    """The unit of a column.

    `key` is the study's word on it, and `label` the column's heading. `context` is what the titles
    or a column of units say. It binds a column that is `alone` or is named like a price; for
    another it is only a doubt, since that may be a load beside the prices.
    """
    if key and key not in _FACTORS:
        term = (
            Term("row", key, True)
            if key == "per_mw_block"
            else stated_term(key.replace("w_", "w/"))
        )
        return StatedUnit(PER_MW_H, 1.0, f"unit = {key}", term=term)
    if key:
        return StatedUnit(PER_MWH, _FACTORS[key], f"unit = {key}")
    own = stated_unit(label)
    if own.doubt or (own.name and (own.term is None or own.term.sure)):
        return own
    capacity = [unit for unit in map(stated_unit, context) if unit.name == PER_MW_H]
    if termed := [unit for unit in capacity if unit.term and unit.term.sure]:
        if len({(unit.factor, unit.term and unit.term.span) for unit in termed}) > 1:
            return StatedUnit(doubt=term_doubt(" and ".join(unit.stated for unit in termed)))
        return replace(termed[0], factor=own.factor) if own.name else termed[0]
    if own.name or capacity:
        return own if own.name else capacity[0]
    # In a title, `CT` alone is more likely Central Time than cents.
    texts = [text for text in context if text == "ct" or re.search(r"(?i)wh|cent|¢|[øö]re", text)]
    said = [unit for text in texts if (unit := stated_unit(text)).name == PER_MWH or unit.doubt]
    if not said:
        return StatedUnit()
    agreed = len({(unit.name, unit.factor) for unit in said}) == 1 and said[0].name == PER_MWH
    priced = is_price(label) or (alone and not QUANTITY.search(words(label)))
    if agreed and (priced or said[0].factor == 1):
        return said[0]
    mentions = " and ".join(quoted(unit.stated) for unit in said if unit.stated)
    return StatedUnit(doubt=f"it mentions {mentions}; {_REMEDY}" if mentions else said[0].doubt)


def size_doubt(values: Floats) -> str | None:
    """Prices with no stated unit that stay tiny are most likely per kWh.

    Kroner per kWh reach a few units, which a price per MWh stays below for days, but seldom weeks.
    """
    size = np.abs(values[~np.isnan(values)])
    limit = 1 if len(size) < 28 * 24 else 5
    if len(size) < 23 or np.quantile(size, 0.95) >= limit or not size.any():
        return None
    return (
        f"its values are mostly below {limit}, as prices per kWh are, and it states no unit; "
        + _REMEDY
    )


def unit_question(doubt: str) -> Question:
    """What would settle a doubt about prices: the units that it offers, or else a column."""
    offered = [unit for unit in get_args(PriceUnit) if f'"{unit}"' in doubt]
    return Question("unit" if offered else "column", tuple(offered))


def currencies(texts: Sequence[str]) -> set[str]:
    """The codes of the currencies that texts name. `$` and `¥` stand for several, and give none."""
    found = re.findall(rf"\b({_CODES}|{'|'.join(_LABELS)})\b", _spelt(" ".join(texts)))
    return {_LABELS.get(word, word.upper()) for word in found}
