"""Real files as their publishers serve them, against `expected.csv` or a plain second reading."""

import csv
import json
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import fastexcel
import numpy as np
import pytest
from click.testing import CliRunner

from scenario_gen.errors import DataError
from scenario_gen.readers.cache import shared_reads
from sweep.cli.commands.inspect import command
from tests.price_files import assert_same, read

MADRID = ZoneInfo("Europe/Madrid")


@pytest.fixture
def downloads(data):
    return data / "downloads"


def cells(file, delimiter=","):
    return list(csv.reader(file.read_text("utf-8-sig").splitlines(), delimiter=delimiter))


def by_instant(reading):
    step_s = 60 * reading.step_minutes
    known = np.flatnonzero(~np.isnan(reading.values))
    return {reading.start_s + step_s * int(step): reading.values[step] for step in known}


def evenly(first, values, minutes=60):
    start = datetime.fromisoformat(first)
    return [(start + timedelta(minutes=minutes * i), float(v)) for i, v in enumerate(values)]


def omie_spain(raw, wanted_day=lambda day: True):
    """Spain's prices by instant. OMIE counts hours from midnight, through any clock change."""
    rows = [line.split(";") for line in raw.decode().splitlines() if line.startswith("20")]
    return {
        datetime(*map(int, row[:3]), tzinfo=MADRID).timestamp() + 3600 * (int(row[3]) - 1): (
            float(row[5])
        )
        for row in rows
        if row[5].strip() and wanted_day("".join(row[:3]))
    }


def members(file):
    """By name, each file's highest version."""
    with zipfile.ZipFile(file) as archive:
        return {name.split(".")[0]: archive.read(name) for name in sorted(archive.namelist())}


def test_inspect_matches_every_expected_row(downloads):
    expected = list(csv.DictReader((downloads / "expected.csv").read_text("utf-8").splitlines()))
    assert len(expected) >= 18
    for row in expected:
        options = [f"--{key}={row[key]}" for key in ("column", "node") if row[key]]
        result = CliRunner().invoke(command, [str(downloads / row["file"]), *options, "--json"])
        found = json.loads(result.stdout)
        figures = {key: float(row[key]) for key in ("step_minutes", "steps", "first", "last")}
        wanted = figures | {"start": row["start"], "timezone": row["timezone"], "missing": 0}
        assert {key: found[key] for key in wanted} == wanted, row["file"]
        assert found["mean"] == pytest.approx(float(row["mean"]), abs=6e-5), row["file"]


def test_energy_charts_wrong_offsets_are_mended_and_reported(downloads):
    (file,) = (downloads / "energy_charts").iterdir()
    reading = read(file, None)
    assert_same(reading, evenly("2022-12-31T23:00Z", [row[1] for row in cells(file)[2:]], 15))
    (note,) = reading.notes
    assert "line 5391: 12 rows with a UTC offset that is wrong" in note
    assert "2023-02-26, 2023-09-29" in note


def test_entsoe_dashes_are_missing_values(downloads):
    (file,) = (downloads / "entsoe_old").glob("DE-LU*")
    reading = read(file, None)
    values = ["nan" if row[1] == "-" else row[1] for row in cells(file)[1:]]
    assert_same(reading, evenly("2023-12-31T23:00Z", filter(None, values)))
    assert "blank from 2024-10-04 00:00 CEST" in reading.notes[0]


def test_entsoe_hours_of_one_year_join_quarter_hours_of_the_next(downloads):
    hourly, quarterly = (
        [r[3] for r in cells(f)[1:]] for f in sorted(downloads.glob("entsoe_new/*"))
    )
    reading = read(downloads / "entsoe_new" / "*.csv", None)
    assert_same(reading, evenly("2023-12-31T23:00Z", [*np.repeat(hourly, 4), *quarterly], 15))


def test_ercot_workbook_with_months_before_the_market_opened(downloads):
    file = downloads / "ercot" / "RTM_2010.xlsx"
    book = fastexcel.read_excel(file)
    rows = [row for row in book.load_sheet(book.sheet_names[-1]).to_polars().rows() if row[0]]
    prices = [row[6] for row in rows if row[4:6] == ("LZ_NORTH", "LZ")]
    assert_same(read(file, None, node="LZ_NORTH"), evenly("2010-12-01T06:00Z", prices, 15))


def test_gridstatus_missing_day_stays_missing(downloads):
    file = downloads / "gridstatus" / "isone_rt_lmp_data.csv"
    reading = read(file, None)
    rows = cells(file)[1:]
    assert by_instant(reading) == {
        datetime.fromisoformat(r[1]).timestamp(): float(r[6]) for r in rows
    }
    assert (np.isnan(reading.values).sum(), reading.timezone) == (24, "America/New_York")


