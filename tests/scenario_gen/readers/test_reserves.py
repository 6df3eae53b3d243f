"""Reserve prices as published: blocks of hours, prices for a block, and products as nodes."""

from datetime import UTC
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

from scenario_gen.errors import DataError
from tests.price_files import AUTUMN, SPRING, assert_same, later, read, series, text, write


def blocks(first, zone="Europe/Berlin", opens=0):
    """`(start, end, price per hour)` for four-hour blocks, and the hours that they cover."""
    hours = [time for time, _ in series(first, 3, zone=zone)]
    edges = [time for time in hours if time.hour % 4 == opens % 4]
    found = [(a, b, 3.0 * i - 6) for i, (a, b) in enumerate(pairwise(edges))]
    spread = [
        (t, v) for a, b, v in found for t in hours if a.timestamp() <= t.timestamp() < b.timestamp()
    ]
    return found, spread


def hours_in(start, end):
    return (end.timestamp() - start.timestamp()) / 3600


BLOCKS = {
    "product": ("day,product", lambda a, b: f"{a:%F},UP_{a:%H}_{a.hour + 4:02}"),
    "bare": ("day,slot", lambda a, b: f"{a:%F},{a:%H}_{a.hour + 4:02}"),
    "range": ("day,block", lambda a, b: f"{a:%F},{a:%R}-{b:%R}"),
    "hours": ("day,block", lambda a, b: f"{a:%F},{a:%H} - {a.hour + 4}"),
    "from and to": ("day,from,to", lambda a, b: f"{a:%F},{a:%R},{b:%R}"),
    "one cell": ("delivery", lambda a, b: f"{a:%F %R} - {b:%F %R}"),
    "local ends": ("start,end", lambda a, b: f"{a:%F %R},{b:%F %R}"),
    "offsets": ("start,end", lambda a, b: f"{a.isoformat()},{b.isoformat()}"),
    "offsets in one cell": ("delivery", lambda a, b: f"{a.isoformat()} - {b.isoformat()}"),
}


