"""Nord Pool's yearly Elspot files and its data portal's exports. Both have a column an area."""

from scenario_gen.readers.layout import Layout

ELSPOT = Layout(
    "Nord Pool",
    columns=("hours",),
    caption=r"Elspot Prices|\bSYS SE1\b",
    timezone="Europe/Oslo",
    date_order="day_first",
)

DATA_PORTAL = Layout(
    "Nord Pool",
    columns=("deliverystartcet", "deliveryendcet"),
    timezone="Europe/Oslo",
    time="deliverystartcet",
    date_order="day_first",
)
