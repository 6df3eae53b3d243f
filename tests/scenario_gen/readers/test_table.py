"""Tables that are not one series, such as lists of cases and scenarios."""

from datetime import UTC

import polars as pl
import pytest

from scenario_gen.errors import DataError
from scenario_gen.readers.table import parse_times, read_table
from tests.price_files import AUTUMN, BERLIN, series, write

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
