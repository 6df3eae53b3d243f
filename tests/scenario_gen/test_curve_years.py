"""Price curves of 8,760 hours a year, in the layouts that their models write."""

from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

from scenario_gen.errors import DataError
from scenario_gen.history import read_history
from scenario_gen.prices import Prices

YEARS = 2031, 2032, 2033
PRICES = {year: 1000.5 * (year - 2030) + np.arange(8760) // 24 for year in YEARS}
"""A price tells its year, and its day among 365."""
TIME = pl.col("time").dt


def stamped(without):
    times = pl.datetime_range(datetime(2031, 1, 1), datetime(2033, 12, 31, 23), "1h", eager=True)
    kept = times.alias("time").to_frame().filter(~without)
    return kept.with_columns(price=np.concatenate([*PRICES.values()]))


NO_LEAP_DAY = stamped((TIME.month() == 2) & (TIME.day() == 29))
COUNTED = NO_LEAP_DAY.select(
    Year=TIME.year(), Hour=pl.int_range(pl.len()) % 8760 + 1, Price="price"
)
ACROSS = pl.DataFrame({"Hour": np.arange(1, 8761), **{str(y): own for y, own in PRICES.items()}})


def noons(folder, table, **keys):
    table.write_csv(folder / "curve.csv")
    prices = Prices(timezone="Etc/GMT-1", day_ahead={"file": "curve.csv"}, **keys)
    history = read_history(prices, prices.series(), folder)
    return dict(zip(history.calendar.days, history.clock("day_ahead")[:, 12], strict=True)), history


@pytest.mark.parametrize("table", [NO_LEAP_DAY, COUNTED, ACROSS])
def test_the_28th_stands_in_for_29_february(tmp_path, table):
    noon, history = noons(tmp_path, table)
    days = date(2032, 2, 28), date(2032, 2, 29), date(2032, 3, 1), date(2033, 12, 31)
    assert [noon[day] for day in days] == [2059, 2059, 2060, 3365.5]
    assert len(noon) == 1096 and "stands in for 2032-02-29" in " ".join(history.notes)


def test_a_leap_year_may_end_a_day_early_or_have_all_its_hours(tmp_path):
    noon, _ = noons(tmp_path, stamped(TIME.ordinal_day() == 366))
    assert (noon[date(2032, 2, 29)], noon[date(2032, 12, 31)]) == (2060, 2365)
    last = pl.DataFrame({"Hour": np.arange(8761, 8785), "2032": 7.0})
    noon, _ = noons(tmp_path, pl.concat([ACROSS, last], how="diagonal"))
    assert [noon[date(*day)] for day in ((2032, 2, 29), (2032, 12, 31))] == [2060, 7]


def test_other_gaps_and_hours_beyond_the_year_are_refused(tmp_path):
    with pytest.raises(DataError, match="2031-12-31"):
        noons(tmp_path, NO_LEAP_DAY.filter(TIME.date() != date(2031, 12, 31)))
    with pytest.raises(DataError, match=r"line 8761.*no hour of a year"):
        noons(tmp_path, COUNTED.with_columns(pl.col("Hour").replace(8760, 8770)))
    assert date(2032, 2, 29) not in noons(tmp_path, NO_LEAP_DAY, gaps="skip_days")[0]
