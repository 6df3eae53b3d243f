"""What each publisher's files do not say of themselves: above all, the market's clock."""

from dataclasses import replace

import numpy as np
import polars as pl

from scenario_gen.errors import DataError
from scenario_gen.gaps import count
from scenario_gen.readers import omie
from scenario_gen.readers.entsoe_xml import TRAITS
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.local_time import offsets_s
from scenario_gen.readers.names import named
from scenario_gen.readers.reading import MAX_STEPS
from scenario_gen.readers.stack import Layout, Stack
from scenario_gen.readers.stamps import is_dated, parse_stamps

_CITIES = ("New_York", "Chicago", "Los_Angeles", "Denver")


def _area_from_header(stack: Stack, source: Keys) -> Stack:
    """ENTSO-E's old layout names its bidding zone in the heading of an empty column."""
    areas = named("bzn.+", stack.columns)
    if len(areas) != 1:
        return stack
    return replace(stack, frame=stack.frame.drop(areas).with_columns(Area=pl.lit(areas[0])))


def _points_as_steps(stack: Stack, source: Keys) -> Stack:
    """Repeat each point of ENTSO-E's XML over the steps that the document leaves out after it."""
    frame, steps = stack.frame, stack.frame["steps"].to_numpy()
    if steps.sum() > MAX_STEPS:
        raise DataError(
            f"{stack.name} spans {steps.sum():,} steps and the limit is {MAX_STEPS:,}; give less"
        )
    within = np.arange(steps.sum()) - np.repeat(steps.cumsum() - steps, steps)
    frame = frame[np.repeat(np.arange(len(steps)), steps)]
    start_s = pl.col("first_s") + 60 * pl.col("minutes") * pl.Series(within)
    times = {"start": start_s, "end": start_s + 60 * pl.col("minutes")}
    frame = frame.with_columns(
        **{name: (1000 * own).cast(pl.Datetime("ms", "UTC")) for name, own in times.items()}
    )
    # Steps of two lengths are two auctions if they share their times, and else follow each other.
    if frame.n_unique([*TRAITS, "start", "minutes"]) > frame.n_unique([*TRAITS, "start"]):
        frame = frame.with_columns(resolution=pl.format("{} min", "minutes"))
    unsaid = [name for name in TRAITS if not frame[name].count()]
    frame, units = frame.drop("first_s", "minutes", "steps", *unsaid), {}
    if "price" not in frame.columns and frame["unit"].n_unique() == 1:
        frame, units = frame.drop("unit"), {"quantity": frame["unit"][0]}
    note = (
        f"{stack.name} leaves out a value that equals the one before; "
        f"{count(int((within > 0).sum()), 'such step')} took that value."
    )
    notes = (*stack.notes, note) if within.any() else stack.notes
    return replace(stack, frame=frame, units=units, notes=notes)


def _zone_of_offsets(stack: Stack) -> str | None:
    """gridstatus does not name the market, but its local stamps show the market's clock."""
    column = stack.frame[named("intervalstart(local)?", stack.columns)[0]]
    stamps = parse_stamps(column, stack.place, usual_order="month_first")
    if np.isnan(stamps.offset_s).any():
        return None
    utc_s = (stamps.wall_s - stamps.offset_s).astype(np.int64)
    zones = [*(f"America/{city}" for city in _CITIES), "Etc/GMT+5"]
    return next((z for z in zones if (offsets_s(utc_s, z) == stamps.offset_s).all()), None)


def _clock_of_efa_blocks(stack: Stack) -> str:
    """Britain's blocks start at 23:00, 03:00 and so on. Other hours mean that stamps are in UTC."""
    column = stack.frame[named("deliverystart", stack.columns)[0]]
    stamps = parse_stamps(column.filter(is_dated(column)), stack.place, usual_order="day_first")
    return "Europe/London" if (stamps.second % (4 * 3600) == 3 * 3600).all() else "UTC"


def _us(name: str, city: str, *columns: str) -> Layout:
    zone = f"America/{city}"
    return Layout(name, columns, timezone=zone, currency="USD", date_order="month_first")


_AEMO = Layout(
    "AEMO",
    ("region(id)?", "settlementdate", "rrp"),
    timezone="Australia/Brisbane",  # the market keeps UTC+10 all year, in every region
    currency="AUD",
    time="settlementdate",
    value="rrp",
    nodes=("region(id)?",),
    keep={"intervention": r"0(\.0)?"},
    stamps="end",
)
_CAISO = _us("CAISO", "Los_Angeles", "intervalstarttimegmt", "node", "lmptype")
_ERCOT = _us("ERCOT", "Chicago", "deliverydate", "hourending|deliveryhour")
_ERCOT = replace(_ERCOT, time="deliverydate", stamps="end", intervals_per_hour=4)
_ENTSOE = Layout(
    "ENTSO-E (old)",
    ("mtu.*", "dayaheadprice.*"),
    timezone="Europe/Paris",  # the coupled auction's day is Central European in every zone
    time="mtu.*",
    value="dayaheadprice.*",
    nodes=("area", "sequence"),  # some zones list two auctions
    prepare=_area_from_header,
)
_NESO = Layout(
    "NESO",
    ("auctionproduct|service", "deliverystart", "deliveryend", "clearingprice.*"),
    timezone="Europe/London",
    currency="GBP",
    clock="UTC",
    value="clearingprice.*",
    nodes=("auctionproduct|service",),
)

