"""Day-ahead prices from the ENTSO-E Transparency Platform, before and after its redesign."""

from dataclasses import replace

import polars as pl

from scenario_gen.readers.layout import Layout, named
from scenario_gen.readers.source import Source
from scenario_gen.readers.stack import Stack


def _area_from_header(stack: Stack, source: Source) -> Stack:
    """The old layout names its bidding zone in the heading of an empty column."""
    areas = named("bzn.+", stack.columns)
    if len(areas) != 1:
        return stack
    return replace(stack, frame=stack.frame.drop(areas).with_columns(Area=pl.lit(areas[0])))


OLD = Layout(
    "ENTSO-E (old)",
    columns=("mtu.*", "dayaheadprice.*"),
    timezone="Europe/Paris",  # the coupled auction's day is Central European in every zone
    time="mtu.*",
    value="dayaheadprice.*",
    nodes=("area",),
    date_order="day_first",
    prepare=_area_from_header,
)

NEW = replace(
    OLD,
    name="ENTSO-E",
    columns=(*OLD.columns, "area"),
    nodes=("area", "sequence"),  # some zones list two auctions
    prepare=None,
)
