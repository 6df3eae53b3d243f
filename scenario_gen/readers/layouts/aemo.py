"""AEMO's aggregated price and demand files."""

from scenario_gen.readers.layout import Layout

PRICE_AND_DEMAND = Layout(
    "AEMO",
    columns=("region(id)?", "settlementdate", "rrp"),
    timezone="Australia/Brisbane",  # the market keeps UTC+10 all year, in every region
    time="settlementdate",
    value="rrp",
    nodes=("region(id)?",),
    keep={"intervention": "0"},
    date_order="day_first",
    stamps="end",
)
