"""Several files as one series, and the limits on their size."""

import gzip
import zipfile

import numpy as np
import pytest
import xlsxwriter

from scenario_gen.errors import DataError
from scenario_gen.readers import files
from scenario_gen.readers.source import Source
from tests.price_files import BERLIN, assert_same, read, series, text, write

ROWS = series(days=3)


def test_a_glob_or_a_list_in_any_order_and_any_dialects(tmp_path):
    write(tmp_path, text(ROWS[48:]), "a.csv")
    write(tmp_path, text(ROWS[:24]).replace(",", ";").replace(".", ","), "b.csv")
    write(tmp_path, gzip.compress(text(ROWS[24:48]).encode()), "c.csv.gz")
    write(tmp_path, b"\0 a lock file of Excel's", "~$a.csv")
    assert_same(read(tmp_path / "*.csv*"), ROWS)
    assert_same(Source(file=["c.csv.gz", "[ab].csv"]).read(tmp_path, BERLIN), ROWS)


def test_overlaps_that_agree_merge(tmp_path):
    write(tmp_path, text(ROWS[:50]), "a.csv")
    write(tmp_path, text(ROWS[40:]), "b.csv")
    reading = read(tmp_path / "*.csv")
    assert_same(reading, ROWS)
    assert "merged 10 repeated values, which agreed" in reading.notes[0]


def test_overlaps_that_differ_are_named(tmp_path):
    write(tmp_path, text(ROWS[:50]), "a.csv")
    write(tmp_path, text([(ROWS[40][0], 7.25), *ROWS[41:]]), "b.csv")
    with pytest.raises(DataError) as caught:
        read(tmp_path / "*.csv")
    named = f"2024-01-16 16:00 CET is {ROWS[40][1]} (a.csv, line 42) and 7.25 (b.csv, line 2)"
    assert f"different values for 1 step: {named}" in str(caught.value)


@pytest.mark.parametrize("split", [False, True], ids=["one file", "two files"])
def test_hours_become_quarter_hours_midway(tmp_path, split):
    hours, quarters = series("2025-09-28", 3), series("2025-10-01", 2, 15)
    for index, rows in enumerate([hours, quarters] if split else [hours + quarters]):
        write(tmp_path, text(rows), f"{index}.csv")
    reading = read(tmp_path / "*.csv")
    values = [*np.repeat([v for _, v in hours], 4), *(v for _, v in quarters)]
    times = [time for time, _ in series("2025-09-28", 5, 15)]
    assert_same(reading, list(zip(times, values, strict=True)))
    assert "to 2025-10-01 00:00 CEST, were repeated over 15-minute steps" in reading.notes[0]


def test_a_few_hourly_rows_among_quarter_hours_are_gaps(tmp_path):
    rows = series(minutes=15)
    thinned = [(t, np.nan if t.day == 15 and 8 <= t.hour < 14 and t.minute else v) for t, v in rows]
    file = write(tmp_path, text([row for row in thinned if not np.isnan(row[1])]))
    assert_same(read(file), thinned)


def test_no_match_lists_the_folder(tmp_path):
    write(tmp_path, text(ROWS))
    with pytest.raises(DataError, match=r'no file matches .*; its folder holds "prices.csv"'):
        read(tmp_path / "*.xlsx")


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(files.MAX_BYTES + 1)
    with pytest.raises(DataError, match=r"huge\.csv is too large: .* may hold 500 MB unpacked"):
        read(tmp_path / "huge.csv")


@pytest.mark.parametrize("name", ["a.gz", "a.zip", "*.csv"])
def test_the_limit_is_on_all_that_is_unpacked(tmp_path, monkeypatch, name):
    content = text(ROWS)
    monkeypatch.setattr(files, "MAX_BYTES", 3 * len(content))
    write(tmp_path, gzip.compress(4 * content.encode()), "a.gz")
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for index in range(4):
            archive.write(write(tmp_path, content, f"{index}.csv"), f"{index}.csv")
    with pytest.raises(DataError, match="is too large"):
        read(tmp_path / name)


def test_a_stray_cell_far_from_the_table(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "p.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["time", "price"])
        sheet.write("DZ1048576", "x")
    with pytest.raises(DataError, match="reaches cell DZ1048576"):
        read(tmp_path / "p.xlsx")


def test_a_mistyped_year_does_not_fill_memory(tmp_path):
    content = text(series(days=1, minutes=5)) + "2124-01-16 00:00,5.5\n"
    with pytest.raises(DataError, match="look for a mistyped year"):
        read(write(tmp_path, content))
