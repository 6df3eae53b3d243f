"""JSON in the shapes that markets' and weather services' APIs return."""

import json
from datetime import UTC

import pytest

from scenario_gen.errors import DataError
from tests.price_files import AUTUMN, assert_same, later, period, read, series, write

ROWS = series(AUTUMN)
PRICES = [value for _, value in ROWS]
SECONDS = [int(time.timestamp()) for time, _ in ROWS]


def utc(time):
    return f"{time.astimezone(UTC):%FT%T}"


SHAPES = {
    "records with both ends": (
        {
            "object": "list",
            "data": [
                {"start_timestamp": 1000 * s, "end_timestamp": 1000 * s + 3_600_000, "p": v / 10,
                 "unit": "ct/kWh"}
                for s, v in zip(SECONDS, PRICES, strict=True)
            ],
        },
        {},
    ),
    "parallel lists": (
        {"unix_seconds": SECONDS, "price": [v / 1000 for v in PRICES], "unit": "EUR / kWh"}, {},
    ),
    "pairs": ({"meta": {"version": 1}, "series": [*zip(SECONDS, PRICES, strict=True)]}, {}),
    "keyed by time": ({"data": {f"{utc(t)}Z": {"price": v} for t, v in ROWS}}, {}),
    "columns keyed by time": (
        {"load": dict.fromkeys(SECONDS, 9), "price": dict(zip(SECONDS, PRICES, strict=True))}, {},
    ),
    "columns keyed by row": (
        {"time": dict(enumerate(SECONDS)), "price": dict(enumerate(PRICES))}, {},
    ),
    "an index beside the data": (
        {"columns": ["load", "price"], "index": SECONDS, "data": [[9, v] for v in PRICES]}, {},
    ),
    "a field for each area": (
        {
            "updatedAt": "2024-10-25T11:00:00Z",
            "blocks": [{"deliveryStart": f"{utc(ROWS[0][0])}Z", "average": 5}],
            "entries": [
                {"deliveryStart": f"{utc(t)}Z", "deliveryEnd": f"{utc(later(t, 60))}Z",
                 "perArea": {"N1": 9.5, "N2": v}}
                for t, v in ROWS
            ],
        },
        {"node": "N2"},
    ),
    "a list for each area": (
        {
            "included": [
                {"type": name, "attributes": {"last-update": "2024-10-25T11:00:00Z", "values": [
                    {"value": v + extra, "datetime": t.isoformat()} for t, v in ROWS
                ]}}
                for name, extra in (("retail", 90), ("spot", 0))
            ]
        },
        {"node": "spot"},
    ),
    "a clock stated once": (
        {"timezone": "GMT", "hourly": {"time": [utc(t) for t, _ in ROWS], "x": PRICES}}, {},
    ),
    "an offset stated once": (
        {"utc_offset_seconds": -3600, "timezone": "Atlantic/Azores", "hourly": {
            "time": [utc(later(t, -60)) for t, _ in ROWS], "x": PRICES,
        }},
        {},
    ),
}  # fmt: skip


@pytest.mark.parametrize("shape", SHAPES)
def test_the_table_is_found(tmp_path, shape):
    document, keys = SHAPES[shape]
    assert_same(read(write(tmp_path, json.dumps(document), "api.json"), **keys), ROWS)


def test_a_record_a_line(tmp_path):
    lines = [json.dumps({"time": time.isoformat(), "price": value}) for time, value in ROWS]
    assert_same(read(write(tmp_path, "\n".join(lines))), ROWS)


def test_elexon_starts_are_not_taken_for_the_ends_of_its_periods(tmp_path):
    rows = series(AUTUMN, 2, 30, "Europe/London")
    data = [
        {
            "startTime": f"{utc(t)}Z",
            "dataProvider": "A",
            "settlementDate": f"{t:%F}",
            "settlementPeriod": period(t, 30),
            "price": v,
            "volume": 5,
        }
        for t, v in rows
    ]
    assert_same(read(write(tmp_path, json.dumps({"data": data})), None), rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [('{"data": [{"time": 1', "not valid JSON"), ('{"error": "no key"}', "holds no table.*no key")],
)
def test_a_failed_download_is_named(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        read(write(tmp_path, content))
