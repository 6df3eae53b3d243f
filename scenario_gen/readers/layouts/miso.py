"""MISO's daily LMP reports: the date in a title, and a column an hour."""

from scenario_gen.readers.layout import Layout

LMP_REPORT = Layout(
    "MISO",
    columns=("node", "type", "value", "he0?1", "he24"),
    timezone="Etc/GMT+5",  # Eastern Standard Time all year
    nodes=("node",),
    keep={"value": "LMP"},
    date_order="month_first",
    stamps="end",
)