LAYOUTS = (
    _AEMO,
    replace(_AEMO, columns=("settlementdate", "spotpricemwh", "type"), value="spotpricemwh"),
    replace(_CAISO, value="mw|prc|value", nodes=("node", "marketrunid"), keep={"lmptype": "LMP"}),
    replace(
        _CAISO,
        name="CAISO reserves",
        columns=("intervalstarttimegmt", "ancregion", "anctype"),
        value="mw|prc|value",
        nodes=("ancregion", "anctype", "marketrunid", "xmldataitem"),
    ),
    Layout(
        "Elexon",
        ("settlementdate", "settlementperiod"),
        caption=r"market.?index|data.?provider|system.?(sell|buy).?price",
        timezone="Europe/London",
        currency="GBP",
        value="(marketindex|systemsell)?price.*",
        nodes=(".*dataprovider(id)?",),
        counts_periods=True,
    ),
    Layout(
        "Energy-Charts",
        (r"(datum|date)(mez|mesz|cet|cest|utc|gmt)\d*",),
        caption=r"(Preis|Price) \(EUR/MWh|(Leistung|Power) \([MG]W\)",
        timezone="Europe/Berlin",
        value=".*dayahead.*",
    ),
    replace(_ENTSOE, name="ENTSO-E", columns=(*_ENTSOE.columns, "area"), prepare=None),
    _ENTSOE,
    Layout(
        "ENTSO-E XML",
        ("firsts", "minutes", "steps", "sequence"),
        timezone=_ENTSOE.timezone,
        value="price",
        nodes=(*TRAITS, "resolution"),
        prepare=_points_as_steps,
    ),
    replace(
        _ERCOT,
        columns=(*_ERCOT.columns, "settlementpoint(name)?"),
        value="settlementpointprice",
        nodes=("settlementpoint(name)?",),
        keep={"settlementpointtype": "(?!.*EW$).*"},  # load zones are listed again, energy-weighted
    ),
    replace(
        _ERCOT,
        name="ERCOT reserves",
        columns=(*_ERCOT.columns, "regup|mcpc"),
        nodes=("ancillarytype|astype",),
    ),
    Layout(
        "ESIOS",
        ("id", "name", "geoid", "geoname", "value", "datetime"),
        timezone="Europe/Madrid",
        currency="EUR",
        value="value",
        nodes=("geoname", "name"),
    ),
    Layout(
        "gridstatus",
        ("intervalstart(local)?", "intervalend(local)?", "location", "locationtype"),
        timezone=_zone_of_offsets,
        currency="$",
        value=".*lmp|spp",
        nodes=("location", "market"),
        date_order="month_first",
    ),
    replace(
        _us("MISO", "", "node", "type", "value", "he0?1", "he24"),
        timezone="Etc/GMT+5",  # Eastern Standard Time all year
        nodes=("node",),
        keep={"value": "LMP"},
        stamps="end",
    ),
    replace(_NESO, columns=(*_NESO.columns, "efa"), clock=_clock_of_efa_blocks),
    _NESO,
    Layout("Nord Pool", ("deliverystartcet", "deliveryendcet"), timezone="Europe/Oslo"),
    Layout("Nord Pool", ("hours",), r"Elspot Prices|\bSYS SE1\b", timezone="Europe/Oslo"),
    replace(
        _us("NYISO", "New_York", "timestamp", "name", "lbmpmwhr?"),
        time="timestamp",
        value="lbmpmwhr?",
        nodes=("name",),
        stamps="end_if_finer",
    ),
    *omie.LAYOUTS,
    replace(
        _us("PJM", "New_York", "datetimebeginningutc", "pnodename"),
        value="totallmp(da|rt)",
        nodes=("pnodename",),
        keep={"rowiscurrent": "true|1|wahr|vrai|verdadero"},  # superseded prices stay in the feed
    ),
    # A stamp is the minute at which the satellite scanned the site.
    Layout("PVGIS", ("time(utc)?", "t2m", "ws10m"), clock="UTC", stamps="within_hour"),
    Layout(
        "regelleistung.net",
        ("datefrom", "dateto", "product(name)?", ".*capacityprice.*"),
        timezone="Europe/Berlin",
        value="(germany|de)(settlement|average)capacityprice.*",  # aFRR pays each bid its own price
        nodes=("product(name)?", "typeofreserves"),
        rank="tendernumber",  # a second buys only what the first left short
    ),
    Layout(
        "SMARD",
        ("datumvon|startdate|datum|date", "datumbis|enddate|ende|end"),
        caption=r"MWh\] (Original|Berechnete|Calculated)",
        timezone="Europe/Berlin",
    ),
)
