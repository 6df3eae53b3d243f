"""ENTSO-E's XML documents, as a table with a row for each point that they state.

In a curve of type A03 a point holds until the next one, or until the end of its period.
"""

import io
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from scenario_gen.errors import DataError, NoTable
from scenario_gen.readers.names import quoted

MAX_ELEMENTS, MAX_DEPTH = 5_000_000, 20
TRAITS = {
    "area": r"(in|out|area|controlArea|connecting|\w+BiddingZone)_Domain\.mRID",
    "auction": r"\w+_MarketAgreement\.type",
    "sequence": r"classificationSequence_\w+\.position",
    "direction": r"flowDirection\.direction",
    "category": r"imbalance_Price\.category",
    "business": "businessType",
    "source": r"(mktPSRType\.)?psrType",
    "product": r"\w+_MarketProduct\.marketProductType",
}
"""What tells one series of a document from another, and the elements that state it."""
_CODES = {
    "auction": {"A01": "daily", "A07": "intraday"},
    "direction": {"A01": "up", "A02": "down", "A03": "symmetric"},
}
Row = dict[str, Any]


def is_document(opening: str) -> bool:
    return bool(re.search(r"<(\w+:)?\w+_MarketDocument\b", opening))


def document_rows(text: str) -> list[Row]:
    """Each point's `first_s` and `minutes`, the `steps` that it holds for, its value and traits."""
    rows: list[Row] = []
    try:
        for document, series in _time_series(text.lstrip()):
            rows += _series_rows(document, series)
    except DefusedXmlException:
        raise DataError(
            "it declares a document type or entities, which are not read for safety; use the file "
            "as downloaded"
        ) from None
    except ParseError as error:
        raise DataError(f"it is not valid XML ({error}); download it again") from None
    if not rows:
        reason = re.search(r"<(?:\w+:)?text>([^<]*)", text)
        raise NoTable(f"it holds no values{f': {quoted(reason[1], 200)}' if reason else ''}")
    return rows


def _time_series(text: str) -> Iterator[tuple[dict[str, str], Element]]:
    """Each series, with what the document has said before it. Tags lose their namespace."""
    depth, elements, said = 0, 0, dict[str, str]()
    for event, element in iterparse(io.StringIO(text), ("start", "end"), forbid_dtd=True):
        depth += 1 if event == "start" else -1
        elements += event == "start"
        if depth > MAX_DEPTH or elements > MAX_ELEMENTS:
            raise DataError(
                f"it is past the limits for XML, {MAX_ELEMENTS:,} elements nested {MAX_DEPTH} "
                "deep; download a shorter span in each file"
            )
        if event == "end":
            element.tag = element.tag.rpartition("}")[2]
            if element.tag == "TimeSeries":
                yield said, element
                element.clear()
            elif depth == 1:
                said |= _fields([element])


def _fields(elements: Iterator[Element] | list[Element]) -> dict[str, str]:
    return {own.tag: text for own in elements if (text := (own.text or "").strip())}


def _series_rows(document: dict[str, str], series: Element) -> Iterator[Row]:
    own = document | _fields(
        [leaf for child in series if child.tag != "Period" for leaf in child.iter()]
    )
    if (curve := own.get("curveType", "A01")) not in ("A01", "A02", "A03"):
        raise DataError(f"its curve type {quoted(curve)} is not one of steps; ask for A01 or A03")
    if own.get("cancelledTS") == "A01":
        return
    known: dict[tuple[Any, ...], Row] = {}
    for period in series.iter("Period"):
        first_s, minutes, steps = _span(period)
        points = [_fields(list(point)) for point in period.iter("Point")]
        stated = sorted({_position(point, steps) for point in points})
        until = dict(zip(stated, [*stated[1:], steps + 1], strict=False))
        for point in points:
            at = _position(point, steps)
            # A price's document may also give the volume bought, which is not the series.
            priced = next((tag for tag in point if tag.lower().endswith("price.amount")), None)
            key = (
                priced,
                point.get("imbalance_Price.category"),
                point.get("flowDirection.direction"),
            )
            if key not in known:
                known[key] = _described(own | point, priced)
            yield known[key] | {
                "first_s": first_s + 60 * minutes * (at - 1),
                "minutes": minutes,
                "steps": until[at] - at if curve == "A03" else 1,
                "price" if priced else "quantity": point.get(priced or "quantity"),
            }


def _described(said: dict[str, str], priced: str | None) -> Row:
    row = {}
    for name, tags in TRAITS.items():
        codes = dict.fromkeys(code for tag, code in said.items() if re.fullmatch(tags, tag))
        row[name] = " to ".join(_CODES.get(name, {}).get(code, code) for code in codes) or None
    row["sequence"] = f"sequence {row['sequence'] or 1}"
    if priced is None:
        return row | {"unit": said.get("quantity_Measure_Unit.name", "").replace("MAW", "MW")}
    # What a reserve's price is per differs by country, whatever its document says.
    per = "MW" if "procurement" in priced else said.get("price_Measure_Unit.name", "MWH")
    return row | {"unit": f"{said.get('currency_Unit.name', 'price')}/{per.replace('MAW', 'MW')}"}


def _span(period: Element) -> tuple[int, int, int]:
    """When a period starts, the minutes of its steps, and their number."""
    said = _fields([leaf for child in period if child.tag != "Point" for leaf in child.iter()])
    length = re.fullmatch(r"PT([1-9]\d{0,2})([MH])", resolution := said.get("resolution", ""))
    if not length:
        raise DataError(f"it has steps of {quoted(resolution)}; download hourly or finer data")
    minutes = int(length[1]) * (60 if length[2] == "H" else 1)
    try:
        times = [datetime.fromisoformat(said[side]) for side in ("start", "end")]
    except (KeyError, ValueError):
        raise DataError("a period has no readable start and end; download it again") from None
    first_s, last_s = (int(t.replace(tzinfo=t.tzinfo or UTC).timestamp()) for t in times)
    return first_s, minutes, (last_s - first_s) // (60 * minutes)


def _position(point: dict[str, str], steps: int) -> int:
    text = point.get("position", "")
    if not re.fullmatch(r"[0-9]{1,9}", text) or not 1 <= int(text) <= steps:
        raise DataError(
            f"a point has the position {quoted(text)} in a period of {steps:,} steps; download it "
            "again"
        )
    return int(text)
