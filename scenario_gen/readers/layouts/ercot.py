"""ERCOT's day-ahead and real-time settlement point prices, by the day or by the year."""

from scenario_gen.readers.layout import Layout

SETTLEMENT_POINTS = Layout(
    "ERCOT",
    columns=("deliverydate", "hourending|deliveryhour", "settlementpoint(name)?"),
    timezone="America/Chicago",
    time="deliverydate",
    value="settlementpointprice",
    nodes=("settlementpoint(name)?",),
    keep={"settlementpointtype": "(?!.*EW$).*"},  # load zones are listed again, energy-weighted
    date_order="month_first",
    stamps="end",
    intervals_per_hour=4,
)
