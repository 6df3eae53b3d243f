"""`sweep export` and the terminal show names, and never run them."""

import zipfile
from datetime import datetime
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from sweep.runs import exporting
from tests.reported import NAMES, named_run, say

READERS = {"parquet": pl.read_parquet, "csv": pl.read_csv, "xlsx": pl.read_excel}
FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =1+1", "\t=1+1", "a;=1+1"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return named_run(tmp_path_factory.mktemp("names"))


def has_formula(workbook):
    with zipfile.ZipFile(workbook) as parts:
        sheet = ElementTree.fromstring(parts.read("xl/worksheets/sheet1.xml"))
    return sheet.find(".//{*}f") is not None or sheet.find(".//{*}hyperlink") is not None


@pytest.mark.parametrize("table", ["results", "summary"])
@pytest.mark.parametrize("ending", READERS)
def test_each_format_holds_the_whole_table(run, tmp_path, table, ending):
    file = tmp_path / f"{table}.{ending}"
    say("export", run.path, "--table", table, "--to", file)
    expected = run.scan(table).collect()
    if ending == "csv":
        expected = expected.with_columns(pl.col("day_ahead_column").replace("=1+1", "'=1+1"))
    assert_frame_equal(READERS[ending](file).cast(expected.schema), expected)
    assert ending != "xlsx" or not has_formula(file)


def test_a_workbook_keeps_any_text_as_it_is(tmp_path):
    texts = [*FORMULAS[:4], "{=1+1}", "https://example.org", "<r></r></is><f>1+1</f><is><r></r>"]
    table = pl.DataFrame({"=2+2": texts})
    sweep.export(table, tmp_path / "a.xlsx")
    assert not has_formula(tmp_path / "a.xlsx")
    assert_frame_equal(pl.read_excel(tmp_path / "a.xlsx"), table)


@pytest.mark.parametrize("kind", [pl.String, pl.Categorical, pl.Enum(FORMULAS)])
def test_a_csv_marks_formulas_as_text_and_leaves_numbers_alone(tmp_path, kind):
    table = pl.DataFrame({"=2+2": pl.Series(FORMULAS, dtype=kind)}).with_columns(loss=-1.5)
    sweep.export(table, tmp_path / "a.csv")
    read = pl.read_csv(tmp_path / "a.csv")
    marked = ["'=1+1", "'+1+1", "'-1+1", "'@SUM(A1)", "' =1+1", "\t'=1+1", "a;'=1+1"]
    assert read.to_dict(as_series=False) == {"'=2+2": marked, "loss": [-1.5] * 7}


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_times_are_written_in_utc_if_they_have_a_zone(tmp_path, ending):
    noon = datetime(2025, 7, 1, 12)
    table = pl.DataFrame(
        {"naive": [noon], "local": [noon.replace(tzinfo=ZoneInfo("Europe/Berlin"))]}
    )
    sweep.export(table, file := tmp_path / f"a.{ending}")
    assert READERS[ending](file).row(0) == ("2025-07-01T12:00:00", "2025-07-01T10:00:00Z")


def test_a_refused_export_keeps_the_file_that_was_there(run, tmp_path, monkeypatch):
    monkeypatch.setattr(exporting, "SHEET_ROWS", 2)
    (file := tmp_path / "a.xlsx").write_text("mine")
    assert "use .parquet or .csv" in say("export", run.path, "--to", file, status=2)
    assert "end its name in" in say("export", run.path, "--to", tmp_path / "a.txt", status=2)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_terminal_shows_names_as_they_are(run):
    prices = run.path.parent / "prices.csv"
    for output in (
        say("show", run.path),
        say("sensitivity", run.path, "--levels"),
        say("inspect", prices, status=2),
    ):
        assert all(name in output for name in NAMES)
    assert NAMES[3] in say("inspect", prices, "--column", NAMES[3])
    assert "\x1b" not in say("cashflow", run.path, "--case", "\x1b]0;title\x07", status=2)
