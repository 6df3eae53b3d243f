"""CAISO's OASIS price reports, which have a row for each component of the price."""

from scenario_gen.readers.layout import Layout

OASIS = Layout(
    "CAISO",
    columns=("intervalstarttimegmt", "node", "lmptype"),
    timezone="America/Los_Angeles",
    time="intervalstarttimegmt",
    value="mw|prc|value",
    nodes=("node", "marketrunid"),
    keep={"lmptype": "LMP"},
    date_order="month_first",
)
