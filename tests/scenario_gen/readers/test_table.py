"""Tables that are not one series, such as lists of cases and scenarios."""

from datetime import UTC
from itertools import cycle

import polars as pl
import pytest

from scenario_gen.errors import DataError
from scenario_gen.forecasts.file_table import read_forecasts
from scenario_gen.history import read_history
from scenario_gen.paths.file_table import read_paths
from scenario_gen.prices import Prices
from scenario_gen.readers.table import parse_times, read_table
from tests.price_files import AUTUMN, BERLIN, series, text, write

ROWS = [(10, 1.5, "self_schedule"), (1200, 2.0, None), (25, 0.25, "bid_curves")]
CLEAN = "power,hours,name\n10,1.5,self_schedule\n1200,2,\n25,0.25,bid_curves\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        "My cases\n\n" + CLEAN + "\nChecked on a Monday\n",
    ],
    ids=["clean", "unicode text", "german", "title and footer"],
)
def test_cells_are_typed_in_the_files_own_dialect(tmp_path, content):
    table = read_table(write(tmp_path, content))
    assert (table.columns, table.rows()) == (["power", "hours", "name"], ROWS)


def test_each_scenario_passes_through_the_repeated_hour():
    times = [time for time, _ in series(AUTUMN)]
    column = pl.Series("time", [f"{time:%d.%m.%Y %R}" for time in times for _ in "ab"])
    found = parse_times(column, BERLIN, "paths.csv", within=pl.Series(["a", "b"] * len(times)))
    assert found.to_list() == [time.astimezone(UTC) for time in times for _ in "ab"]


def test_a_time_that_the_clock_skips_is_refused():
    with pytest.raises(DataError, match="row 2 of the data: the clock in Europe/Berlin skips"):
        parse_times(pl.Series(["2024-03-31 01:00", "2024-03-31 02:00"]), BERLIN, "paths.csv")


@pytest.mark.parametrize("above", ["", "Our warranty\n\n", "Year,2026\nRows,2\n"])
def test_headings_may_be_numbers(tmp_path, above):
    table = read_table(write(tmp_path, above + "Year,365,730\n1,0.98,0.97\n2,0.96,0.94\n"))
    assert (table.columns, table["730"].to_list()) == (["Year", "365", "730"], [0.97, 0.94])


def test_a_name_in_another_case_or_unicode_form_is_the_same_path_and_scenario(tmp_path):
    rows = series(AUTUMN)
    prices = Prices(timezone=BERLIN, day_ahead={"file": write(tmp_path, text(rows)).name})
    history = read_history(prices, prices.series(), tmp_path)
    names = cycle(["été", "ÉTÉ", "e\u0301te\u0301", "ｅ\u0301té"])
    for key, reader in (("path", read_paths), ("scenario", read_forecasts)):
        content = text(rows, f"{key},time,day_ahead", lambda t, v: f"{next(names)},{t:%F %R},{v}")
        found = reader(write(tmp_path, content, "paths.csv"), history)
        assert found[key].to_list() == [0] * len(rows)
