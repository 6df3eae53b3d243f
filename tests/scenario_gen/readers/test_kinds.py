"""Rows and columns that are not the series: forecasts, volumes, and numbers that name a place."""

from datetime import UTC

import pytest

from scenario_gen.errors import DataError
from scenario_gen.history import read_history
from scenario_gen.prices import Prices
from sweep.examples.starter import study_for_prices
from tests.price_files import AUTUMN, BERLIN, assert_same, later, local, read, series, text, write

ROWS = series("2024-05-14", 3)
PAST, AHEAD = ROWS[:48], ROWS[48:]


def flagged(first, second, header="time,price,type", before=""):
    parts = ((PAST, first), (AHEAD, second))
    return "\n".join(
        [header, *(f"{before}{local(*r)},{flag}" for rows, flag in parts for r in rows)]
    )


@pytest.mark.parametrize(
    "flags",
    [("ACTUAL", "FORECAST"), ("Ist", "Prognose"), ("", "predicted"), ("DS", "Pre-dispatch")],
)
@pytest.mark.parametrize("node", [None, "N1"])
def test_forecast_rows_are_left_out_with_a_note(tmp_path, flags, node):
    file = write(tmp_path, flagged(*flags, "node,time,price,remark", "N1,"))
    reading = read(file, node=node)
    assert_same(reading, PAST)
    assert f'left out those of "N1 / {flags[1]}"' in reading.notes[0]
    assert_same(read(file, node=flags[1]), AHEAD)


def test_other_kinds_of_row_are_joined_with_a_note(tmp_path):
    reading = read(write(tmp_path, flagged("final", "provisional")))
    assert_same(reading, ROWS)
    assert 'joined rows that differ in "type": "final", "provisional"' in reading.notes[0]


def test_a_settlement_date_with_a_time_of_day_is_an_end(tmp_path):
    rows, header = series(minutes=5)[100:400], "Settlement Date,Price"
    reading = read(write(tmp_path, text(rows, header, lambda t, v: local(later(t, 5), v))))
    assert_same(reading, rows)
    assert "end of each interval" in reading.notes[0]
    assert_same(read(write(tmp_path, text(rows, header)), stamps="start"), rows)
    assert_same(read(write(tmp_path, text(ROWS, header))), ROWS)


def across(rows, scale=1):
    days = [rows[first : first + 24] for first in range(0, len(rows), 24)]
    header = ",".join(["Day,Base", *(f"{hour:02} - {hour + 1:02}" for hour in range(24))])
    lines = [
        ",".join([f"{day[0][0]:%F},{day[0][1] + 0.125}", *(f"{v * scale:.4f}" for _, v in day)])
        for day in days
    ]
    return "\n".join([header, *lines]) + "\n"


def down(rows, scale=1):
    return text(rows, "time,value", lambda time, value: local(time, f"{value * scale:.4f}"))


@pytest.mark.parametrize("table", [across, down])
@pytest.mark.parametrize("order", [1, -1])
def test_of_stacked_tables_that_of_prices_is_read(tmp_path, table, order):
    parts = [f"Prices (EUR/MWh)\n{table(ROWS)}", f"Volumes (MWh)\n{table(ROWS, 7)}"]
    file = write(tmp_path, "\n".join(parts[::order]))
    reading = read(file)
    assert_same(reading, ROWS)
    assert 'left out those of "Volumes (MWh)"' in reading.notes[0]
    prices = Prices(timezone=BERLIN, day_ahead={"file": file.name}, load={"file": file.name})
    with pytest.raises(DataError, match="is a price, taken for want of a `node`"):
        read_history(prices, prices.series(), tmp_path)


@pytest.mark.parametrize("table", [across, down])
def test_stacked_prices_are_a_question_and_each_has_its_own_unit(tmp_path, table):
    file = write(tmp_path, f"North (EUR/MWh)\n{table(ROWS)}\nSouth (ct/kWh)\n{table(ROWS, 0.1)}")
    with pytest.raises(DataError, match=r'one of "North \(EUR/MWh\)", "South \(ct/kWh\)"$'):
        read(file)
    for node in "North", "South":
        assert_same(read(file, node=node), ROWS)


