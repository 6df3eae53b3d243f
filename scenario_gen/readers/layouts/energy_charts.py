"""Exports from Fraunhofer ISE's Energy-Charts, which have a second header row of units."""

from scenario_gen.readers.layout import Layout

EXPORT = Layout(
    "Energy-Charts",
    columns=(r"(datum|date)(mez|mesz|cet|cest|utc|gmt)\d*",),
    caption=r"(Preis|Price) \(EUR/MWh|(Leistung|Power) \([MG]W\)",
    timezone="Europe/Berlin",
    value=".*dayahead.*",
    date_order="day_first",
)
