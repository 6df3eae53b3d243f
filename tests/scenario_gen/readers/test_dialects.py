"""Random series in random dialects are read back exactly, or refused for a cause."""

import csv
import gzip
import io
import random
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import groupby

import pytest

from scenario_gen.errors import DataError
from tests.price_files import assert_same, later, period, read, series, write

CHANGES = {
    "Europe/Berlin": ["2024-03-31", "2024-10-27"],
    "Europe/London": ["2023-03-26", "2023-10-29"],
    "Europe/Helsinki": ["2022-03-27", "2022-10-30"],
    "America/New_York": ["2024-03-10", "2024-11-03"],
    "America/Los_Angeles": ["2019-03-10", "2019-11-03"],
    "America/Santiago": ["2023-04-01", "2023-09-03"],  # at midnight
    "Australia/Adelaide": ["2024-04-07", "2024-10-06"],  # half an hour off UTC
    "Asia/Kolkata": ["2024-02-29", "2023-12-31"],
    "UTC": ["2024-01-01", "2021-06-05"],
}
DATES = {
    "%Y-%m-%d": None, "%Y/%m/%d": None, "%Y%m%d": None, "%d %b %Y": None, "%d-%b-%y": None,
    "%B %d, %Y": None, "%a %d %B %Y": None, "%d.%m.%Y": "day_first", "%d/%m/%Y": "day_first",
    "%d-%m-%Y": "day_first", "%d/%m/%y": "day_first", "%m/%d/%Y": "month_first",
    "%m/%d/%y": "month_first",
}  # fmt: skip
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p", "%H:%M:%S.000"]
MARKS = [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]
SHAPES = [
    "local", "offset", "utc", "unix", "spreadsheet", "range", "ends", "clock column", "periods",
    "hours from 0", "a row a day",
]  # fmt: skip


@dataclass
class Dialect:
    shape: str
    date: str
    clock: str
    decimal: str
    thousands: str
    minutes: int

    def number(self, value):
        return f"{value:,.2f}".translate({ord(","): self.thousands, ord("."): self.decimal})

    def stamp(self, time):
        return time.strftime(f"{self.date} {self.clock}")

    def times(self, time):
        """The cells that tell a row's time, by heading."""
        day, end = time.strftime(self.date), later(time, self.minutes)
        serial = (time.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(1)
        return {
            "local": {"Time": self.stamp(time)},
            "offset": {"Time": time.isoformat()},
            "utc": {"Time (UTC)": self.stamp(time.astimezone(UTC))},
            "unix": {"Timestamp": int(time.timestamp())},
            "spreadsheet": {"Date": f"{serial:.6f}".replace(".", self.decimal)},
            "range": {"Delivery": f"{self.stamp(time)} - {self.stamp(end)}"},
            "ends": {"Time": self.stamp(end)},
            "clock column": {"Date": day, "Time": time.strftime(self.clock)},
            "periods": {"Date": day, "Period": period(time, self.minutes)},
            "hours from 0": {"Date": day, "Hour": time.hour, "Minute": time.minute},
        }[self.shape]

    def table(self, rows):
        if self.shape != "a row a day":
            body = [[*self.times(time).values(), self.number(value)] for time, value in rows]
            return [*self.times(rows[0][0]), "Price [€/MWh]"], body
        days = groupby(rows, lambda row: row[0].strftime(self.date))
        body = [[day, *(self.number(value) for _, value in steps)] for day, steps in days]
        return ["Date", *map(str, range(1, max(map(len, body))))], body


def saved(rng, header, body):
    delimiter = rng.choice(",;\t|")
    header = [rng.choice([str, str.upper, str.lower])(name) for name in header]
    body = body[:: rng.choice([1, 1, -1])]
    body.insert(rng.randrange(len(body)), [])
    above = rng.choice([[], [["Prices for my project"], []], [["Report", "7"], ["Made by hand"]]])
    below = rng.choice([[], [[], ["Source: made up"]], [["End of report"]]])
    stream = io.StringIO()
    csv.writer(
        stream,
        delimiter=delimiter,
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows([*above, header, *body, *below])
    raw = stream.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(raw) if rng.random() < 0.1 else raw


@pytest.mark.parametrize("seed", range(220))
def test_a_random_file_is_read_exactly_or_asks_for_the_key_that_settles_it(tmp_path, seed):
    rng = random.Random(seed)
    zone, shape = rng.choice(list(CHANGES)), SHAPES[seed % len(SHAPES)]
    minutes = rng.choice([5, 10, 15, 30, 60, 60])
    first = date.fromisoformat(rng.choice(CHANGES[zone])) - timedelta(rng.randrange(3))
    rows = series(str(first), rng.randint(2, 5), minutes, zone, seed)
    dialect = Dialect(
        shape, rng.choice(list(DATES)), rng.choice(CLOCKS), *rng.choice(MARKS), minutes
    )
    file = write(tmp_path, saved(rng, *dialect.table(rows)))

    answers, keys = {"date_order": DATES[dialect.date], "stamps": shape == "ends" and "end"}, {}
    while True:
        try:
            reading = read(file, zone, **keys)
            break
        except DataError as error:
            asked = re.search(r"set (date_order|stamps) =", str(error))
            assert asked and answers[asked[1]] and asked[1] not in keys, f"{error} ({dialect})"
            keys[asked[1]] = answers[asked[1]]
    assert_same(reading, rows)
