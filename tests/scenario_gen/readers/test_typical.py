"""Values with no dates, and weather of another year laid over the period by calendar day."""

from datetime import date, datetime, timedelta, timezone

import numpy as np
import pytest

from scenario_gen.errors import DataError
from scenario_gen.history import read_history
from scenario_gen.prices import Prices
from scenario_gen.readers.source import Source
from scenario_gen.renewables.sources import SolarFromWeather
from scenario_gen.role import METERED
from tests.price_files import BERLIN, assert_same, read, series, text, write

WINTER = timezone(timedelta(hours=1))


def code(time):
    """A value that shows its month, day and hour in standard time."""
    return float(f"{time.astimezone(WINTER):%m%d.%H}")


def year(number, zone="Etc/GMT-1"):
    days = (date(number + 1, 1, 1) - date(number, 1, 1)).days
    return [(time, code(time)) for time, _ in series(f"{number}-01-01", days, zone=zone)]


def dated(rows):
    return text(rows, "time,output", lambda t, v: f"{t.isoformat()},{v}")


def laid(folder, source, first, days):
    rows = series(first, days)
    prices = Prices(timezone=BERLIN, day_ahead={"file": write(folder, text(rows)).name})
    market = read_history(prices, prices.series() | {"solar": (source, METERED)}, folder)
    return [time for time, _ in rows], market.period("solar"), market.notes


def leap_day_as_28th(time):
    return code(time) - (int(code(time)) == 229)


YEARS = {
    "bare values": lambda: "\n".join(str(value) for _, value in year(2019)),
    "numbered, with totals": lambda: (
        "Month,Day,Hour,output\n"
        + "".join(f"{t.month},{t.day},{t.hour},{v}\n" for t, v in year(2019))
        + "Totals,,,99999\n"
    ),
    "another year in UTC": lambda: dated(year(2019, "UTC")),
    "months of several years": lambda: dated(
        [
            row
            for month in range(1, 13)
            for row in year(2010 + month, "UTC")
            if row[0].month == month
        ]
    ),
}


@pytest.mark.parametrize("form", YEARS)
def test_each_calendar_day_gets_its_own_values(tmp_path, form):
    source = Source(file=write(tmp_path, YEARS[form](), "sun.csv").name, typical_year=True)
    times, values, notes = laid(tmp_path, source, "2023-12-30", 100)
    expected = [leap_day_as_28th(time) for time in times]
    if form == "months of several years":  # February is that of 2012, with its 29th but an hour
        expected = [code(time) for time in times]
    np.testing.assert_allclose(values, expected)
    assert any("This weather is not that of the prices" in note for note in notes)


def test_a_leap_day_is_kept_or_left_out_as_the_period_needs(tmp_path):
    source = Source(file=write(tmp_path, dated(year(2020)), "sun.csv").name, typical_year=True)
    for first in ("2023-02-27", "2024-02-27"):
        times, values, _ = laid(tmp_path, source, first, 4)
        assert values.tolist() == [code(time) for time in times]


def test_another_year_is_never_used_unasked(tmp_path):
    source = Source(file=write(tmp_path, dated(year(2019)), "sun.csv").name)
    with pytest.raises(DataError, match=r"no day in common.*set typical_year = true"):
        laid(tmp_path, source, "2024-06-01", 2)


@pytest.mark.parametrize("air_is_typical", [True, False])
def test_weather_of_several_years_makes_one_output(tmp_path, air_is_typical):
    write(tmp_path, dated([(t, v / 2) for t, v in year(2019)]), "sun.csv")
    write(tmp_path, dated([(t, 25) for t, _ in year(2024)]), "air.csv")
    sun, air = (
        Source(file="sun.csv", typical_year=True),
        Source(file="air.csv", typical_year=air_is_typical),
    )
    times, values, _ = laid(tmp_path, SolarFromWeather((sun,), air, 45, 0), "2024-02-27", 5)
    np.testing.assert_allclose(values, [leap_day_as_28th(time) / 2000 for time in times])


def test_values_with_no_dates_from_a_start(tmp_path):
    rows = series("2023-01-01", 365)
    rows[7] = (rows[7][0], np.nan)
    file = write(tmp_path, "\n".join(str(v).replace("nan", "") for _, v in rows))
    assert_same(read(file, start=date(2023, 1, 1)), rows)
    assert_same(read(file, None, start=datetime(2023, 1, 1, tzinfo=WINTER)), rows)
    with pytest.raises(DataError, match="has dates of its own; remove `start`"):
        read(write(tmp_path, text(series())), start=date(2023, 1, 1))


def test_typical_prices_take_the_studys_dates(tmp_path):
    source = {"file": write(tmp_path, YEARS["bare values"]()).name, "typical_year": True}
    prices = Prices(timezone=BERLIN, day_ahead=source, start="2030-10-26", end="2030-10-28")
    values = read_history(prices, prices.series(), tmp_path).period("day_ahead")
    assert values.tolist() == [code(time) for time, _ in series("2030-10-26", 3)]