def test_a_second_table_is_not_read_in_place_of_an_unreadable_first(tmp_path):
    first = across(ROWS).replace(" - ", " until ")
    with pytest.raises(DataError, match="no time of day"):
        read(write(tmp_path, f"Prices\n{first}\nVolumes\n{across(ROWS, 7)}"))


def test_captions_within_one_series_part_nothing(tmp_path):
    assert_same(read(write(tmp_path, f"Week 1\n{down(PAST)}\nWeek 2\n{down(AHEAD)}")), ROWS)
    assert_same(read(write(tmp_path, f"Prices\n{down(PAST)}\nVolumes\n{down(AHEAD)}")), PAST)


@pytest.mark.parametrize("heading", ["Reserve Zone", "Price area", "Location ID", "Bus", "Gebiet"])
@pytest.mark.parametrize("zones", [(1, 2, 3), (1, 2, "ALL"), (4001, 2, 4003)])
def test_numbers_may_name_the_nodes(tmp_path, heading, zones):
    def lines(time, value):
        return "\n".join(f"{time:%F %R},{z},{value if z == 2 else 7}" for z in zones)

    file = write(tmp_path, text(PAST[:24], f"time,{heading},up", lines))
    assert_same(read(file, node="2"), PAST[:24])
    with pytest.raises(DataError, match="holds 3 nodes"):
        read(file)


def test_a_location_s_number_is_no_price(tmp_path):
    content = text(ROWS, "time,Location ID,value", lambda t, v: f"{t:%F %R},4001,{v}")
    reading = read(write(tmp_path, content))
    assert_same(reading, ROWS)
    assert reading.found.columns == ("value",)


def test_whole_numbers_beside_named_nodes_are_values(tmp_path):
    def lines(time, value):
        return f"{time:%F %R},A,1,{value}\n{time:%F %R},B,0,{value}"

    file = write(tmp_path, text(ROWS, "time,node,called,price", lines))
    assert set(read(file, node="A", column="called").values) == {1}


@pytest.mark.parametrize(
    "spell",
    [
        *(f"{{:%d.%m.%Y{mark}%R}}".format for mark in ("/", " / ", " @ ")),
        lambda time: f"{time.astimezone(UTC):%FT%T}+00:00Z",
    ],
)
def test_further_spellings_of_a_time(tmp_path, spell):
    rows = series(AUTUMN)
    assert_same(read(write(tmp_path, text(rows, line=lambda t, v: f"{spell(t)},{v}"))), rows)


@pytest.mark.parametrize(
    ("heading", "late", "spell"),
    [("time", 10, "%F %R"), ("time", 30, "%F %R"), ("time", 10, "%FT%R%z"), ("end", 59, "%F %R")],
)
def test_times_within_their_hour_are_put_on_it(tmp_path, heading, late, spell):
    content = text(ROWS, f"{heading},price", lambda t, v: f"{later(t, late):{spell}},{v}")
    reading = read(file := write(tmp_path, content))
    assert_same(reading, ROWS)
    assert "put on that step" in study_for_prices(file, tmp_path, timezone=BERLIN)


def test_quarters_of_an_hour_across_with_a_repeated_one(tmp_path):
    rows = series(AUTUMN, 2, 15)
    names = [f"Hour {h} Q{q}" for h in [1, 2, "3A", "3B", *range(4, 25)] for q in range(1, 5)]
    first, second = ([str(v) for _, v in day] for day in (rows[:96], rows[96:]))
    lines = [["Delivery day", *names], ["27/10/2024", *second]]
    lines.append(["26/10/2024", *first[:12], *[""] * 4, *first[12:]])
    assert_same(read(write(tmp_path, "\n".join(map(",".join, lines)))), rows)
