"""Each publisher's layout, with made-up prices, on the day that its clock goes back."""

import zipfile
from datetime import UTC
from typing import NamedTuple

import numpy as np
import pytest

from scenario_gen.errors import DataError
from scenario_gen.readers.layouts import LAYOUTS
from tests.price_files import assert_same, later, period, read, series, text, write


class Made(NamedTuple):
    layout: str
    zone: str
    minutes: int
    header: str
    line: object
    node: str | None = None


def utc(time):
    return time.astimezone(UTC)


def comma(value):
    return f"{value:_.2f}".replace(".", ",").replace("_", ".")


def us(time):
    return f"{time.month}/{time.day}/{time:%Y %I:%M:%S %p}"


MADE = [
    Made(
        "AEMO", "Australia/Brisbane", 5, "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        lambda t, v: f"SA1,{later(t, 5):%Y/%m/%d %T},1500.5,{v},TRADE",
    ),
    Made(
        "CAISO", "America/Los_Angeles", 60,
        "INTERVALSTARTTIME_GMT,OPR_DT,OPR_HR,NODE,MARKET_RUN_ID,LMP_TYPE,MW",
        lambda t, v: "\n".join(
            f"{utc(t):%FT%T}-00:00,{t:%F},{t.hour + 1},HUB,DAM,{kind},{value}"
            for kind, value in (("MCC", 1.5), ("LMP", v))
        ),
    ),
    Made(
        "Energy-Charts", "Europe/Berlin", 15,
        'Datum (MEZ),Last,Day Ahead Auktion (DE-LU)\n,Leistung (MW),"Preis (EUR/MWh, EUR/tCO2)"',
        lambda t, v: f"{t.isoformat(timespec='minutes')},50000.5,{v}",
    ),
    Made(
        "ENTSO-E (old)", "Europe/Paris", 60, "MTU (UTC),Day-ahead Price [EUR/MWh],Currency,BZN|BE",
        lambda t, v: f"{utc(t):%d.%m.%Y %R} - {utc(later(t, 60)):%d.%m.%Y %R},{v},EUR",
    ),
    Made(
        "ENTSO-E", "Europe/Paris", 15,
        "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)",
        lambda t, v: "\n".join(
            f"{t:%d/%m/%Y %T (%Z)} - {later(t, 15):%d/%m/%Y %T (%Z)},BZN|AT,Sequence {n},{value},"
            for n, value in ((1, v), (2, 9.5))
        ),
        "BZN|AT / Sequence 1",
    ),
    Made(
        "ERCOT", "America/Chicago", 60,
        "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag",
        lambda t, v: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,HB_X,{v},{'NY'[t.fold]}",
    ),
    Made(
        "ERCOT", "America/Chicago", 15,
        "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Settlement Point Name,"
        "Settlement Point Type,Settlement Point Price",
        lambda t, v: "\n".join(
            f"{t:%m/%d/%Y},{t.hour + 1},{t.minute // 15 + 1},{'NY'[t.fold]},LZ_X,{kind},{value}"
            for kind, value in (("LZEW", 9.5), ("LZ", v))
        ),
    ),
    Made(
        "ERCOT reserves", "America/Chicago", 60,
        "DeliveryDate,HourEnding,AncillaryType,MCPC,DSTFlag",
        lambda t, v: "\n".join(
            f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{kind},{value},{'NY'[t.fold]}"
            for kind, value in (("RRS", 9.5), ("REGUP", v))
        ),
        "REGUP",
    ),
    Made(
        "Elexon", "Europe/London", 30,
        "Settlement Date,Settlement Period,System Sell Price,Net Imbalance Volume",
        lambda t, v: f"{t:%d/%m/%Y},{period(t, 30)},{v},-120.5",
    ),
    Made(
        "ESIOS", "Europe/Madrid", 60, "id;name;geoid;geoname;value;datetime",
        lambda t, v: f"600;Precio;3;España;{v};{t.isoformat()}\n"
        f"600;Precio;2;Francia;9.5;{t.isoformat()}",
        "Espana",
    ),
    Made(
        "gridstatus", "America/Chicago", 15,
        "Time,Interval Start,Interval End,Location,Location Type,Market,SPP",
        lambda t, v: f"{t},{t},{later(t, 15)},HB_X,Trading Hub,REAL_TIME_15_MIN,{v}",
    ),
    Made(
        "Nord Pool", "Europe/Oslo", 60, "Elspot Prices in EUR/MWh;;;\n;Hours;SYS;SE1",
        lambda t, v: f"{t:%d-%m-%Y};{t:%H}\xa0-\xa0{(t.hour + 1) % 24:02};9,5;{comma(v)}", "SE1",
    ),
    Made(
        "Nord Pool", "Europe/Oslo", 15,
        "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR);SE4 Price (EUR)",
        lambda t, v: f"{t:%d.%m.%Y %T};{later(t, 15):%d.%m.%Y %T};{v};9.5", "SE3",
    ),
    Made(
        "NYISO", "America/New_York", 60, "Time Stamp,Name,PTID,LBMP ($/MWHr),Losses ($/MWHr)",
        lambda t, v: f"{t:%m/%d/%Y %R},WEST,1,{v},0.5",
    ),
    Made(
        "NYISO", "America/New_York", 5, "Time Stamp,Name,PTID,LBMP ($/MWHr),Losses ($/MWHr)",
        lambda t, v: f"{later(t, 5):%m/%d/%Y %T},WEST,1,{v},0.5",
    ),
    Made(
        "OMIE day-ahead", "Europe/Madrid", 15, "MARGINALPDBC;",
        lambda t, v: f"{t:%Y;%m;%d};{period(t, 15)};9.5;{v};", "Spain",
    ),
    Made(
        "OMIE intraday", "Europe/Madrid", 60, "MARGINALPIBC;",
        lambda t, v: f"{t:%Y;%m;%d};{period(t)};{v};9.5;", "Portugal",
    ),
    Made(
        "PJM", "America/New_York", 60,
        "datetime_beginning_utc,datetime_beginning_ept,pnode_name,system_energy_price_da,"
        "total_lmp_da,row_is_current",
        lambda t, v: f"{us(utc(t))},{us(t)},X,1.5,9.5,False\n{us(utc(t))},{us(t)},X,1.5,{v},True",
    ),
    Made(
        "SMARD", "Europe/Berlin", 15,
        "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen",
        lambda t, v: f"{t:%d.%m.%Y %R};{later(t, 15):%d.%m.%Y %R};{comma(v)}",
    ),
]  # fmt: skip


