"""The time for which a reserve's price pays is used or questioned, and never ignored."""

from datetime import UTC

import numpy as np
import pytest

from scenario_gen.errors import DataError
from tests.price_files import AUTUMN, SPRING, read, series, text, write

ROWS = [(time, 240.0) for time, _ in series("2024-02-05", 1)]


@pytest.mark.parametrize(
    ("heading", "hours"),
    [
        *(
            (f"Price ({unit})", 1)
            for unit in ("EUR/MW", "£/MW/h", "$/MW-hr", "EUR per MW and hour")
        ),
        *((f"Price ({unit})", 24) for unit in ("EUR/MW/day", "$/MW-day", "€/MW/d", "EUR/day/MW")),
        *((f"Price ({unit})", 4) for unit in ("EUR/MW/4h", "€/MW·4h", "EUR/MW4h", "£/MW/EFA")),
        ("Price (EUR/MW)/4 h", 4),
        ("Price (EUR/MWd)", 24),
        ("Price ($/MW) 5 min average", 1),
        ("Price per MW per 4-hour block", 4),
        ("Preis [€/MW/Tag]", 24),
        ("Preis in Euro pro MW und Woche", 168),
        ("Prix (€/MW/30min)", 0.5),
        ("Price (£/MW/half-hour)", 0.5),
        ("Price (EUR/MW/15 min)", 0.25),
        ("price_eur_per_mw_day", 24),
        ("Price per day (EUR/MW)", 24),
        ("Price (EUR/MW/month)", 29 * 24),
        ("Price ($/kW-year)", 366 * 24 / 1000),
        ("Price (EUR/MW) day-ahead", 1),
        ("Price EUR/MW day-ahead", 1),
        ("Hourly price (EUR/MW)", 1),
        ("price_eur_mw_min", 1),
    ],
)
def test_a_heading_names_the_time(tmp_path, heading, hours):
    reading = read(write(tmp_path, text(ROWS, f"time,{heading}")))
    np.testing.assert_allclose(reading.values, 240 / hours)
    assert (reading.found.doubt, bool(reading.notes)) == (None, hours != 1)


@pytest.mark.parametrize(
    "header",
    [
        "Prices in EUR/MW/day\ntime,price",
        "Prices in EUR/MW/day\ntime,price (EUR/MW)",
        "time,price\n,EUR/MW/day",
    ],
)
def test_the_time_may_stand_elsewhere(tmp_path, header):
    assert read(write(tmp_path, text(ROWS, header))).values.tolist() == [10] * 24


@pytest.mark.parametrize(
    "heading",
    [
        *(f"Price (EUR/MW/{span})" for span in ("block", "ISP", "season", "quarter")),
        "Daily price (EUR/MW)",
        "4h block price (EUR/MW)",
        "Price (EUR/day)",
        "Price (EUR/MWh/day)",
    ],
)
def test_a_time_that_is_unclear_is_questioned(tmp_path, heading):
    file = write(tmp_path, text(ROWS, f"time,{heading}"))
    assert "for how long each price pays" in read(file).found.doubt
    for unit, hours in {
        "mwh": 1,
        "mw_15min": 0.25,
        "mw_30min": 0.5,
        "mw_4h": 4,
        "mw_day": 24,
    }.items():
        reading = read(file, unit=f"per_{unit}")
        assert (reading.found.doubt, reading.values[0]) == (None, 240 / hours)


def test_a_settlement_period_is_the_row(tmp_path):
    rows = [(time, 5.0) for time, _ in series(days=1, minutes=15)]
    assert set(read(write(tmp_path, text(rows, "time,EUR/MW/ISP"))).values) == {20}


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize(
    "stamp", [None, "{:%F}".format, "{:%FT%R%z}".format, lambda t: t.astimezone(UTC).isoformat()]
)
def test_a_day_pays_its_price_however_long_it_is(tmp_path, first, stamp):
    hours = [time for time, _ in series(first, 4)]
    lines = [
        f"{(stamp or '{:%FT%R%z}'.format)(t)},{10 * t.day}" for t in hours if not (stamp and t.hour)
    ]
    values = read(write(tmp_path, "\n".join(["time,price (EUR/MW/day)", *lines]))).values
    days = np.array([time.day for time in hours])
    assert [values[days == day].sum() for day in set(days)] == pytest.approx(
        [10 * day for day in set(days)]
    )


def test_several_rows_of_one_date_are_not_a_day_s_price(tmp_path):
    content = text(series(), "date,price (EUR/MW)", lambda time, _: f"{time:%F},40")
    with pytest.raises(DataError, match="no time of day"):
        read(write(tmp_path, content))


def test_a_second_tender_counts_only_where_the_first_has_no_price(tmp_path):
    header = "DATE_FROM,DATE_TO,TENDER_NUMBER,PRODUCTNAME,DE_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"
    tenders = [(1, 1, 40), (1, 2, 900), (2, 2, 80), (2, 3, 900), (3, 1, "-"), (3, 2, 120)]
    lines = [
        f"2024-05-0{day},2024-05-0{day},{number},NEGPOS_{hour:02}_{hour + 4:02},{price}"
        for day, number, price in tenders
        for hour in range(0, 24, 4)
    ]
    reading = read(write(tmp_path, "\n".join([header, *lines])))
    assert reading.values.tolist() == [10] * 24 + [20] * 24 + [30] * 24
    assert "left out 12 rows" in reading.notes[0] and "read 12 rows" in reading.notes[1]
