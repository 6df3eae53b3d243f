"""Prices per kWh or in cents are converted or refused, and never taken as per MWh."""

import numpy as np
import pytest

from scenario_gen.errors import DataError
from scenario_gen.history import read_history
from scenario_gen.prices import Prices
from tests.price_files import BERLIN, local, series, text, write

ROWS = series()
PER_MWH = np.array([value for _, value in ROWS])


def in_units_of(size, header, rows=ROWS, end=""):
    return text(rows, header, lambda time, value: local(time, f"{value / size:.5f}") + end)


def history(folder, content, **keys):
    source = {"file": write(folder, content).name, **keys}
    prices = Prices(timezone=BERLIN, day_ahead=source)
    return read_history(prices, prices.series(), folder)


@pytest.mark.parametrize(
    ("heading", "size"),
    [
        *((f"Price ({unit})", 1000) for unit in ("EUR/kWh", "$/kWh", "NOK per kWh")),
        *((f"Price [{unit}/kWh]", 10) for unit in ("ct", "Cent", "c€", "ct€", "EURc", "¢", "p")),
        ("Pris øre/kWh", 10),
        ("price_ct_kwh", 10),
        ("Price (cents/MWh)", 0.01),
    ],
)
def test_a_heading_converts(tmp_path, heading, size):
    market = history(tmp_path, in_units_of(size, f"time,{heading}"))
    np.testing.assert_array_equal(market.period("day_ahead"), PER_MWH)
    assert f"to per MWh (× {size:g})" in market.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        "Prices in ct/kWh\n" + in_units_of(10, "time,value"),
        in_units_of(10, "time,price\n,ct/kWh"),
        in_units_of(10, "time,price") + "\nAll prices in ct/kWh\n",
        in_units_of(10, "time,price,unit", end=",ct/kWh"),
        in_units_of(10, "time,price,measure", end=",ct/kWh"),
    ],
    ids=["title", "second header", "footer", "column of units", "column by another name"],
)
def test_the_unit_may_stand_elsewhere(tmp_path, content):
    np.testing.assert_array_equal(history(tmp_path, content).period("day_ahead"), PER_MWH)


@pytest.mark.parametrize(
    "heading", ["price_cents", "Price per kWh", "Price (sen/kWh)", "Price (k€/MWh)", "kWh"]
)
def test_a_unit_in_doubt_is_refused_until_the_study_names_it(tmp_path, heading):
    content = in_units_of(10, f"time,{heading}")
    with pytest.raises(DataError, match='set unit = "per_mwh", "per_kwh", "cents_per_kwh"'):
        history(tmp_path, content)
    market = history(tmp_path, content, unit="cents_per_kwh", column=heading)
    np.testing.assert_array_equal(market.period("day_ahead"), PER_MWH)


@pytest.mark.parametrize(("size", "days"), [(2000, 2), (400, 30)], ids=["euros", "kroner"])
def test_tiny_prices_without_a_unit_are_refused(tmp_path, size, days):
    content = in_units_of(size, "time,price", series(days=days))
    with pytest.raises(DataError, match="as prices per kWh are"):
        history(tmp_path, content)
    assert history(tmp_path, content, unit="per_mwh").period("day_ahead").max() < 5


def test_one_tiny_file_among_joined_ones_is_refused(tmp_path):
    write(tmp_path, in_units_of(2000, "time,Price", series("2024-01-17")), "more.csv")
    with pytest.raises(DataError, match="as prices per kWh are"):
        history(tmp_path, text(ROWS), file="*.csv")


def test_two_currencies_are_refused(tmp_path):
    content = text(
        ROWS, "time,price,currency", lambda t, v: f"{local(t, v)},{'PLN' if t.day == 15 else 'EUR'}"
    )
    with pytest.raises(DataError, match="its prices are in EUR and PLN"):
        history(tmp_path, content)
    write(tmp_path, text(series("2024-01-17"), "time,Price [£/MWh]"), "more.csv")
    with pytest.raises(DataError, match="its prices are in EUR and GBP"):
        history(tmp_path, text(ROWS, "time,Price [€/MWh]"), file="*.csv")


def test_a_load_is_not_taken_for_the_price(tmp_path):
    with pytest.raises(DataError, match="is not named like a price"):
        history(tmp_path, text(ROWS, "time,Load (MW)"))
    beside = text(ROWS, "time,Load (MW),Price", lambda t, v: f"{local(t, 900)},{v}")
    np.testing.assert_array_equal(history(tmp_path, beside).period("day_ahead"), PER_MWH)
