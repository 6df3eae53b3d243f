"""A series as a file gave it, before it is cut into market days."""

from dataclasses import dataclass

from scenario_gen.calendar import Floats, Ints
from scenario_gen.errors import DataError

STEPS_MINUTES = (5, 6, 10, 12, 15, 20, 30, 60)
MAX_STEPS = 10_000_000
"""The most steps in one series, gaps included: 95 years of five minutes."""


@dataclass(frozen=True)
class Found:
    """What the reader made of a file."""

    layout: str = ""
    column: str = ""
    heading: str = ""
    """The column's name, with any unit that the file gives it elsewhere."""
    columns: tuple[str, ...] = ()
    """Every column of numbers."""
    assumed: bool = False
    """Whether `column` was taken for being the price among several, and not named by the study."""
    node_assumed: bool = False
    """Likewise, whether `node` was taken for being the table of prices."""
    node: str | None = None
    nodes: tuple[str, ...] = ()
    clock: str | None = None
    """The zone in which times were read; None where each has its own UTC offset."""
    unit: str | None = None
    """The unit of the values as returned, where it is stated: `per MWh`, `kW`, `MWh` and so on."""
    currency: str | None = None
    """A label such as `EUR`, where the file or its layout gives one. `$` alone stays `$`."""
    doubt: str | None = None
    """Why the values, if they are prices, may not be per MWh."""
    size_doubt: str | None = None
    """Likewise, but only from how small they are, which capacity prices may well be."""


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
    found: Found = Found()
    blank_ends: tuple[str, ...] = ()
    """Those of the notes which say that it starts or ends with blanks."""
    typical: bool = False
    """Whether it is a typical year, whose dates stand for the same days of any year."""
    unoffered: tuple[str, Ints] | None = None
    """A reserve's key, and when the steps start in which it had no price."""


def check_steps(steps: int, step_minutes: float, origin: str) -> None:
    """Refuse a series whose step or length is outside the limits, before it is built."""
    if step_minutes not in STEPS_MINUTES:
        raise DataError(
            f"{origin} has steps of {step_minutes:g} minutes; a step must be 5 to 60 minutes "
            "and divide the hour"
        )
    if steps > MAX_STEPS:
        raise DataError(
            f"{origin} spans {steps:,} steps and the limit is {MAX_STEPS:,}; look for a mistyped "
            "year, or give a shorter span"
        )