def test_nord_pool_workbook_agrees_with_its_csv(downloads):
    file = downloads / "nordpool" / "elspot-prices_2018_hourly_eur.csv"
    prices = [row[15].replace(",", ".") for row in cells(file, ";")[1:] if row[15]]
    for each in (file, file.with_suffix(".xls")):
        assert_same(read(each, None, node="Tromsø"), evenly("2017-12-31T23:00Z", prices))


def test_nyiso_days_join(downloads):
    file = downloads / "nyiso" / "20170720damlbmp_zone.csv"
    prices = [row[3] for row in cells(file) if row[1] == "NORTH"]
    assert_same(read(file, None, node="NORTH"), evenly("2017-07-20T04:00Z", prices))
    assert len(by_instant(read(file.with_name("*.csv"), None, node="NORTH"))) == 23 + 24 + 25


def test_pjm_real_time_price_is_the_total(downloads):
    file = downloads / "pjm" / "rt_hrl_lmps.csv"
    prices = [row[9] for row in cells(file) if row[3] == "OHIO HUB"]
    assert_same(read(file, None, node="ohio hub"), evenly("2025-05-01T04:00Z", prices))


def test_smard_dashes_and_other_countries(downloads):
    (file,) = (downloads / "smard").iterdir()
    prices = [row[4].replace(".", "").replace(",", ".") for row in cells(file, ";")[1:]]
    assert_same(read(file, None, node="Belgien"), evenly("2023-12-31T23:00Z", prices))
    with pytest.raises(DataError, match="every cell is blank"):
        read(file, None, node="DE/AT/LU")


def test_every_loose_omie_file(downloads):
    files = list(downloads.glob("omie/marginal*.[0-9]"))
    assert len(files) >= 10
    for file in files:
        assert by_instant(read(file, None, node="Spain")) == omie_spain(file.read_bytes()), file


def test_omie_year_of_days(downloads):
    file = downloads / "omie" / "marginalpdbc_2019.zip"
    assert by_instant(read(file, None, node="Spain")) == omie_spain(
        b"\n".join(members(file).values())
    )


@pytest.mark.parametrize(("year", "with_evenings"), [(2018, [1]), (2019, [1, 2])])
def test_omie_intraday_sessions_and_their_evenings(downloads, year, with_evenings):
    file = downloads / "omie" / f"marginalpibc_{year}.zip"
    files = members(file)
    asked = [*((n, False) for n in range(1, 7)), *((n, True) for n in with_evenings)]
    with shared_reads():
        for session, evening in asked:
            expected = {}
            for name, raw in files.items():
                if int(name[-2:]) == session:
                    other = name[-10:-2].__ne__
                    expected |= omie_spain(raw, other if evening else name[-10:-2].__eq__)
            reading = read(file, None, node="Spain", session=session, evening_before=evening)
            assert by_instant(reading) == expected, (session, evening)
        with pytest.raises(DataError, match=r"set `session` to one of \[1, 2, 3, 4, 5, 6\]"):
            read(file, None, node="Spain")
        with pytest.raises(DataError, match="no hours of the evening before in session 3"):
            read(file, None, node="Spain", session=3, evening_before=True)


def test_omie_daily_report_in_quarter_hours(downloads):
    (file,) = downloads.glob("omie/INT_PBC*")
    line = next(x for x in file.read_bytes().splitlines() if b"sistema portugu" in x)
    prices = line.replace(b",", b".").split(b";")[1:97]
    assert_same(read(file, None, node="Portugal"), evenly("2025-09-30T22:00Z", prices, 15))


def test_pvgis_columns_are_hours_of_utc(downloads):
    (file,) = (downloads / "pvgis").iterdir()
    header, *rows = (row for row in cells(file) if len(row) == 8)
    for index, column in enumerate(header[1:7], 1):
        reading = read(file, "Europe/Madrid", column=column)
        assert_same(reading, evenly("2023-01-01T00:00Z", [row[index] for row in rows]))


def test_quoted_lines_with_merged_and_missing_hours(downloads):
    (file,) = (downloads / "quoted_lines").iterdir()
    with pytest.raises(DataError, match="does not say which clock"):
        read(file, None, column="DA_price")
    reading = read(file, "America/Chicago", column="DA_price")
    expected = {}
    for stamp, _, price, *_ in (row[0].split(",") for row in cells(file)[1:]):
        time = datetime.fromisoformat(stamp).replace(tzinfo=ZoneInfo("America/Chicago"))
        expected |= {time.replace(fold=fold).timestamp(): float(price) for fold in (0, 1)}
    assert by_instant(reading) == expected
    (missing,) = reading.start_s + 3600 * np.flatnonzero(np.isnan(reading.values))
    assert missing == datetime(2022, 12, 1, 6, tzinfo=UTC).timestamp()
    assert "there only once (2022-11-06, 2023-11-05, 2024-11-03, 2025-11-02)" in reading.notes[0]
