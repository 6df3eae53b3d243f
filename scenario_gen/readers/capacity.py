"""The time for which a price per MW pays, as in `EUR/MW/day`, and the hours that this is."""

import re
from typing import Literal, NamedTuple

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.readers.local_time import midnights_s, offsets_s

Span = float | Literal["D", "M", "Y", "row", "block", "settlement"]
"""Hours; a calendar day, month or year; or a row, which may have to be a block or a short step."""

_SPANS: dict[str, Span] = {
    "h|hrs?|hours?|hourly|std|stunden?|heures?|horas?|or[ae]|uur|timm?er?": 1.0,
    "m|mins?|minut[a-z]+": 1 / 60,
    "qh|quarterhour|viertelstunde|kwartier": 0.25,
    "hh|halfhour": 0.5,
    "efa": 4.0,
    "d|j|days?|daily|tage?|jours?|dia|giorno|dag|dygn|doba|den": "D",
    "wk|weeks?|weekly|woche|semaine|semana|settimana|uke|vecka": 168.0,
    "mo|mth|months?|monthly|monat|mois|mes|mese|maand": "M",
    "a|y|yr|years?|yearly|annual|annum|jahr|an|ano|anno|jaar": "Y",
    "block|product|produkt|zeitscheibe|slot": "block",
    "period|interval|step|mtu": "row",
    "isp|ptu|sp|settlement": "settlement",
}
_POWER = r"(?<![a-z])[km]w(?!hr?\b)"
_SPAN = r"(?P<number>\d+(?:[.,]\d+)?)?[ -]*(?P<word>[a-z]+)\b(?![ -]*ahead)"


class Term(NamedTuple):
    """What a heading says of the time that its prices pay for."""

    span: Span | None = None
    """None where it names no time, or one that is not known."""
    said: str = ""
    sure: bool = False
    """False where the time is only mentioned, as in `Daily price (EUR/MW)`."""

    @property
    def is_long(self) -> bool:
        """Whether it surely names more than an hour."""
        long = self.span > 1 if isinstance(self.span, float) else self.span in ("D", "M", "Y")
        return self.sure and long


def stated_term(text: str) -> Term:
    """`text` is a heading in lower case, with its punctuation."""
    text = re.sub(r"\b(per|pro|je|par|por|for (each|an?|the whole))\b", "/", text.replace("_", " "))
    text = re.sub(r"(?<=[km]w)d\b", "/d", text)
    text = re.sub(r"(half|quarter)[ -]*hour(ly)?", r"\1hour", text)
    text = re.sub(r"\b(four|4)[ -]*hour(ly)?", "4h", text)
    for pattern, sure in (
        (rf"{_POWER}[ )\]]*(/|and|und)[ (]*{_SPAN}", True),
        (rf"{_POWER} *[·⋅*×x] *{_SPAN}", True),
        (rf"{_POWER}(?! +\d+ ?m)[ .,-]*(?![a-gi-z]\b){_SPAN}", True),
        (rf"/ *(?![a-gi-z]\b){_SPAN}", True),
        (rf"\b(?=\d|(dai|week|month|year)ly|annual|efa){_SPAN}", False),
    ):
        for match in re.finditer(pattern, text):
            if (span := _span(match["number"], match["word"])) is not None:
                return Term(span, match[0], sure)
    unknown = re.search(rf"{_POWER}[ )\]]*/ *\S+", text)
    return Term(None, unknown[0], True) if unknown else Term()


def _span(number: str | None, word: str) -> Span | None:
    span = next((span for words, span in _SPANS.items() if re.fullmatch(words, word)), None)
    if number is None:
        return None if span == 1 / 60 else span  # `min` alone is a minimum
    times = float(number.replace(",", "."))
    if isinstance(span, float) and times:
        return times / 60 if span == 1 / 60 else times * span
    return span if times == 1 else 24 * times if span == "D" and 1 < times < 32 else None


def hours_paid(span: Span, start_s: Ints, minutes: Ints, zone: str) -> Floats | None:
    """`(rows,)`: the hours that each row's price pays for. None if the rows do not show them."""
    own = minutes / 60
    usual = float(np.median(own))
    if span == "row" or (span == "block" and usual > 1) or (span == "settlement" and usual < 1):
        return own
    if span in ("block", "settlement"):
        return None
    if not isinstance(span, str):
        # A block of that length has an hour more or less when the clocks change.
        return own if usual == span else np.full(len(own), span)
    first = (
        (start_s + offsets_s(start_s, zone)).astype("datetime64[s]").astype(f"datetime64[{span}]")
    )
    opens, closes = (
        midnights_s((first + n).astype("datetime64[s]").astype(np.int64), zone) for n in (0, 1)
    )
    return (closes - opens) / 3600
