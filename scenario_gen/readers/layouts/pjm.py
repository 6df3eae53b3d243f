"""LMP feeds from PJM's Data Miner."""

from scenario_gen.readers.layout import Layout

DATA_MINER = Layout(
    "PJM",
    columns=("datetimebeginningutc", "pnodename"),
    timezone="America/New_York",
    time="datetimebeginningutc",
    value="totallmp(da|rt)",
    nodes=("pnodename",),
    keep={"rowiscurrent": "true|1|wahr|vrai|verdadero"},  # superseded prices stay in the feed
    date_order="month_first",
)
