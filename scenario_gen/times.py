"""A calendar's steps as the times that a user's own code is given."""

import polars as pl

from scenario_gen.calendar import Calendar


def local_times(calendar: Calendar, step_minutes: int) -> pl.Series:
    """`(steps,)`: when each step starts, on the market's clock."""
    utc = pl.Series("time", calendar.grid(step_minutes).start_s * 1_000_000)
    return utc.cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(calendar.timezone)
