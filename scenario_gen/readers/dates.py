"""Calendar dates in their many spellings, and whether the day or the month comes first."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date

from scenario_gen.errors import Ambiguous, DataError
from scenario_gen.readers.names import fold, quoted

FIRST_YEAR, LAST_YEAR = 1950, 2199
_YEAR = r"(?:19|2[01])[0-9]{2}"
_ANY_YEAR = r"(?:[0-9]{4}|[0-9]{2}\b)"
_WORD = r"[A-Za-zÀ-ž]{3,12}\.?"
DATE = (
    r"^(?:[A-Za-z]{2,10}\.?,? )??(?:"  # a weekday
    r"[0-9]{4}(?:[-/]|[.年년] ?)[0-9]{1,2}(?:[-/]|[.月월] ?)[0-9]{1,2}[日일]?"
    rf"|[0-9]{{1,2}}(?:[-/]|\. ?)[0-9]{{1,2}}(?:[-/]|\. ?){_ANY_YEAR}"
    rf"|[0-9]{{1,2}}(?:\.|st|nd|rd|th)?[-/ ]?{_WORD},?[-/ ]?{_ANY_YEAR}"
    rf"|{_WORD}[-/ ][0-9]{{1,2}}(?:st|nd|rd|th)?,?[-/ ][0-9]{{4}}"
    rf"|[0-9]{{4}}\.?[-/ ]{_WORD}[-/ ][0-9]{{1,2}}"
    rf"|{_YEAR}(?:0[1-9]|1[0-2])[0-3][0-9])"
)
"""A date at the start of a cell. Python and Polars both run this pattern."""

# How each month's name begins in the languages of western Europe, then in Polish and Czech.
_MONTHS = (
    "jan|ene|gen|sty|led", "feb|fev|lut|uno", "mar|mrz|mrt|maa|bre", "apr|avr|abr|kwi|dub",
    "may|mai|mag|mei|maj|kve", "jun|juin|giu|cze|cerv(en|na)$|cvn",
    "jul|juil|lug|lip|cervenc?e|cvc", "aug|aou|ago|sie|srp", "sep|set|sze|wrz|zar",
    "oct|okt|ott|out|paz|rij", "nov|lis", "dec|dez|dic|gru|pro",
)  # fmt: skip
_ORDERS = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2)}


def dates_in(text: str) -> list[str]:
    """The dates anywhere in a title or a file's name."""
    anywhere = DATE.partition("??")[2]
    text = re.sub(r"(?<![0-9])([0-3][0-9])([01][0-9])(20[0-9]{2})(?![0-9])", _dotted, text)
    found = re.findall(rf"(?<![0-9])(?<![0-9][.,])(?:{anywhere})(?![0-9])", text)
    return [day for day in found if any(_date(day, order) for order in _ORDERS)]


def _dotted(digits: re.Match[str]) -> str:
    """`14052024` as a date, unless it is one with the year first, as `20122012` could be."""
    return digits[0] if re.fullmatch(DATE, digits[0]) else "-".join(digits.groups())


def parse_dates(
    texts: Sequence[str], place: Callable[[str], str], order: str | None, usual: str | None
) -> list[date]:
    """Distinct dates, all read in one order.

    `order` is the study's word on it. `usual` is the layout's, which a re-saved file may have lost.
    `place` names the first row that holds a text.
    """
    with suppress(ValueError):  # tidy files, on the start-up path of every run
        days = [date.fromisoformat(text) for text in texts]
        if min(days).year >= FIRST_YEAR and max(days).year <= LAST_YEAR:
            return days
    _refuse_half_converted(texts, place)
    short_years = not all(re.search(r"\d{4}|[A-Za-zÀ-ž]{3}", text) for text in texts)
    tried = [order] if order else list(_ORDERS)[: 3 if short_years else 2]
    readings = {name: [_date(text, name) for text in texts] for name in tried}
    valid = {name: [day for day in days if day] for name, days in readings.items() if all(days)}
    if not valid:
        best = min(readings.values(), key=lambda days: days.count(None))
        text = texts[best.index(None)]
        how = f' with date_order = "{order}"' if order else " when read like the other rows"
        raise DataError(
            f"{place(text)}: {quoted(text)} is not a date from {FIRST_YEAR} to {LAST_YEAR}{how}; "
            "correct it"
        )
    spans = {name: (max(days) - min(days)).days for name, days in valid.items()}
    shortest = min(spans.values())
    # A two-digit year seldom comes first, so that reading needs something in its favour.
    if len(valid) > 1 and "year_first" in valid:
        others = min(span for name, span in spans.items() if name != "year_first")
        if spans["year_first"] >= others + ("-" in texts[0]):
            del valid["year_first"]
    if len({tuple(days) for days in valid.values()}) == 1:
        return next(iter(valid.values()))
    if usual is None and all("." in text for text in texts):
        usual = "day_first"  # no country writes month.day.year
    if usual in valid and (spans[usual] == shortest or shortest >= len(texts)):
        return valid[usual]
    row = next(i for i in range(len(texts)) if len({days[i] for days in valid.values()}) > 1)
    options = " or ".join(f'"{name}" ({days[row]:%d %B %Y})' for name, days in valid.items())
    raise Ambiguous(
        f"{place(texts[row])}: the date {quoted(texts[row])} can be read in more than one way",
        f"set date_order = {options}",
    ).asking("date_order", valid)


def _date(text: str, order: str) -> date | None:
    fields = re.findall(r"[0-9]+", text)
    if len(fields) == 1:
        year, month, day = fields[0][:4], fields[0][4:6], fields[0][6:]
    elif len(fields) == 2:
        name = fold(re.findall(r"[A-Za-zÀ-ž]{3,}", text)[-1])
        month = next((str(i + 1) for i, start in enumerate(_MONTHS) if re.match(start, name)), "0")
        year, day = fields if len(fields[0]) == 4 else fields[::-1]
    elif len(fields[0]) == 4:
        year, month, day = fields
    else:
        year, month, day = (fields[index] for index in _ORDERS[order])
    try:
        century = 0 if len(year) > 2 else 1900 if int(year) >= 70 else 2000
        found = date(century + int(year), int(month), int(day))
    except ValueError:
        return None
    return found if FIRST_YEAR <= found.year <= LAST_YEAR else None


def _refuse_half_converted(texts: Sequence[str], place: Callable[[str], str]) -> None:
    """A spreadsheet set to the other order swaps the dates it can, and leaves the rest as text."""
    fields = {text: [int(field) for field in re.findall(r"[0-9]+", text)] for text in texts}
    converted = [found for found in fields.values() if len(found) == 3 and found[0] > 999]
    left = [text for text, found in fields.items() if len(found) == 3 and found[0] <= 31]
    if (
        converted
        and left
        and all(found[2] <= 12 for found in converted)
        and all(max(fields[text][:2]) > 12 for text in left)
    ):
        raise DataError(
            f"{place(left[0])}: {quoted(left[0])} is text, while days 1 to 12 are real dates. A "
            "spreadsheet has probably swapped their day and month; use the file as downloaded"
        )