@pytest.mark.parametrize("form", BLOCKS)
@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize("unit", ["EUR/MW", "(EUR/MW)/h"])
def test_a_block_gives_each_of_its_hours_a_price_per_hour(tmp_path, form, first, unit):
    (heading, spell), (found, spread) = BLOCKS[form], blocks(first)
    lines = [
        f"{spell(a, b)},{v * (hours_in(a, b) if unit == 'EUR/MW' else 1)}" for a, b, v in found
    ]
    reading = read(write(tmp_path, "\n".join([f"{heading},price [{unit}]", *lines])))
    assert_same(reading, spread)
    assert (reading.found.unit, reading.found.currency) == ("per MW·h", "EUR")


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
def test_a_block_may_start_as_the_clock_changes(tmp_path, first):
    rows = [(time, 10.0 * (time.hour // 2)) for time, _ in series(first)]
    lines = [f"{t:%F},{h:02}_{h + 2:02},{5 * h}" for t, _ in rows[:48:25] for h in range(0, 24, 2)]
    file = write(tmp_path, "\n".join(["day,slot,price", *lines]))
    assert_same(read(file), rows)


STAMPS = {
    "local": lambda t: f"{t:%F %R}",
    "offsets": lambda t: t.isoformat(),
    "UTC": lambda t: t.astimezone(UTC).isoformat(),
}


@pytest.mark.parametrize("form", STAMPS)
@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize(("heading", "side"), [("time", 0), ("block end", 1)])
def test_rows_four_hours_apart_are_blocks_and_a_missing_one_is_a_gap(
    tmp_path, form, first, heading, side
):
    found, spread = blocks(first)
    start, end, _ = found.pop(7)  # the one after the change of the clock
    lines = [f"{STAMPS[form](block[side])},{block[2]}" for block in found]
    reading = read(write(tmp_path, "\n".join([f"{heading},price", *lines])))
    assert_same(reading, [(t, np.nan if start <= t < end else v) for t, v in spread])
    assert "4 hours apart" in reading.notes[0]


def test_real_blocks_with_no_end(data):
    file = data / "series" / "germany_afrr_blocks_2021_2025.parquet"
    for zone in "Europe/Berlin", None:
        values = read(file, zone, column="up_mean").values
        assert len(values) == 1826 * 24 and not np.isnan(values).any()


def test_a_provider_that_hardly_trades_is_pointed_out(data):
    (note,) = read(data / "downloads" / "elexon" / "MID_2020.csv", None, node="N2EXMIDP").notes
    assert "of its steps, which may stand for no data" in note


def test_the_study_may_say_what_a_block_price_is_for(tmp_path):
    found, spread = blocks(AUTUMN)
    lines = [f"{a:%F %R},{b:%F %R},{v * hours_in(a, b)}" for a, b, v in found]
    file = write(tmp_path, "\n".join(["start,end,price", *lines]))
    assert_same(read(file, unit="per_mw_block"), spread)
    assert read(file).values[0] == 4 * spread[0][1]


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
def test_regelleistung_takes_germanys_price_in_the_first_tender(tmp_path, first):
    found, spread = blocks(first)
    header = (
        "DATE_FROM,DATE_TO,TENDER_NUMBER,PRODUCTNAME,FRANCE_SETTLEMENTCAPACITY_PRICE_[EUR/MW],"
        "GERMANY_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"
    )
    lines = [
        f"{a:%F},{a:%F},{tender},NEGPOS_{a:%H}_{a.hour + 4:02},7,{price}"
        for a, b, v in found
        for tender, price in ((1, v * hours_in(a, b)), (2, 900))
    ]
    reading = read(write(tmp_path, "\n".join([header, *lines])), None)
    assert_same(reading, spread)
    assert reading.timezone == "Europe/Berlin"


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize(
    ("heading", "in_utc"),
    [("auctionProduct,auctionID", True), ("Service,EFA", True), ("Service,EFA", False)],
)
def test_neso_blocks_start_at_eleven_at_night(tmp_path, first, heading, in_utc):
    found, spread = blocks(first, "Europe/London", 23)
    lines = [
        ",".join([product, "1", *(f"{t.astimezone(UTC) if in_utc else t:%FT%T}" for t in (a, b))])
        + f",500,{price}"
        for a, b, v in found
        for product, price in (("DCL", v), ("DCH", 9.5))
    ]
    header = f"{heading},deliveryStart,deliveryEnd,clearedVolume,clearingPrice"
    reading = read(write(tmp_path, "\n".join([header, *lines])), None, node="DCL")
    assert_same(reading, spread)
    assert (reading.timezone, reading.found.currency) == ("Europe/London", "GBP")


@pytest.mark.parametrize("node", ["AS_X / RU", "ru / as_x", "RU_CLR_PRC / AS_X"])
def test_caiso_products_and_regions_in_any_order(tmp_path, node):
    rows = series("2024-11-03", 1, zone="America/Los_Angeles")
    content = text(
        rows,
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,ANC_TYPE,ANC_REGION,XML_DATA_ITEM,MW,GROUP",
        lambda t, v: "\n".join(
            f"{t.astimezone(UTC):%FT%T}-00:00,{later(t, 60).astimezone(UTC):%FT%T}-00:00,"
            f"{kind},{region},{kind}_CLR_PRC,{v if (kind, region) == ('RU', 'AS_X') else 1},1"
            for kind in ("RU", "RD")
            for region in ("AS_X", "AS_X_EXP")
        ),
    )
    assert_same(read(write(tmp_path, content), None, node=node), rows)
    with pytest.raises(DataError, match=r'one of "AS_X / RU", "AS_X_EXP / RU"$'):
        read(tmp_path / "prices.csv", None, node="RU")


def test_real_afrr_agrees_with_the_tidied_series(data):
    (file,) = data.glob("downloads/regelleistung/*aFRR*.xlsx")
    tidy = pl.read_csv(data / "series" / "germany_stack_2024.csv", try_parse_dates=True)
    for node, column in (("POS", "afrr_up"), ("NEG", "afrr_down")):
        reading = read(file, None, node=node)
        assert (reading.start_s, len(reading.values)) == (tidy["time"][0].timestamp(), 244 * 24 - 1)
        np.testing.assert_array_equal(reading.values, tidy[column][: len(reading.values)])


def test_real_fcr_pays_what_its_blocks_do(data):
    (file,) = data.glob("downloads/regelleistung/*FCR*.xlsx")
    sheet = pl.read_excel(file).filter(TENDER_NUMBER=1)
    paid = sheet["GERMANY_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"].sum()
    values = read(file, None).values
    assert (len(values), values.sum()) == (8760, pytest.approx(paid))


def test_real_ercot_reserves(data):
    reading = read(data / "downloads" / "ercot" / "DAMASMCPC_2016.zip", None, node="REGUP")
    assert (len(reading.values), reading.values[0], reading.notes) == (8784, 1.85, ())
    assert (reading.timezone, reading.found.currency) == ("America/Chicago", "USD")
