"""A series as a file gave it, before it is cut into market days."""

from dataclasses import dataclass

from scenario_gen.calendar import Floats


@dataclass(frozen=True, eq=False)
class Reading:
    origin: str
    """The file and column, as a message should name them."""
    start_s: int
    """When the first step starts, in seconds since 1970 UTC."""
    step_minutes: int
    values: Floats
    """`(steps,)`, evenly spaced in UTC, with NaN where the file has none."""
    timezone: str | None = None
    """The market's clock, where the layout tells it."""
    notes: tuple[str, ...] = ()
    """What the user should know about how it was read, a sentence each."""
