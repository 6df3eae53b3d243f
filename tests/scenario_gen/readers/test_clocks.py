"""Whatever a file says of its clock is used, and columns of times that disagree are refused."""

from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import pytest

from scenario_gen.errors import DataError
from tests.price_files import (
    AUTUMN,
    BERLIN,
    SPRING,
    assert_same,
    later,
    period,
    read,
    series,
    text,
    write,
)


def on(zone, time, minutes=0):
    return f"{later(time, minutes).astimezone(ZoneInfo(zone)):%F %R}"


SAID = {
    "run together": ("UTCIntervalStart", lambda t: on("UTC", t)),
    "in capitals": ("GMTINTERVALEND", lambda t: on("UTC", t, 60)),
    "at the end": ("DeliveryStartEET", lambda t: on("Europe/Athens", t)),
    "in words": ("Time (Pacific Time)", lambda t: on("America/Los_Angeles", t)),
    "by its offset": ("time (UTC+09:00)", lambda t: on("Asia/Tokyo", t)),
    "in a comment": ("# when in UTC; other in Asia/Tokyo\nwhen", lambda t: on("UTC", t)),
    "in a second header": ("time\n(hour ending)", lambda t: on(BERLIN, t, 60)),
    "an unnamed column": ("time;x", lambda t: f"{on('UTC', t)};GMT"),
    "a column in Polish": ("czas;strefa", lambda t: f"{t:%F %R;%Z}"),
    "a column of hours ahead": (
        "time;utc_offset", lambda t: f"{t:%F %R};{t.utcoffset() // timedelta(hours=1)}",
    ),
    "a column beside hours": (
        "day;hour;Zeitzone", lambda t: f"{t.astimezone(UTC):%F;%H};UTC",
    ),
    "a zone for each end": (
        "Datum;von;Zeitzone von;bis;Zeitzone bis", lambda t: f"{t:%F;%R;%Z};{later(t, 60):%R;%Z}",
    ),
    "ends in UTC beside local ones": (
        "Interval;GMTIntervalEnd", lambda t: f"{on(BERLIN, t, 60)};{on('UTC', t, 60)}",
    ),
    "local ends beside UTC ones": (
        "time_utc;Hour Ending", lambda t: f"{on('UTC', t, 60)};{on(BERLIN, t, 60)}",
    ),
    "ends that say so once": ("time;end", lambda t: f"{on(BERLIN, t, 60)};{on(BERLIN, t, 60)}"),
    "an hour's number beside its end": (
        "time;HE", lambda t: f"{on(BERLIN, t, 60)};{t.hour + 1}",
    ),
    "an hour's number beside its start": ("time;hour", lambda t: f"{t:%F %R};{t.hour + 1}"),
    "a date and an hour on each clock": (
        "Date;Hour;Date (UTC);Hour (UTC)", lambda t: f"{t:%F;%H};{t.astimezone(UTC):%F;%H}",
    ),
    "a local column": ("time;local time", lambda t: f"{on('UTC', t)};{on(BERLIN, t)}"),
    "another market's local time": (
        "start_utc;start", lambda t: f"{on('UTC', t)};{on('America/Denver', t)}",
    ),
    "a time of publication": (
        "time;as of (UTC)", lambda t: f"{t.isoformat()};{t - timedelta(1):%F} 11:00",
    ),
    "a letter for each pass": ("time", lambda t: f"{t:%F %H}{'AB'[t.fold] * (t.hour == 2)}:00"),
    "Japanese": ("日時", lambda t: f"{t.year}年{t.month}月{t.day}日 {t.hour}時00分"),
    "Korean": ("일시", lambda t: f"{t:%Y. %m. %d.} {'오후' if t.hour > 11 else '오전'} {t:%I:%M}"),
    "Polish months": (
        "czas", lambda t: f"{t:%d %b %Y %R}".replace("Oct", "paź").replace("Apr", "kwietnia"),
    ),
}  # fmt: skip


@pytest.mark.parametrize("form", SAID)
@pytest.mark.parametrize("first", [SPRING, AUTUMN])
def test_what_a_file_says_is_used(tmp_path, form, first):
    (heading, spell), rows = SAID[form], series(first, 3)[5:]
    header = heading.replace("\n(", ";price\n(") + (";" if "\n(" in heading else ";price")
    content = text(rows, header, lambda t, v: f"{spell(t)};{v}")
    keys = {"time_column": "time"} if "as of" in heading else {}
    assert_same(read(write(tmp_path, content), **keys), rows)


