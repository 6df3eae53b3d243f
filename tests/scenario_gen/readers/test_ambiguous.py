"""What cannot be known from a file is asked for, and what is wrong with it is named."""

import re

import pytest

from scenario_gen.errors import DataError
from tests.price_files import AUTUMN, assert_same, later, local, read, series, text, write

ROWS = series("2024-02-03")
CLEAN = text(ROWS)


def refusal(file, *arguments, **keys):
    with pytest.raises(DataError) as caught:
        read(file, *arguments, **keys)
    return str(caught.value)


ASKED = {
    "day or month first": (
        text(ROWS, line=lambda t, v: f"{t:%d/%m/%Y %R},{v}"),
        'set date_order = "day_first" (03 February 2024) or "month_first" (02 March 2024)',
        {"date_order": "day_first"},
    ),
    "several columns": (
        text(ROWS, "time,rt,da", lambda t, v: f"{local(t, 9.5)},{v}"),
        'set `column` to one of "rt", "da"',
        {"column": "DA"},
    ),
    "an empty column beside a full one": (
        text(ROWS, "time,da,rt", lambda t, v: f"{local(t, '')},{v}"),
        '(1 empty); set `column` to one of "rt"',
        {"column": "rt"},
    ),
    "twin columns": (
        text(ROWS, "time,price,price", lambda t, v: f"{local(t, 9.5)},{v}"),
        '"price (1)", "price (2)"',
        {"column": "price (2)"},
    ),
    "several nodes": (
        text(ROWS, "time,price,where", lambda t, v: f"{local(t, 9.5)},East\n{local(t, v)},West"),
        'set `node` to one of "East", "West"',
        {"node": "west"},
    ),
    "tables side by side": (
        text(
            ROWS, "start,load,time,price", lambda t, v: f"{local(later(t, 600), 9)},{local(t, v)}"
        ),
        'set `time_column` to the one that tells when each interval starts: "start", "time"',
        {"time_column": "time"},
    ),
    "times that look like ends": (
        text(ROWS, line=lambda t, v: local(later(t, 60), v)),
        'set stamps = "end"',
        {"stamps": "end"},
    ),
    "offsets that look like ends": (
        text(ROWS, line=lambda t, v: f"{later(t, 60).isoformat()},{v}"),
        'set stamps = "end"',
        {"stamps": "end"},
    ),
    "midnight last": (
        text(ROWS, line=lambda t, v: f"{t:%F} {later(t, 60):%R},{v}"),
        "line 25: midnight comes last in its day",
        {"stamps": "end"},
    ),
    "hour 0 last": (
        text(ROWS, "date,hour,price", lambda t, v: f"{t:%F},{later(t, 60).hour},{v}"),
        "line 25: midnight comes last in its day",
        {"stamps": "end"},
    ),
    "a zone that is no offset": (
        text(ROWS, "time,price,timezone", lambda t, v: f"{local(t, v)},Mitteleuropa"),
        '"Mitteleuropa" in column "timezone" is not a UTC offset; set the file\'s `timezone`',
        {"timezone": "Europe/Berlin"},
    ),
}


@pytest.mark.parametrize("case", ASKED)
def test_the_message_names_the_key_and_the_key_settles_it(tmp_path, case):
    content, message, keys = ASKED[case]
    file = write(tmp_path, content)
    assert message in refusal(file)
    assert_same(read(file, **keys), ROWS)


def test_no_time_zone(tmp_path):
    file = write(tmp_path, CLEAN)
    assert "does not say which clock its times are on; set `timezone`" in refusal(file, None)
    assert "did you mean Europe/Berlin?" in refusal(file, "berlin")
    assert_same(read(file, "America/Chicago", timezone="europe/berlin"), ROWS)


def test_standard_time_in_summer(tmp_path):
    rows = series("2024-07-15", zone="Etc/GMT+5")
    file = write(tmp_path, text(rows, "time (EST),price"))
    assert "may or may not follow summer time" in refusal(file, "America/New_York")
    assert_same(read(file, "America/New_York", timezone="Etc/GMT+5"), rows)


