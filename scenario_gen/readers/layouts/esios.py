"""Indicators from Red Eléctrica's ESIOS."""

from scenario_gen.readers.layout import Layout

INDICATOR = Layout(
    "ESIOS",
    columns=("id", "name", "geoid", "geoname", "value", "datetime"),
    timezone="Europe/Madrid",
    time="datetime",
    value="value",
    nodes=("geoname", "name"),
    date_order="day_first",
)
