import tomllib
from datetime import date

import pytest

import sweep
from sweep.app.study_text import parsed, place_of, setting, typed, with_settings
from sweep.examples import FOLDER

TEXT = """\
[prices]
day_ahead = { file = "data/da.csv", column = "price" }
real_time = { file = "data/rt.csv", column = "price" }

[storage]  # the plant
power_mw = 10  # at the meter
soc_min = 0.9
[reserves.fcr]
block_h = 5
"""


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (" ", None),
        ("1, 2.5", [1, 2.5]),
        ("1,2,4", [1, 2, 4]),
        ("7.1 %", 0.071),
        ("20250101", 20250101),
        ("2025-01-31", date(2025, 1, 31)),
        ("recent_days, perfect", ["recent_days", "perfect"]),
        ("{ search = [1, 6], step = 1 }", {"search": [1, 6], "step": 1}),
        ('a"\nb = 1', 'a"\nb = 1'),
    ],
)
def test_a_field_reaches_the_study_and_comes_back(text, value):
    assert parsed(text) == value == parsed(typed(value))
    assert setting(with_settings(TEXT, {"storage.power_mw": value}), "storage.power_mw") == value


@pytest.mark.parametrize("text", ["2,5", "1,000", "1,500,000", "0,5, 1,5", "7,5%"])
def test_a_comma_within_a_number_is_not_guessed(text):
    with pytest.raises(sweep.InputError, match="one number or several"):
        parsed(text)


def test_comments_stay():
    assert with_settings(TEXT, {"storage.power_mw": [5, 20]}) == TEXT.replace("10", "[5, 20]")


@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.toml")), ids=lambda file: file.stem)
def test_an_edit_changes_nothing_else_in_an_example(file):
    text, source = file.read_text("utf-8"), {"file": ["a b.csv", "ü.csv"], "session": 2}
    expected = tomllib.loads(text)
    expected.setdefault("finance", {})["tax_rate"] = 0.2
    expected.setdefault("reserves", {})["new"] = {"prices": source, "preset": "x"}
    changes = {"finance.tax_rate": 0.2, "reserves.new.prices": source, "reserves.new.preset": "x"}
    assert tomllib.loads(with_settings(text, changes)) == expected


@pytest.mark.parametrize(
    ("problem", "place"),
    [
        ("storage.power_mw is -1; give a value above 0", ("storage.power_mw", 5)),
        ("prices.real_time.colum is not a known key", ("prices.real_time", 2)),
        ("storage.duration_h is missing (in the case with soc_min = 0)", ("storage", 4)),
        ("in [storage], soc_min must be below soc_max", ("storage.soc_min", 6)),
        ("in [reserves.fcr], give direction", ("reserves.fcr", 7)),
        ('rt.csv has no column "price"', ("prices.real_time", 2)),
        ("this is not valid TOML: Invalid value (at line 3, column 5)", ("", 2)),
        ("the table [finance] is missing", ("", None)),
    ],
)
def test_a_problem_finds_its_line(problem, place):
    assert place_of(problem, TEXT) == place
