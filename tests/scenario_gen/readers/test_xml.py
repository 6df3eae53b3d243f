"""ENTSO-E's XML, which leaves out each point that repeats the one before."""

import io
import zipfile
from datetime import UTC
from itertools import groupby

import numpy as np
import pytest

from scenario_gen.errors import DataError
from scenario_gen.readers import entsoe_xml
from tests.price_files import AUTUMN, SPRING, assert_same, later, read, series, write

MONEY = "<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"  # noqa: E501
SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


def flat(rows):
    """With runs of equal prices, one of which ends each day."""
    return [
        (time, rows[n - n % 3][1] if time.hour < 21 else 55.5) for n, (time, _) in enumerate(rows)
    ]


def time_series(rows, minutes=60, curve="A03", about=MONEY, tag="price.amount", point=""):
    found = ""
    for _, day in groupby(rows, lambda row: row[0].date()):
        times, values = zip(*day, strict=True)
        start, end = (t.astimezone(UTC) for t in (times[0], later(times[-1], minutes)))
        points = "".join(
            f"<Point><position>{n + 1}</position><{tag}>{value}</{tag}>{point}</Point>\n"
            for n, value in enumerate(values)
            if not n or value != values[n - 1]
        )
        found += (
            f'<TimeSeries><in_Domain.mRID codingScheme="A01">10YXX</in_Domain.mRID>{about}'
            f"<curveType>{curve}</curveType><Period><timeInterval><start>{start:%FT%RZ}</start>"
            f"<end>{end:%FT%RZ}</end></timeInterval><resolution>PT{minutes}M</resolution>{points}"
            "</Period></TimeSeries>"
        )
    return found


def document(body, prolog=""):
    return (
        f'<?xml version="1.0" encoding="utf-8"?>\n{prolog}<Publication_MarketDocument '
        f'xmlns="urn:made:up"><type>A44</type>{body}</Publication_MarketDocument>'
    )


ROWS = flat(series())


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize("minutes", [60, 15])
def test_a_point_holds_until_the_next_or_the_period_s_end(tmp_path, first, minutes):
    rows = flat(series(first, 3, minutes))
    reading = read(write(tmp_path, document(time_series(rows, minutes)), "a.xml"), None)
    assert_same(reading, rows)
    assert (reading.timezone, reading.found.currency) == ("Europe/Paris", "EUR")
    assert reading.found.unit == "per MWh" and "equals the one before" in reading.notes[0]


def test_points_missing_from_a_fixed_curve_and_missing_days_are_gaps(tmp_path):
    assert np.isnan(read(write(tmp_path, document(time_series(ROWS, curve="A01")))).values[1])
    rows = flat(series(days=3))
    values = read(write(tmp_path, document(time_series(rows[:24] + rows[48:])))).values
    assert np.flatnonzero(np.isnan(values)).tolist() == list(range(24, 48))


@pytest.mark.parametrize(
    ("about", "node"), [(f"<{SEQUENCE}>2</{SEQUENCE}>", "sequence 2"), ("", "15 min")]
)
def test_two_auctions_of_one_day_are_a_question(tmp_path, about, node):
    quarters = flat(series(minutes=15, seed=1))
    file = write(
        tmp_path, document(time_series(ROWS) + time_series(quarters, 15, about=about + MONEY))
    )
    with pytest.raises(DataError, match="holds 2 nodes"):
        read(file)
    assert_same(read(file, node=node), quarters)


def test_documents_in_a_zip_join_across_a_change_of_step(tmp_path):
    quarters, packed = flat(series("2024-01-17", 1, 15)), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("1.xml", document(time_series(ROWS)))
        archive.writestr("2.xml", document(time_series(quarters, 15)))
    hours = [(later(time, 15 * n), value) for time, value in ROWS for n in range(4)]
    assert_same(read(write(tmp_path, packed.getvalue(), "a.zip")), hours + quarters)


def test_imbalance_prices_and_loads(tmp_path):
    sides = {"A04": ROWS, "A05": flat(series(seed=1))}
    category = "<imbalance_Price.category>{}</imbalance_Price.category>".format
    body = "".join(
        time_series(rows, tag="imbalance_Price.amount", point=category(code))
        for code, rows in sides.items()
    )
    assert_same(read(write(tmp_path, document(body)), node="A05"), sides["A05"])
    unit = "<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name>"
    load = read(write(tmp_path, document(time_series(ROWS, about=unit, tag="quantity"))))
    assert_same(load, ROWS)
    assert (load.found.unit, load.found.assumed) == ("MW", False)


GOOD = document(time_series(ROWS))
REFUSED = {
    "declares a document type": document("<a>&b;</a>", '<!DOCTYPE a [<!ENTITY b "c">]>'),
    "not valid XML": GOOD[:-200],
    "No matching data": document("<Reason><text>No matching data found</text></Reason>"),
    "nested 20 deep": document("<a>" * 30 + "</a>" * 30),
    'steps of "P1D"': GOOD.replace("PT60M", "P1D"),
    'position "25" in a period of 24': GOOD.replace("<position>4<", "<position>25<"),
    'curve type "A05"': GOOD.replace("A03", "A05"),
    "the limit is 10,000,000": GOOD.replace("<end>2024", "<end>9024"),
    "is not a number": GOOD.replace(">55.5<", ">high<"),
    "XML other than ENTSO-E's": "<prices><price>1</price></prices>",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_document_is_refused(tmp_path, message):
    with pytest.raises(DataError, match=message):
        read(write(tmp_path, REFUSED[message], "a.xml"))


def test_too_many_elements_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(entsoe_xml, "MAX_ELEMENTS", 50)
    with pytest.raises(DataError, match="past the limits for XML"):
        read(write(tmp_path, GOOD))
