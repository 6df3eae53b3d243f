"""Keys, values and notes in words."""

import pytest

import sweep
from sweep.reporting.vocabulary import _choices, _keys, in_words, key_name, phrase, value_text
from tests.reported import Report, study


def test_no_key_or_value_is_shown_as_it_is_typed():
    assert len(_keys()) > 300
    for dotted in _keys():
        words = [key_name(dotted), *(value_text(dotted, value) for value in _choices(dotted))]
        assert "_" not in "".join(words), dotted


@pytest.mark.parametrize(
    ("dotted", "value", "words"),
    [
        ("storage.duration_h", 2.0, "2 h"),
        ("strategy.name", "price_quantity_bids", "price-quantity bids"),
        ("strategy.name", "my_file.py:My_Class", "my_file.py:My_Class"),
        ("reserves.afrr_up.offered", False, "no aFRR up"),
        ("reserves.fcr.deployed_share", 0.07, "FCR share called 7%"),
        ("finance.toll_per_kw_year", 1200, "toll €1,200/kW a year"),
        ("finance.fixed_om_per_year", 5e4, "fixed O&M €50,000 a year"),
        ("finance.price_escalation_per_year", -0.02, "price escalation −2% a year"),
        ("storage.max_cycles_per_year", 365.0, "most cycles a year 365"),
        ("lifetime.years", 1.0, "life 1 year"),
        ("lifetime.first_year", 2027, "first year 2027"),
        ("lifetime.renewal", "none", "no renewal"),
        ("prices.day_ahead.node", "HB_WEST", "HB_WEST"),
    ],
)
def test_a_value_that_stands_alone(dotted, value, words):
    assert phrase(dotted, value, "EUR") == words


@pytest.mark.parametrize(
    ("note", "words"),
    [
        ("Calls on afrr_up come at deployed_share.", "Calls on aFRR up come at “share called”."),
        ("It sells fcr.", "It sells FCR."),
        ('Set strategy.name = "quantity_bids".', "Set “strategy” to “quantity bids”."),
        ("Give finance.cycle_life, or [fleet].", "Give “cycle life” in [finance], or [fleet]."),
        ('day_ahead.csv (column "solar_mw") is blank', None),
        ("Run `sweep show --by first_year_profit` on my_study", None),
    ],
)
def test_a_note(note, words):
    assert in_words(note, ["afrr_up", "fcr"], ["solar_mw"]) == (words or note)


@pytest.mark.parametrize(("file", "name"), [("study", "North yard"), ("quote_3", "Quote 3")])
def test_the_page_is_named_after_the_study_or_its_folder(tmp_path, file, name):
    folder = tmp_path / "north_yard"
    folder.mkdir()
    study(folder)
    (folder / f"{file}.toml").write_text(
        '[prices]\ntimezone = "UTC"\nstart = 2025-01-01\nend = 2025-01-02\n'
        'day_ahead = { file = "prices.csv", column = "day_ahead" }\n'
        "[storage]\npower_mw = 1\nduration_h = 2\n"
    )
    assert Report(sweep.run(folder / f"{file}.toml", workers=1)).text.startswith(f"{name}: A 1 MW")
