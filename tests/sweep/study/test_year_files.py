"""Outlooks and warranties as people save them."""

import re

import polars as pl
import pytest

from scenario_gen.errors import DataError
from sweep.study.tables.outlook import Outlook, read_outlook
from sweep.study.tables.warranty import read_warranty
from tests.markets import random_market


def saved(folder, text, encoding="utf-8"):
    (folder / "table.csv").write_text(text, encoding)
    return folder / "table.csv"


def outlook(file, first_year=None):
    return Outlook.of(read_outlook(file, None, random_market()), file.name, first_year)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("year,price,spread\n2030,1,1\n2032,0.5,1.5\n", "utf-8-sig"),
        ("Jahr;Price;Spread multiplier\r\n2032;0,5;1,5\r\n2030;1;1\r\n;;\r\n", "cp1252"),
        ("Our view\n\nYear\tprice\tspread\tNotes\n2030\t1\t1\tnow\n2032\t0.5\t1.5\t\n", "utf-16"),
        ("year,price,spread\n1,1,1\n3,0.5,1.5\n", "utf-8"),
        ("Year,2030,2032\nPrice,1,0.5\nSpread,1,1.5\n", "utf-8"),
    ],
)
def test_an_outlook_is_interpolated_and_then_held(tmp_path, text, encoding):
    years = outlook(saved(tmp_path, text, encoding)).multipliers[:4]
    assert [(y["price"], y["spread"]) for y in years] == [
        (1, 1),
        (0.75, 1.25),
        (0.5, 1.5),
        (0.5, 1.5),
    ]


def test_first_year_places_the_life_in_the_outlook(tmp_path):
    file = saved(tmp_path, "year,price\n2030,1\n2034,2\n")
    assert outlook(file, 2031).multipliers[0] == {"price": 1.25}
    with pytest.raises(DataError, match="add a row for 2029"):
        outlook(file, 2029)


@pytest.mark.parametrize(
    "text",
    [
        "year,365,730\n0,1,1\n1,0.97,0.95\n2,0.95,0.9\n",
        "Year;730 cycles/year;365 cycles/year\n1;0,95;0,97\n2;0,9;0,95\n",
        "Year,0,1,2\n3.65E+02 cycles,1,0.97,0.95\n730 cycles,1,0.95,0.9\n",
        "End of year,1 cycle a day,2 cycles a day\nBOL,1,1\nYear 1,0.97,0.95\nYear 2,0.95,\n",
    ],
)
def test_a_warranty_has_a_column_for_each_number_of_cycles(tmp_path, text):
    found = read_warranty(saved(tmp_path, text), None)
    assert found.columns == ["year", "365.0", "730.0"]
    assert found.to_numpy().ravel() == pytest.approx([0, 1, 1, 1, 0.97, 0.95, 2, 0.95, 0.9])


def test_a_warranty_in_a_workbook_may_have_one_column(tmp_path):
    pl.DataFrame({"Year": [5, 10], "Capacity": [0.9, 0.8]}).write_excel(tmp_path / "w.xlsx")
    assert read_warranty(tmp_path / "w.xlsx", None).rows() == [(0, 1), (5, 0.9), (10, 0.8)]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("year,price\n2030,1\n,0.9\n2032,1\n", 'row 2 of the data, "year" is blank'),
        (
            "year,price\n2030,1\n2031,95\n",
            '(year 2031), "price" is 95; give a multiplier such as 0.95',
        ),
        ("year,price\n2030,1\n2031,5%\n", '(year 2031), "price" is "5%"'),
        ("year,price\n2030,1\n2031,high\n", '(year 2031), "price" is "high"'),
        ("year,price\n2030,1\n2031,-0.1\n", '"price" is -0.1'),
        ("year,sprad\n2030,1\n", '"sprad" is not known (did you mean "spread"?)'),
        ("year,price,spread\n2030,,1\n2031,1,1\n", '(year 2030), "price" has no number'),
        ("year,price\n2030,1\n2031,#REF!\n2032,1\n", '(year 2031), "price" has no number'),
        ("year,2030,2031\nprice,1,90%\nspread,1,1\n", '(year 2031), "price" is "90%"'),
        ("year,price\n2030,1\n2030,2\n", "an earlier row has this year"),
        ("year,price\n2030,1\n31,2\n", "(year 31)"),
        ("when,price\n2030,1\n", "no column `year`"),
    ],
)
def test_a_faulty_outlook_names_the_cell(tmp_path, text, said):
    with pytest.raises(DataError, match=re.escape(said)):
        outlook(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("year,365\n1,0.98\n2,0.96\n4,0.9\n5,0.88\n", "year 3 is missing"),
        ("year,365\n1,98\n2,96\n", '(year 1), "365" is 98; give a share such as 0.98'),
        ("year,365\n1,0.98\n2,96.5%\n", "such as 0.965, and not a percent"),
        ("year,365,730\n1,0.98,0.97\n2,,0.9\n3,0.9,0.8\n", '(year 2), "365" is blank'),
        ("year,365,cost\n1,0.98,1\n", '"cost" is not known'),
        ("year,#DIV/0!\n1,0.98\n", "is not known"),
        ("year,1,2\n1,0.98,0.96\n", '"1" is not known'),
        ("year,365\n1,0.02\n2,0.04\n", "more than the year before"),
        ("year,365\n2030,0.98\n", "age in years"),
    ],
)
def test_a_faulty_warranty_names_the_cell(tmp_path, text, said):
    with pytest.raises(DataError, match=re.escape(said)):
        read_warranty(saved(tmp_path, text), None)
