"""Outlooks and warranties as people save them."""

import re

import polars as pl
import pytest

from scenario_gen.errors import DataError
from sweep.study.tables.build_out import read_build_out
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
    found = outlook(saved(tmp_path, text, encoding)).multipliers
    assert found["price"][:4].tolist() == [1, 0.75, 0.5, 0.5]
    assert found["spread"][:4].tolist() == [1, 1.25, 1.5, 1.5]


@pytest.mark.parametrize(
    "text",
    [
        "year,price_per_mwh,spread_per_mwh\n2030,80.5,100\n2032,60.5,1200\n",
        "Jahr;Price (€/MWh);Spread [EUR/MWh]\n2030;80,5;100\n2032;60,5;1200\n",
        "Year,2030,2032\nPrice $/MWh,80.5,60.5\nSpread per MWh,100,1200\n",
    ],
)
def test_a_heading_with_a_unit_holds_levels(tmp_path, text):
    found = outlook(saved(tmp_path, text))
    assert not found.multipliers
    assert (found.levels["price"][1], found.levels["spread"][1]) == (70.5, 650)


@pytest.mark.parametrize(
    "text",
    [
        "year,mw\n2030,8000\n2032,12500\n",
        "year,mw\n2030A,8000\n2032E,12500\n",
        'year,mw\n2030-01-01,"8,000"\n2032-01-01,"12,500"\n',
        "Jahr;MW\n2030;8.000\n2032;12.500\n",
        "Jahr;Leistung (GW);MWh\n2030;8;16\n2032;12,5;30\n",
        'Year,Fleet MW,Additions MW\n2030,"8,000.0",900\n2032,"12,500.0",4500\n',
        "Our view\n\nYear,2030,2032\nMW,8000,12500\n",
    ],
)
def test_a_build_out_is_read_in_mw(tmp_path, text):
    assert read_build_out(saved(tmp_path, text), None).rows() == [(2030, 8000), (2032, 12500)]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("year,mw\n2030,8000\n2031,\n2032,9000\n", '(year 2031), "mw" has no number'),
        ("year,mw\n2030,8000\n2031,0\n", '(year 2031), "mw" is 0'),
        ("year,mw\n2030,8000\n2031,30%\n", '(year 2031), "mw" is "30%"'),
        ("year,mw\n2030,8000\n2030,9000\n", "an earlier row has this year"),
        ("year,mwh\n2030,8000\n", 'no column `mw`, only "mwh"'),
        ("year,low mw,high mw\n2030,8000,9000\n", "give each case a file"),
    ],
)
def test_a_faulty_build_out_names_the_cell(tmp_path, text, said):
    with pytest.raises(DataError, match=re.escape(said)):
        read_build_out(saved(tmp_path, text), None)


def test_first_year_places_the_life_in_the_outlook(tmp_path):
    file = saved(tmp_path, "year,price\n2030,1\n2034,2\n")
    assert outlook(file, 2031).multipliers["price"][0] == 1.25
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
        ("year,price\n2030,38\n", 'A level in money goes under "price_per_mwh"'),
        (
            "year,price\n2030,0.02\n2031,0.03\n",
            '(year 2031), "price" is 0.03, and no year has more',
        ),
        ("year,price,price_per_mwh\n2030,1,38\n", "repeats a column"),
        ("year,spread_per_mwh\n2030,38\n2031,0\n", '(year 2031), "spread_per_mwh" is 0'),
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
