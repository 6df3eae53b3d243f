"""From files to whole market days: clock changes, steps, periods and gaps."""

from datetime import UTC, date

import numpy as np
import pytest

from scenario_gen.errors import DataError
from scenario_gen.history import read_history
from scenario_gen.prices import Prices
from scenario_gen.readers.source import Source
from scenario_gen.role import Role
from tests.price_files import AUTUMN, BERLIN, SPRING, local, series, text, write

WEEK = series(days=7)


def tidy(time, value):
    return f"{time.astimezone(UTC):%FT%TZ},{value}"


def history(folder, day_ahead, real_time=None, **keys):
    files = {
        name: {"file": write(folder, text(rows, line=tidy), f"{name}.csv").name}
        for name, rows in (("day_ahead", day_ahead), ("real_time", real_time))
        if rows
    }
    prices = Prices(**{"timezone": BERLIN, **files, **keys})
    return read_history(prices, prices.series(), folder)


def values(rows):
    return [value for _, value in rows]


def days(market):
    return [day.day for day in market.calendar.days]


@pytest.mark.parametrize("minutes", [5, 10, 15, 20, 30, 60])
@pytest.mark.parametrize(("first", "hours"), [(SPRING, 23), (AUTUMN, 25)])
def test_days_follow_the_markets_clock(tmp_path, minutes, first, hours):
    rows = series(first, 3, minutes)
    market = history(tmp_path, rows)
    grid = market.grid("day_ahead")
    assert (np.diff(grid.bounds) * minutes / 60).tolist() == [24, hours, 24]
    assert grid.start_s.tolist() == [time.timestamp() for time, _ in rows]
    assert (market.period("day_ahead").tolist(), market.notes) == (values(rows), ())


@pytest.mark.parametrize("minutes", [5, 15, 30])
def test_hourly_day_ahead_beside_finer_real_time(tmp_path, minutes):
    hourly, finer = series(AUTUMN, 3), series(AUTUMN, 3, minutes, seed=1)
    market = history(tmp_path, hourly, finer)
    assert (market["day_ahead"].step_minutes, market["real_time"].step_minutes) == (60, minutes)
    by_hour = {time.timestamp(): value for time, value in hourly}
    spread = [value - by_hour[time.timestamp() // 3600 * 3600] for time, value in finer]
    assert market.period("real_time_spread").tolist() == spread


def test_coarser_real_time_is_repeated_and_says_so(tmp_path):
    market = history(tmp_path, series(minutes=15), series())
    np.testing.assert_array_equal(market.period("real_time"), np.repeat(values(series()), 4))
    assert "each 60-minute price was repeated over 15-minute steps" in market.notes[0]


def test_only_whole_days_of_the_market_count(tmp_path):
    market = history(tmp_path, WEEK, timezone="America/New_York")
    assert days(market) == [15, 16, 17, 18, 19, 20]
    assert market.period("day_ahead").tolist() == values(WEEK[6:-18])


def test_a_shorter_series_shortens_the_period_and_says_so(tmp_path):
    market = history(tmp_path, WEEK, WEEK[48:120])
    assert days(market) == [17, 18, 19]
    assert "Only 2024-01-17 to 2024-01-19 is in every series" in market.notes[0]


def test_days_before_the_period_are_history(tmp_path):
    market = history(tmp_path, WEEK, start=date(2024, 1, 17), end=date(2024, 1, 18))
    assert (days(market), market.first_day) == ([15, 16, 17, 18], 2)
    assert market.period("day_ahead").tolist() == values(WEEK[48:96])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"end": date(2024, 2, 1)}, "prices.end is 2024-02-01, outside the data"),
        ({"start": date(2024, 1, 18), "end": date(2024, 1, 17)}, "is after prices.end"),
        ({"real_time": series("2023-01-15")}, "the series have no day in common"),
        ({"real_time": WEEK[3:30]}, "real_time: .* covers no whole day"),
        ({"timezone": None}, "set prices.timezone"),
        ({"timezone": "Asia/Kolkata"}, "do not begin at midnight in Asia/Kolkata"),
    ],
)
def test_a_period_that_cannot_be_valued(tmp_path, arguments, message):
    with pytest.raises(DataError, match=message):
        history(tmp_path, WEEK, **arguments)