@pytest.mark.parametrize("made", MADE, ids=lambda made: f"{made.layout}, {made.minutes} min")
@pytest.mark.parametrize("season", ["spring", "autumn"])
def test_a_layout_supplies_its_clock_and_its_price(tmp_path, made, season):
    days = ("2024-03-10", "2024-11-03") if "America" in made.zone else ("2024-03-31", "2024-10-27")
    rows = series(days[season == "autumn"], 1, made.minutes, made.zone)
    reading = read(write(tmp_path, text(rows, made.header, made.line)), None, node=made.node)
    assert_same(reading, rows)
    assert (reading.found.layout, reading.timezone) == (made.layout, made.zone)
    others = made.line(*rows[0]).count("\n") * (made.layout in ("CAISO", "ERCOT", "PJM"))
    assert [
        note for note in reading.notes if f"left out {others * len(rows)} rows" not in note
    ] == []
    assert reading.found.doubt is None


def test_every_layout_is_tested_here():
    others = {"MISO", "OMIE daily report", "PVGIS", "CAISO reserves", "NESO", "regelleistung.net"}
    others.add("ENTSO-E XML")
    assert {made.layout for made in MADE} | others == {layout.name for layout in LAYOUTS}


def test_miso_keeps_standard_time_and_its_date_in_a_title(tmp_path):
    rows = series("2024-07-04", 2, zone="Etc/GMT+5")
    for day in (rows[:24], rows[24:]):
        content = [
            f"Day Ahead Market ExPost LMPs\n{day[0][0]:%m/%d/%Y}\n",
            ",,,All Hours-Ending are Eastern Standard Time (EST)",
            "Node,Type,Value," + ",".join(f"HE {hour}" for hour in range(1, 25)),
            "X.HUB,Hub,LMP," + ",".join(str(value) for _, value in day),
            "X.HUB,Hub,MCC" + 24 * ",.5",
        ]
        write(tmp_path, "\n".join(content), f"{day[0][0]:%Y%m%d}.csv")
    assert_same(read(tmp_path / "*.csv", None), rows)


