"""A file that was re-saved gives the clean file's result."""

import gzip
import io
import zipfile
from datetime import UTC, datetime, timedelta
from itertools import groupby

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from tests.price_files import (
    AUTUMN,
    SPRING,
    assert_same,
    later,
    local,
    period,
    read,
    series,
    text,
    write,
)

ROWS = series(AUTUMN, 3)
CLEAN = text(ROWS, "time,prix à Liège [€/MWh]")
HEADER, *LINES = CLEAN.splitlines()


def lines(*parts):
    return "\n".join(parts) + "\n"


def zipped(content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/prices.csv", content)
        archive.writestr("__MACOSX/export/._prices.csv", b"\0\5")
        archive.writestr("README.txt", "Downloaded for a study.\n")
    return stream.getvalue()


def quoted(delimiter):
    return lines(*(delimiter.join(f'"{c}"' for c in x.split(",")) for x in CLEAN.splitlines()))


SAVED = {
    **{
        name: CLEAN.encode(name, "replace")
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
    "mac roman": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "pipes and decimal commas": CLEAN.replace(",", "|").replace(".", ","),
    "stated separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted commas": quoted(","),
    "quoted semicolons": quoted(";"),
    "quoted tabs": quoted("\t"),
    "quoted lines": lines(*(f'"{line}"' for line in CLEAN.splitlines())),
    "padding": CLEAN.replace(",", " ,  "),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "upper case": CLEAN.upper(),
    "titles": lines("Day-ahead prices,", "Exported,2025-01-20 09:30", "", HEADER, *LINES),
    "row of units": lines("time,price", ",EUR/MWh", *LINES),
    "blank rows": lines("", HEADER, "", *LINES[:9], ",", "", *LINES[9:], ""),
    "footers": lines(HEADER, *LINES, "", "Average,83.2", "Source: an exchange"),
    "header again": lines(HEADER, *LINES[:40], HEADER, *LINES[40:]),
    "no header": lines(*LINES),
    "newest first": lines(HEADER, *LINES[::-1]),
    "row numbers": lines("," + HEADER, *(f"{i},{line}" for i, line in enumerate(LINES))),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
}


@pytest.mark.parametrize("form", SAVED)
def test_ways_to_save(tmp_path, form):
    assert_same(read(write(tmp_path, SAVED[form])), ROWS)


@pytest.mark.parametrize("remark", ["x", '"x"', '"a, b"', '"a ""b"""', '"two\nlines"'])
def test_quotes_in_a_long_file(tmp_path, remark):
    rows = series(days=60)
    content = text(rows, "time,remark,price", lambda t, v: f'{t:%F %R},{remark},"{v}"')
    assert_same(read(write(tmp_path, content)), rows)


def test_names_survive_a_file_in_two_encodings(tmp_path):
    raw = text(ROWS, "time,zone,price", lambda t, v: f"{t:%Y-%m-%d %H:%M},Tromsø,{v}").encode()
    reading = read(write(tmp_path, raw.replace("ø".encode(), b"\xf8", 1)))
    assert_same(reading, ROWS)
    assert reading.found.nodes == ("Tromsø",)


NUMBERS = {
    "thousands commas": lambda v: f"{v:,.2f}",
    "thousands dots": lambda v: f"{v:_.2f}".replace(".", ",").replace("_", "."),
    "thousands spaces": lambda v: f"{v:_.2f}".replace(".", ",").replace("_", "\u202f"),
    "apostrophes": lambda v: f"{v:_.2f}".replace("_", "’"),
    "accounting": lambda v: f"(${-v:,.2f})" if v < 0 else f"${v:,.2f}",
    "euro sign": lambda v: f"{v} €".replace(".", ","),
    "typeset minus": lambda v: str(v).replace("-", "−"),
    "exponents": lambda v: f"{v:.6E}",
}


@pytest.mark.parametrize("form", NUMBERS)
def test_ways_to_write_a_number(tmp_path, form):
    content = text(ROWS, "time;price", lambda t, v: f"{t:%Y-%m-%d %H:%M};{NUMBERS[form](v)}")
    assert_same(read(write(tmp_path, content)), ROWS)


def serial(time):
    return (time.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(1)


def utc(time):
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M}"


def ending(time):
    return f"{time.hour + 1:02}:00"


TIMES = {
    "day first": ("time", lambda t: f"{t:%d/%m/%Y %H:%M}"),
    "month first": ("time", lambda t: f"{t.month}/{t.day}/{t:%y %I:%M %p}"),
    "dots": ("time", lambda t: f"{t:%d.%m.%Y %H:%M:%S}"),
    "month's name": ("time", lambda t: f"{t:%d-%b-%Y %H:%M}".replace("Oct", "Okt")),
    "compact": ("time", lambda t: f"{t:%Y%m%d%H%M}"),
    "bare midnight": ("time", lambda t: f"{t:%Y-%m-%d %H:%M}".removesuffix(" 00:00")),
    "offsets": ("time", datetime.isoformat),
    "zone's letters": ("time", lambda t: f"{t:%Y-%m-%d %H:%M %Z}"),
    "milliseconds": ("time", lambda t: int(1000 * t.timestamp())),
    "spreadsheet numbers": ("time", lambda t: f"{serial(t):.5f}"),
    "range": ("time", lambda t: f"{t:%d.%m.%Y %H:%M} - {later(t, 60):%d.%m.%Y %H:%M}"),
    "tight range": ("time", lambda t: f"{t:%d.%m.%Y %H:%M}-{ending(t)}"),
    "start and end": ("to;from", lambda t: f"{later(t, 60):%F %R};{t:%F %R}"),
    "ends": ("EndTime", lambda t: f"{later(t, 60):%F %R}"),
    "ends by title": ("Hour ending prices\ntime", lambda t: f"{later(t, 60):%F %R}"),
    "ends at 24:00": ("time", lambda t: f"{t:%F} {ending(t)}"),
    "ends at 00:00": ("date;hour ending", lambda t: f"{t:%F};{ending(t).replace('24', '00')}"),
    "hours from 0": ("date;hour", lambda t: f"{t:%F};{t.hour}"),
    "hours from 1": ("date;hour", lambda t: f"{t:%F};{t.hour + 1}"),
    "hours counted": ("date;hour", lambda t: f"{t:%F};{period(t)}"),
    "hour 25 inserted": ("date;hour", lambda t: f"{t:%F};{25 if t.fold else t.hour + 1}"),
    "hour 3B": ("date;hour", lambda t: f"{t:%F};{t.hour + 1}{'B' * t.fold}"),
    "hour ranges": ("date;hours", lambda t: f"{t:%F};{t:%H} - {(t.hour + 1) % 24:02}"),
    "shares of a day": ("date;time", lambda t: f"{int(serial(t))};{t.hour / 24:.6f}"),
    "date in parts": ("year;month;day;hour", lambda t: f"{t:%Y;%m;%d;%H}"),
    "utc by heading": ("time (UTC)", utc),
    "utc run together": ("HourUTC;HourDK", lambda t: f"{utc(t)};{t:%F %R}"),
    "utc by title": ("All times in UTC\ntime", utc),
    "zone by heading": ("time (Africa/Accra)", utc),
    "zone by column": ("time;timezone", lambda t: f"{utc(t)};Africa/Accra"),
    "offset by column": ("time;tz", lambda t: f"{t:%F %R;%Z}"),
}


@pytest.mark.parametrize("form", TIMES)
@pytest.mark.parametrize("first", [SPRING, AUTUMN])
def test_ways_to_write_a_time_across_a_clock_change(tmp_path, form, first):
    (heading, spell), rows = TIMES[form], series(first, 3)
    content = text(rows, f"{heading};price", lambda t, v: f"{spell(t)};{v}")
    assert_same(read(write(tmp_path, content)), rows)


@pytest.mark.parametrize("form", ["hour 25 inserted", "hours counted", "ends at 00:00"])
def test_hour_columns_newest_first(tmp_path, form):
    heading, spell = TIMES[form]
    content = text(ROWS[::-1], f"{heading};price", lambda t, v: f"{spell(t)};{v}")
    assert_same(read(write(tmp_path, content)), ROWS)


def test_newest_first_says_how_it_took_the_repeated_hour(tmp_path):
    (note,) = read(write(tmp_path, SAVED["newest first"])).notes
    assert "(2024-10-27), the upper row was taken as the later one" in note


def test_a_footer_may_state_the_clock(tmp_path):
    content = text(ROWS, line=lambda t, v: f"{utc(t)},{v}") + "\nAll times in UTC\n"
    reading = read(write(tmp_path, content))
    assert_same(reading, ROWS)
    assert 'read in UTC, as it says "All times in UTC"' in reading.notes[0]


@pytest.mark.parametrize("minutes", [5, 10, 15, 30])
def test_hour_and_interval_columns(tmp_path, minutes):
    rows = series(AUTUMN, 2, minutes)
    content = text(
        rows,
        "date,hour,interval,price",
        lambda t, v: f"{t:%F},{t.hour + 1},{t.minute // minutes + 1},{v}",
    )
    assert_same(read(write(tmp_path, content)), rows)


def test_times_with_a_dot(tmp_path):
    rows = series(minutes=5)
    content = text(rows, "dato;tid;pris", lambda t, v: f"{t:%d.%m.%Y;%H.%M};{v}")
    assert_same(read(write(tmp_path, content)), rows)


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
def test_a_row_a_day_with_a_column_for_each_pass_of_the_repeated_hour(tmp_path, first):
    rows = series(first, 3)
    labels = ["1", "2", "3A", "3B", *map(str, range(4, 25))]
    content = ["Delivery day," + ",".join(f"Hour {label}" for label in labels) + ",Baseload"]
    for day, steps in groupby(rows, lambda row: row[0].date()):
        held = {f"3{'AB'[t.fold]}" if t.hour == 2 else str(t.hour + 1): v for t, v in steps}
        content.append(f"{day}," + ",".join(str(held.get(x, "")) for x in labels) + ",77.7")
    assert_same(read(write(tmp_path, lines(*content))), rows)


def test_local_time_forced_to_24_rows_a_day(tmp_path):
    rows = series(SPRING, 212)
    forced = [local(*row) for row in rows if not row[0].fold]
    forced.insert(26, "2024-03-31 02:00,55.5")
    assert len(forced) == 24 * 212
    reading = read(write(tmp_path, lines("time,price", *forced)))
    assert_same(reading, [(t, rows[i - t.fold][1]) for i, (t, _) in enumerate(rows)])
    assert "left out 1 value in the hour that Europe/Berlin skips (2024-03-31)" in reading.notes[0]
    assert "only once (2024-10-27), so its values were used for both" in reading.notes[1]


@pytest.mark.parametrize("blank", ["", "-", "n/a", "NaN", "#N/A", "n/e"])
def test_marks_for_no_value_are_gaps(tmp_path, blank):
    content = text([*ROWS[:5], (ROWS[5][0], blank), *ROWS[6:]])
    assert_same(read(write(tmp_path, content)), [*ROWS[:5], (ROWS[5][0], np.nan), *ROWS[6:]])


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Berlin"])
def test_parquet(tmp_path, zone):
    times = pl.Series([time.astimezone(UTC) for time, _ in ROWS])
    times = times.dt.convert_time_zone(zone or "Europe/Berlin")
    frame = {"time": times if zone else times.dt.replace_time_zone(None)}
    pl.DataFrame(frame | {"price": [v for _, v in ROWS]}).write_parquet(tmp_path / "p.parquet")
    assert_same(read(tmp_path / "p.parquet"), ROWS)


def test_workbook_with_a_cover_and_a_sheet_a_day(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "p.xlsx") as book:
        book.add_worksheet("About").write_column(0, 0, ["Prices", "Made up for a test"])
        dated = book.add_format({"num_format": "dd/mm/yyyy hh:mm"})
        for day, steps in groupby(ROWS, lambda row: row[0].day):
            sheet = book.add_worksheet(f"Day {day}")
            sheet.write(0, 1, "Day-ahead prices")
            sheet.write_row(2, 1, ["Time", "Price"])
            for row, (time, value) in enumerate(steps, 3):
                sheet.write_datetime(row, 1, time.replace(tzinfo=None), dated)
                sheet.write(row, 2, value)
    assert_same(read(tmp_path / "p.xlsx"), ROWS)
    assert_same(read(tmp_path / "p.xlsx", sheet="day 26"), ROWS[:24])
