"""A study file means the same however an editor saved it."""

from datetime import date

import pytest

from sweep.study.errors import InputError
from sweep.study.load import load_study
from tests.price_files import write

CLEAN = """\
# Prices in €/MWh
[prices]
timezone = "Europe/Oslo"
start = 2024-01-02
day_ahead = { file = "prices.csv", node = "Tromsø" }

[storage]
power_mw = 10
duration_h = [1, 2]
round_trip_efficiency = 0.86
"""
SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "unicode from notepad": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "indented": CLEAN.replace("\n", "  \n\t"),
    "quoted date": CLEAN.replace("2024-01-02", '"2024-01-02"'),
    "single-quoted date": CLEAN.replace("2024-01-02", "'2024-01-02'"),
    "date with midnight": CLEAN.replace("2024-01-02", "2024-01-02T00:00:00"),
}


@pytest.mark.parametrize("form", SAVED)
def test_ways_to_save(tmp_path, form):
    clean = load_study(write(tmp_path, CLEAN, "clean.toml"))
    saved = load_study(write(tmp_path, SAVED[form], "saved.toml"))
    assert [saved.case(0), saved.case(1)] == [clean.case(0), clean.case(1)]
    prices = saved.case(0).prices
    assert (prices.start, prices.day_ahead.node) == (date(2024, 1, 2), "Tromsø")


@pytest.mark.parametrize("spelling", ['"02/01/2024"', '"02.01.2024"', "20240102"])
def test_a_date_that_could_mean_another_day_is_refused(tmp_path, spelling):
    with pytest.raises(InputError, match=r"prices\.start"):
        load_study(write(tmp_path, CLEAN.replace("2024-01-02", spelling), "study.toml"))
