"""NYISO's zonal and generator LBMP files."""

from scenario_gen.readers.layout import Layout

LBMP = Layout(
    "NYISO",
    columns=("timestamp", "name", "lbmpmwhr?"),
    timezone="America/New_York",
    time="timestamp",
    value="lbmpmwhr?",
    nodes=("name",),
    date_order="month_first",
    stamps="end_if_finer",
)
