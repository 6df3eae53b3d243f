"""A path of the user's own cannot leave a series unchanged by misnaming its column."""

import pytest

import sweep
from sweep.study.errors import FailedCasesError
from tests.small_study import write_study

CODE = """
import polars as pl
class Doubled:
    def __init__(self, series, name):
        self.series, self.name = series, name
    def path(self, history, rng):
        return history.with_columns((2 * pl.col(self.series)).alias(self.name))
"""
SETTINGS = {
    "prices.timezone": "Europe/Berlin",
    "prices.end": "2021-03-05",
    "prices.day_ahead": {"file": "prices.csv", "column": "day_ahead"},
    "reserves.fcr": {"direction": "up", "prices": {"file": "prices.csv", "column": "real_time"}},
    "scenarios.method": "mine.py:Doubled",
    "scenarios.paths": 1,
    "forecast.method": "perfect",
    "storage.power_mw": 1,
    "storage.duration_h": 2,
}


def profit(folder, series, name):
    study = write_study(folder, {"scenarios.options": {"series": series, "name": name}}, SETTINGS)
    (folder / "mine.py").write_text(CODE)
    return sweep.run(study, workers=1).results()["profit"].item()


@pytest.mark.parametrize(
    ("series", "name"),
    [("reserve_fcr", "fcr"), ("reserve_fcr", "FCR_price"), ("day_ahead", "dayahead")],
)
def test_a_column_that_resembles_a_series_is_refused(tmp_path, series, name):
    with pytest.raises(FailedCasesError, match=f"return the new values as `{series}`, or drop"):
        profit(tmp_path, series, name)


def test_the_right_name_counts_and_a_column_of_workings_does_not(tmp_path):
    assert profit(tmp_path, "reserve_fcr", "reserve_fcr") > profit(tmp_path, "reserve_fcr", "shock")
