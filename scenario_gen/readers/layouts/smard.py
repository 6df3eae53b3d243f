"""Exports from the Bundesnetzagentur's SMARD, in German or English."""

from scenario_gen.readers.layout import Layout

EXPORT = Layout(
    "SMARD",
    columns=("datumvon|startdate|datum|date", "datumbis|enddate|ende|end"),
    caption=r"MWh\] (Original|Berechnete|Calculated)",
    timezone="Europe/Berlin",
    time="datumvon|startdate|datum|date",
    date_order="day_first",
)
