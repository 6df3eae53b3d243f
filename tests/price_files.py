"""Made-up series, written to files with the standard library alone, and read back."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from scenario_gen.readers.source import Source

BERLIN = "Europe/Berlin"
SPRING, AUTUMN = "2024-03-30", "2024-10-26"
"""The days before Europe's clocks change."""


def series(first="2024-01-15", days=2, minutes=60, zone=BERLIN, seed=0):
    """`(local time, price)` for whole days. Some prices are negative, and some above 1,000."""
    rng, clock = random.Random(seed), ZoneInfo(zone)
    opens = datetime.fromisoformat(first).replace(tzinfo=clock)
    seconds = range(
        int(opens.timestamp()), int((opens + timedelta(days)).timestamp()), 60 * minutes
    )
    return [
        (datetime.fromtimestamp(second, clock), round(rng.uniform(-40, 200) + 1200 * spike, 2))
        for second, spike in ((second, rng.random() < 0.1) for second in seconds)
    ]


def later(time, minutes):
    """What the clock shows so many minutes on, even if it is changed meanwhile."""
    return (time.astimezone(UTC) + timedelta(minutes=minutes)).astimezone(time.tzinfo)


def period(time, minutes=60):
    """A step's number in its day, from 1 and straight through a clock change."""
    midnight = time.replace(hour=0, minute=0, fold=0)
    return int(time.timestamp() - midnight.timestamp()) // (60 * minutes) + 1


def local(time, value):
    return f"{time:%Y-%m-%d %H:%M},{value}"


def text(rows, header="time,price", line=local):
    return "\n".join([header, *(line(time, value) for time, value in rows)]) + "\n"


def write(folder, content, name="prices.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def read(file, market=BERLIN, **keys):
    return Source(file=file.name, **keys).read(file.parent, market)


def assert_same(reading, rows):
    """The reading is these rows exactly: every value, at its own instant."""
    step_s = 60 * reading.step_minutes
    instants = reading.start_s + step_s * np.arange(len(reading.values))
    np.testing.assert_array_equal(instants, [time.timestamp() for time, _ in rows])
    np.testing.assert_array_equal(reading.values, [value for _, value in rows])
