"""Hourly weather and solar output from the European Commission's PVGIS."""

from scenario_gen.readers.layout import Layout

HOURLY = Layout(
    "PVGIS",
    columns=("time(utc)?", "t2m", "ws10m"),
    clock="UTC",
    time="time(utc)?",
    stamps="within_hour",  # the minute at which the satellite scanned the site
)
