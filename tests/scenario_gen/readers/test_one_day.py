"""Tables whose rows have hours and no date."""

from datetime import timedelta

import pytest

from scenario_gen.errors import DataError
from tests.price_files import AUTUMN, SPRING, assert_same, period, read, series, write

ROWS = series("2024-05-14", 1)


def numbered(rows, minutes=60):
    return "\n".join(f"{period(t, minutes)},{v},{900 + v}" for t, v in rows)


HEADER = "Hour,Price (EUR/MWh),Volume (MWh)"
RANGES = "\n".join(f"{t:%H} - {t.hour + 1:02},{v},{900 + v}" for t, v in ROWS)
ACROSS = ",".join(str(value) for _, value in ROWS)
HOURS = ",".join(map(str, range(1, 25)))
FORMS = {
    "title": f"Results for 14.05.2024\n\n{HEADER}\n,,Sold\n{numbered(ROWS)}",
    "title in words": f'"Results of Tuesday, May 14, 2024"\n{HEADER}\n{RANGES}',
    "cell beside its name": f"Published,2024-05-13\nDate,2024-05-14\n\n{HEADER}\n{numbered(ROWS)}",
    "two dates": f"Auction 13 May 2024 for delivery on 14 May 2024\n{HEADER}\n{numbered(ROWS)}",
    "comment": f"# day: 2024-05-14\n# exported 2024-06-01 10:31\n{HEADER}\n{numbered(ROWS)}",
    "corner": f"14/05/2024,Price (EUR/MWh),Volume (MWh)\n{numbered(ROWS)}",
    "over the prices": "Prices in EUR/MWh\n,14-05-2024\n"
    + "\n".join(f"{t:%H} - {t.hour + 1:02},{v}" for t, v in ROWS),
    "summary above": "Pret pentru ziua de livrare: 14/5/2024\n\nIndex,Pret [lei/MWh],Volum [MWh]\n"
    "Base (1-24),70.5,900\nPeak (9-20),80.5,400\n\nInterval,Pret [lei/MWh],Volum [MWh]\n"
    + numbered(ROWS),
    "summary below": "Výsledky - 14.05.2024\n\nHodina,Cena (EUR/MWh),Volume (MWh)\n"
    f"{numbered(ROWS)}\nCelkem,,9000.5\nIndex,70.5,\nSource: made up",
    "hours across": f"Results\n14/05/2024,{HOURS},TOTAL\nTraded volume\nMainland,"
    + ",".join(["900.5"] * 25)
    + f"\nClearing price\nMainland,{ACROSS},70.5\nBy fuel,{HOURS},TOTAL\nGas,{ACROSS},1",
}


@pytest.mark.parametrize("form", FORMS)
def test_the_date_may_stand_above_the_rows(tmp_path, form):
    reading = read(write(tmp_path, FORMS[form], "2024-06-01.csv"))
    assert_same(reading, ROWS)
    assert any("was taken from its title" in note for note in reading.notes)


@pytest.mark.parametrize(
    "name", ["20240514_DAM_v01", "DM_14_05_2024_EN", "pzu_5_14_2024", "2024-05-14", "da14052024"]
)
def test_the_date_may_be_in_the_name(tmp_path, name):
    content = f"Exported on 2024-06-01\n{HEADER}\n{numbered(ROWS)}"
    assert_same(read(write(tmp_path, content, f"{name}.csv")), ROWS)


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize("minutes", [60, 15])
def test_daily_files_join_through_a_change_of_the_clock(tmp_path, first, minutes):
    rows = series(first, 3, minutes)
    for day in {time.date() for time, _ in rows}:
        own = numbered([row for row in rows if row[0].date() == day], minutes)
        write(tmp_path, f"Results for {day:%d.%m.%Y}\n{HEADER}\n{own}", f"{day.day}.csv")
    assert_same(read(tmp_path / "*.csv"), rows)


def test_a_column_a_day_may_open_at_eleven_the_evening_before(tmp_path):
    rows = series("2024-05-13", 4, zone="Europe/London")[23:-1]
    days = [rows[24 * n : 24 * n + 24] for n in (2, 1, 0)]
    lines = ["Prices in GBP/MWh", "UK time;" + ";".join(f"{d[1][0]:%d-%m-%Y}" for d in days)]
    for steps in zip(*days, strict=True):
        label = f"{steps[0][0]:%H} - {steps[0][0] + timedelta(hours=1):%H}"
        lines.append(";".join([label, *(str(v).replace(".", ",") for _, v in steps)]))
    reading = read(write(tmp_path, "\n".join([*lines, "Min;1,5;1,5;1,5"])), "Europe/London")
    assert_same(reading, rows)


@pytest.mark.parametrize(
    "keys", [{"start": "2024-05-14"}, {"start": "2024-05-14T00:00+02:00", "step_minutes": 60}]
)
def test_a_second_heading_does_not_delay_the_start(tmp_path, keys):
    assert_same(read(write(tmp_path, f"{HEADER}\n,,Sold\n{numbered(ROWS)}"), **keys), ROWS)


def test_a_doubtful_date_is_questioned(tmp_path):
    file = write(tmp_path, f"Results 05/06/2024\n{HEADER}\n{numbered(ROWS)}")
    with pytest.raises(DataError, match="set date_order"):
        read(file)
    write(tmp_path, f"Results 13.05.2024 and 14.05.2024\n{HEADER}\n{numbered(ROWS)}")
    with pytest.raises(DataError, match=r"its title has several.*set `start`"):
        read(file)
    assert_same(read(file, start="2024-05-14"), ROWS)


def test_hours_of_many_days_are_not_put_on_the_title_s_date(tmp_path):
    rows = series("2024-05-14", 3)
    file = write(tmp_path, f"Prices from 14.05.2024\n{HEADER}\n{numbered(rows)}")
    with pytest.raises(DataError, match="set `start`"):
        read(file)
    assert_same(read(file, start="2024-05-14", step_minutes=60), rows)