def test_columns_that_disagree_are_refused_until_the_study_says_which_to_trust(tmp_path):
    rows = series()
    content = text(rows, "time,start (UTC),price", lambda t, v: f"{t:%F %R},{on('UTC', t)},{v}")
    file = write(tmp_path, content)
    assert_same(read(file, "America/Chicago"), rows)
    with pytest.raises(DataError, match=r'line 2: column "start \(UTC\)" says "2024-01-14 23:00"'):
        read(file, "America/Chicago", time_column="time")
    with pytest.raises(DataError, match="the interval starts at 2024-01-14 22:00 UTC"):
        read(file, time_column="time", stamps="end")
    trusted = read(file, time_column="time", stamps="start", timezone="UTC")
    assert trusted.start_s == rows[0][0].timestamp() + 3600
    assert 'column "start (UTC)" says' in trusted.notes[0]


def test_times_in_utc_are_caught_by_the_local_periods_beside_them(tmp_path):
    rows = series("2024-07-15", minutes=30, zone="Europe/London")
    content = text(rows, "time,period,price", lambda t, v: f"{on('UTC', t)},{period(t, 30)},{v}")
    file = write(tmp_path, content)
    with pytest.raises(DataError, match=r'column "period" says "1", but .* 2024-07-14 23:00 BST'):
        read(file, "Europe/London")
    assert_same(read(file, "Europe/London", timezone="UTC"), rows)


def test_one_row_that_disagrees_is_named(tmp_path):
    rows = series()
    wrong = rows[30][0]
    content = text(
        rows,
        "start (UTC),start (CET),price",
        lambda t, v: f"{on('UTC', t)},{on(BERLIN, t, 60 * (t == wrong))},{v}",
    )
    with pytest.raises(DataError, match=r'line 32: column "start \(CET\)"'):
        read(write(tmp_path, content))


def test_cet_on_every_row_of_a_summer_is_in_doubt(tmp_path):
    rows = series("2024-07-15")
    file = write(tmp_path, text(rows, "time,zone,price", lambda t, v: f"{t:%F %R},CET,{v}"))
    with pytest.raises(DataError, match="may or may not follow summer time"):
        read(file)
    assert_same(read(file, timezone=BERLIN), rows)


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("old_clock_in", [(), (3,), (10,), (3, 10)])
def test_ends_may_be_on_either_clock_at_either_change(tmp_path, minutes, old_clock_in):
    rows = series(SPRING, 213, minutes)

    def line(time, value):
        old = time.month in old_clock_in
        return f"{time + timedelta(minutes=minutes) if old else later(time, minutes):%F %R},{value}"

    reading = read(write(tmp_path, text(rows, "ending,price", line)))
    assert_same(reading, rows)
    assert not reading.notes


@pytest.mark.parametrize("by_number", [True, False])
def test_blocks_of_a_day_that_starts_the_evening_before(tmp_path, by_number):
    ranges = [f"{(4 * n - 1) % 24:02}:00-{4 * n + 3:02}:00" for n in range(6)]
    labels = range(1, 7) if by_number else ranges
    hours = series(SPRING, 3, zone="Europe/London")[23:-1]
    rows = [(t, 10.0 * later(t, 60).day + (t.hour + 1) % 24 // 4) for t, _ in hours]
    lines = {f"{later(t, 60):%F},{labels[int(v % 10)]},{v}": None for t, v in rows}
    file = write(tmp_path, "\n".join(["EFA Date,EFA,price", *lines]))
    assert_same(read(file, "Europe/London"), rows)


def test_quarters_of_the_hour_under_any_name_are_noted(tmp_path):
    rows = series(minutes=15)
    line = lambda t, v: f"{t:%F};{t.hour + 1};{t.minute // 15 + 1};{v}"  # noqa: E731
    reading = read(write(tmp_path, text(rows, "Nap;Óra;Negyed;Ár", line)))
    assert_same(reading, rows)
    assert '"Negyed" was read as the quarter of the hour' in reading.notes[0]