def test_omie_daily_report_in_cents(tmp_path):
    rows = series("2009-02-03", 1, zone="Europe/Madrid")
    content = [
        "OMEL - Mercado de electricidad;Fecha Emisión :02/02/2009 - 11:00;;03/02/2009;"
        "Precio del mercado diario (Cent/kWh);;;;\n",
        ";" + ";".join(map(str, range(1, 25))) + ";",
        "Precio marginal en el sistema español (Cent/kWh);"
        + "".join(f"{value / 10:.3f};".replace(".", ",") for _, value in rows),
        "Energía total del mercado Ibérico (MWh);" + 24 * "25.000,5;",
    ]
    assert_same(read(write(tmp_path, "\n".join(content).encode("cp1252")), None), rows)


def test_pvgis_stamps_stand_for_their_hour_of_utc(tmp_path):
    rows = series(zone="UTC")
    header = "Latitude (decimal degrees):\t37.3\n\nSlope: 0 deg. \ntime,G(i),T2m,WS10m,Int"
    content = text(rows, header, lambda t, v: f"{t:%Y%m%d:%H}10,{v},9.5,2.5,0.0")
    file = write(tmp_path, content + "\nG(i): Global irradiance (W/m2)\n")
    assert_same(read(file, "Europe/Madrid", column="G(i)"), rows)


def test_omie_sessions_evenings_and_versions(tmp_path):
    def omie(rows, extra=0):
        return text(rows, "MARGINALPIBC;", lambda t, v: f"{t:%Y;%m;%d};{period(t)};0;{v + extra};")

    rows = [(time, round(value)) for time, value in series(days=3, zone="Europe/Madrid")]
    file = tmp_path / "year.zip"
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("marginalpibc_2024011601.1", omie(rows[21:48], 999) + "*")
        archive.writestr("marginalpibc_2024011601.2", omie(rows[21:48]) + "*")
        archive.writestr("marginalpibc_2024011602.1", omie(rows[28:48], 2) + "*")
        archive.writestr("marginalpibc_2024011701.1", omie(rows[45:48], 1) + omie(rows[48:])[14:])
    assert_same(read(file, None, node="Spain", session=1), rows[24:])
    assert_same(read(file, None, node="Spain", session=2), [(t, v + 2) for t, v in rows[28:48]])
    evenings = read(file, None, node="Spain", session=1, evening_before=True)
    between = [(time, np.nan) for time, _ in rows[24:45]]
    assert_same(evenings, [*rows[21:24], *between, *((t, v + 1) for t, v in rows[45:48])])


def test_files_of_two_markets_are_not_joined(tmp_path):
    for made, first in ((MADE[0], "2024-01-15"), (MADE[2], "2024-01-17")):
        rows = series(first, 1, made.minutes, made.zone)
        write(tmp_path, text(rows, made.header, made.line), f"{made.layout}.csv")
    with pytest.raises(DataError, match="the files are from different markets"):
        read(tmp_path / "*.csv", None)
