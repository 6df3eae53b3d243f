"""Exports from gridstatus.io and its Python library, for any North American market."""

import numpy as np

from scenario_gen.readers.layout import Layout, named
from scenario_gen.readers.local_time import offsets_s
from scenario_gen.readers.stack import Stack
from scenario_gen.readers.stamps import is_dated, parse_stamps

_ZONES = (
    "America/New_York",
    "America/Chicago",
    "America/Los_Angeles",
    "America/Denver",
    "Etc/GMT+5",
)


def _zone_of_offsets(stack: Stack) -> str | None:
    """The files do not name their market, but their local stamps show its clock."""
    column = stack.frame[named("intervalstart(local)?", stack.columns)[0]]
    dated = is_dated(column)
    if not dated.any():
        return None
    stamps = parse_stamps(
        column.filter(dated),
        lambda row: stack.place(dated.arg_true()[row]),
        usual_order="month_first",
    )
    if np.isnan(stamps.offset_s).any():
        return None
    utc_s = (stamps.wall_s - stamps.offset_s).astype(np.int64)
    return next((z for z in _ZONES if (offsets_s(utc_s, z) == stamps.offset_s).all()), None)


EXPORT = Layout(
    "gridstatus",
    columns=("intervalstart(local)?", "intervalend(local)?", "location", "locationtype"),
    timezone=_zone_of_offsets,
    value=".*lmp|spp",
    nodes=("location", "market"),
    date_order="month_first",
)