def test_a_gap_is_named_with_its_remedies(tmp_path):
    with pytest.raises(DataError) as caught:
        history(tmp_path, WEEK, [*WEEK[:30], *WEEK[32:72], *WEEK[96:]])
    assert str(caught.value) == (
        "real_time: real_time.csv (column price) lacks 26 values: 2024-01-16 06:00 CET (2 h), "
        '2024-01-18 00:00 CET (1 day). Set prices.gaps = "interpolate" to fill gaps of up to 3 '
        'hours, or "skip_days" to leave out the days that have one'
    )


def test_a_short_gap_is_interpolated_on_request(tmp_path):
    rows = [*WEEK[:29], (WEEK[29][0], 10), (WEEK[33][0], 50), *WEEK[34:]]
    market = history(tmp_path, rows, gaps="interpolate")
    expected = [*values(WEEK[:29]), 10, 20, 30, 40, 50, *values(WEEK[34:])]
    assert market.period("day_ahead").tolist() == expected
    assert market.notes == ("day_ahead: interpolated 3 missing steps: 2024-01-16 06:00 CET (3 h).",)


def test_a_long_gap_is_not_interpolated(tmp_path):
    with pytest.raises(DataError, match=r'\(4 h\)\. Only gaps of up to 3 hours.*"skip_days"'):
        history(tmp_path, [*WEEK[:30], *WEEK[34:]], gaps="interpolate")


def test_a_day_with_a_gap_is_skipped_in_every_series(tmp_path):
    market = history(tmp_path, WEEK, [*WEEK[:30], *WEEK[31:]], gaps="skip_days")
    assert days(market) == [15, 17, 18, 19, 20, 21]
    for name in ("day_ahead", "real_time"):
        assert market.period(name).tolist() == values([*WEEK[:24], *WEEK[48:]])
    assert market.notes == ("Skipped 1 day of the period for gaps: 2024-01-16.",)


def test_a_gap_outside_the_period_does_not_stop_it(tmp_path):
    rows = [*WEEK[:30], *WEEK[31:150], *WEEK[151:]]
    market = history(tmp_path, rows, start=date(2024, 1, 18), end=date(2024, 1, 19))
    assert (days(market), market.first_day) == ([15, 17, 18, 19], 2)
    assert market.notes == ("Skipped 1 day of history before the period for gaps: 2024-01-16.",)


def test_skipping_every_day_is_refused(tmp_path):
    with pytest.raises(DataError, match="every day of the period has a gap"):
        history(tmp_path, [row for row in WEEK if row[0].hour != 5], gaps="skip_days")


def test_a_sparse_series_keeps_its_blanks(tmp_path):
    write(tmp_path, text(WEEK))
    write(tmp_path, text(WEEK[30:40]), "few.csv")
    write(tmp_path, text(series("2023-01-15")), "old.csv")
    prices = Prices(timezone=BERLIN, day_ahead={"file": "prices.csv"})
    sparse = Role("linked_price", lag_days=2, sparse=True)
    more = {name: (Source(file=f"{name}.csv"), sparse) for name in ("few", "old")}
    market = read_history(prices, prices.series() | more, tmp_path)
    expected = [np.nan] * 30 + values(WEEK[30:40]) + [np.nan] * 128
    np.testing.assert_array_equal(market.period("few"), expected)
    assert market.notes == ("old: old.csv (column price) has no value in the period.",)


@pytest.mark.parametrize(("unit", "load_mw"), [("MW", 500), ("kW", 0.5), ("kWh", 2), ("MWh", 2000)])
def test_a_load_is_put_in_megawatts(tmp_path, unit, load_mw):
    write(
        tmp_path,
        text(series(minutes=15), f"time,price,load ({unit})", lambda *r: local(*r) + ",500"),
    )
    source = {"file": "prices.csv"}
    prices = Prices(timezone=BERLIN, day_ahead=source, load=source | {"column": "load"})
    assert set(read_history(prices, prices.series(), tmp_path).period("load")) == {load_mw}
    prices = Prices(timezone=BERLIN, day_ahead=source, load=source)
    with pytest.raises(DataError, match="is a price, taken for want of a `column`"):
        read_history(prices, prices.series(), tmp_path)


def test_real_hourly_and_quarter_hourly_parquet(data):
    names = {"day_ahead": "*_da_hourly_*.parquet", "real_time": "*_rt_15min_*.parquet"}
    sources = {name: {"file": file} for name, file in names.items()}
    period = {"start": date(2024, 1, 2), "end": date(2024, 12, 31)}
    prices = Prices(timezone="America/Chicago", **period, **sources)
    market = read_history(prices, prices.series(), data / "series")
    assert (len(market.period("day_ahead")), len(market.period("real_time"))) == (8760, 4 * 8760)