def test_a_mark_for_decimals_or_thousands(tmp_path):
    file = write(tmp_path, text(ROWS, "time;price", lambda t, v: f"{t:%F %R};1.234"))
    assert 'set decimal = "." or decimal = ","' in refusal(file)
    assert set(read(file, decimal=".").values) == {1.234}
    assert set(read(file, decimal=",").values) == {1234}


def with_line(number, line, content=CLEAN):
    lines = content.splitlines()
    return "\n".join([*lines[: number - 1], line, *lines[number:]])


BROKEN = {
    "empty": ("", "it is empty"),
    "header alone": ("time,price\n", "has no rows of data"),
    "web page": ("<!DOCTYPE html><html>Sign in</html>", "it is a web page"),
    "binary": (bytes(range(256)), "not a text file"),
    "cut archive": (b"PK\x03\x04 and no more", "cannot be unpacked"),
    "cut parquet": (b"PAR1 and no more", "damaged Parquet file"),
    "word for a price": (with_line(7, "2024-02-03 05:00,4O.5"), 'line 7: "4O.5" .* not a number'),
    "infinity": (with_line(7, "2024-02-03 05:00,inf"), 'line 7: "inf" .* not a number'),
    "two decimal marks": (with_line(7, '2024-02-03 05:00,"40,5"'), "line 7: .* another decimal"),
    "bare decimal comma": (with_line(7, "2024-02-03 05:00,40,5"), "line 7 has more cells"),
    "open quote": (with_line(7, '2024-02-03 05:00,"40.5'), "line 7 opens a quote"),
    "no such day": (with_line(7, "2024-02-30 05:00,40.5"), 'line 7: "2024-02-30" is not a date'),
    "no time": (with_line(7, ",40.5"), "line 7: .* is not a date and time"),
    "column too narrow": (with_line(7, "########,40.5"), "line 7: .* is not a date and time"),
    "off the steps": (with_line(7, "2024-02-03 05:07,40.5"), "line 7: its time is off the 60-"),
    "a time twice": (with_line(7, "2024-02-03 04:00,40.5"), r"\(prices.csv, line 6\) and 40.5"),
    "daily": (text(series(days=9)[::24]), "no time of day, and prices must be hourly or finer"),
    "five-hourly": (text(ROWS[::5]), "steps of 300 minutes"),
    "by the minute": (text(series(days=1, minutes=1)), "steps of 1 minutes"),
    "second table": (with_line(26, "time,load"), 'line 26 starts another table.*"load"'),
    "columns swapped midway": (
        with_line(26, "time,b,price", text(ROWS, "time,price,b", lambda t, v: local(t, v) + ",x")),
        "line 26 starts another table",
    ),
    "half converted by a spreadsheet": (
        text(
            series("2024-03-11", 4),
            line=lambda t, v: f"{t:%Y-%d-%m %R},{v}" if t.day < 13 else f"{t:%d/%m/%Y %R},{v}",
        ),
        "spreadsheet has probably swapped their day and month",
    ),
    "repeated hour out of order": (
        text(sorted(series(AUTUMN), key=lambda row: row[1])),
        "no telling which is which",
    ),
    "another zone's clock change": (
        text(series("2024-11-02", zone="America/New_York")),
        "If this is the night the clocks go back, check `timezone`",
    ),
}


@pytest.mark.parametrize("case", BROKEN)
def test_a_defect_is_named(tmp_path, case):
    content, message = BROKEN[case]
    found = refusal(write(tmp_path, content))
    assert "prices.csv" in found
    assert re.search(message, found), found


def test_keys_that_do_not_fit_are_refused(tmp_path):
    file = write(tmp_path, CLEAN)
    assert 'has no column "prize"; set `column` to one of "price"' in refusal(file, column="prize")
    assert 'has no node "DK1"' in refusal(file, node="DK1")
    assert "is not a workbook" in refusal(file, sheet="2024")
    assert "has no intraday sessions" in refusal(file, session=1)
    assert 'did you mean "prices.csv"?' in refusal(file.with_name("price.csv"))


def test_a_placeholder_is_pointed_out(tmp_path):
    (note,) = read(write(tmp_path, with_line(7, "2024-02-03 05:00,-9999"))).notes
    assert "holds -9999 at 2024-02-03 05:00 CET" in note
