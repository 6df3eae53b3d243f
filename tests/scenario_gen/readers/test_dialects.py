"""Random series in random dialects are read back exactly, or refused for a cause."""

import csv
import gzip
import io
import json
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
    "%m/%d/%y": "month_first", "%Y. %m. %d.": None, "%d. %m. %Y": "day_first",
}  # fmt: skip
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p", "%H:%M:%S.000"]
MARKS = [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]
SEEDS = 240
ENCODINGS = {
    **dict.fromkeys(["utf-8", "utf-8-sig", "utf-16", "cp1252"], "Price [€/MWh]"),
    **{"cp932": "価格(円/MWh)", "gbk": "电价(元/MWh)", "cp1250": "Cena [zł/MWh]"},
}
SHAPES = [
    "local", "offset", "utc", "unix", "spreadsheet", "range", "ends", "clock column", "periods",
    "hours from 0", "a row a day", "zone column", "second column", "ends on mixed clocks",
    "starred", "foreign periods", "hour and period", "late", "blocks", "undated",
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
        utc, old_clock = time.astimezone(UTC), time + timedelta(minutes=self.minutes)
        number = period(time, self.minutes)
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
            "zone column": {"Tag": f"{utc:{self.date}}", "Zone": "UTC", "von": f"{utc:%R}"},
            "second column": {
                "Interval": self.stamp(end),
                "GMTEnd": self.stamp(later(utc, self.minutes)),
            },
            "ends on mixed clocks": {"Ending": self.stamp(end if time.month < 7 else old_clock)},
            "starred": {"Time": f"{day} {time:%R}{'*' * time.fold}"},
            "foreign periods": {"Doba": day, "Okres": number},
            "hour and period": {"Giorno": day, "Ora": period(time), "Quarto": number},
            "late": {"Time": self.stamp(time.replace(second=time.hour + 2))},
            "blocks": {"Date": day, "Product": f"UP_{time:%H}_{time.hour + 4:02}"},
            "undated": {},
        }[self.shape]

    def table(self, rows):
        if self.shape == "blocks":
            blocks = groupby(rows, lambda row: (row[0].day, row[0].hour // 4))
            rows = [(t.replace(hour=4 * n), v) for (_, n), ((t, v), *_) in blocks]
        if self.shape != "a row a day":
            body = [[*self.times(time).values(), self.number(value)] for time, value in rows]
            return [*self.times(rows[0][0]), "Price [€/MWh]"], body
        days = groupby(rows, lambda row: row[0].strftime(self.date))
        body = [[day, *(self.number(value) for _, value in steps)] for day, steps in days]
        return ["Date", *map(str, range(1, max(map(len, body))))], body


def as_json(rng, header, body):
    records = [dict(zip(header, row, strict=False)) for row in body]
    forms = [
        records,
        {"meta": {"count": len(body)}, "result": {"records": records}},
        {"fields": [{"name": name} for name in header], "data": body},
        {name: [record.get(name) for record in records] for name in header},
    ]
    return json.dumps(rng.choice(forms), indent=rng.choice([None, 2]))


def saved(rng, header, body):
    if rng.random() < 0.15:
        return as_json(rng, header, body)
    delimiter = rng.choice(",;\t|")
    header = [rng.choice([str, str.upper, str.lower])(name) for name in header]
    if len(header) > 1:  # values with no dates have only their order
        body = body[:: rng.choice([1, 1, -1])]
        body.insert(rng.randrange(len(body)), [])
    above = rng.choice([[], [["Prices for my project"], []], [["Report", "7"], ["Made by hand"]]])
    below = rng.choice(
        [[], [[], ["Source: made up"]], [["End of report"]], [["Summary"], ["Max", "9"]]]
    )
    stream = io.StringIO()
    stream.write(rng.choice(["", "", '# Made up; for a test, "only\n# {"a": 1, "b": 2}\n']))
    csv.writer(
        stream,
        delimiter=delimiter,
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows([*above, header, *body, *below])
    encoding, price = rng.choice(list(ENCODINGS.items()))
    content = re.sub(r"(?i)price \[€/mwh]", price, stream.getvalue())
    raw = (content.replace("\xa0", " ") if encoding in ("cp932", "gbk") else content).encode(
        encoding
    )
    return gzip.compress(raw) if rng.random() < 0.1 else raw


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_random_file_is_read_exactly_or_asks_for_the_key_that_settles_it(tmp_path, seed):
    rng = random.Random(seed)
    zone, shape = rng.choice(list(CHANGES)), SHAPES[seed % len(SHAPES)]
    minutes = rng.choice([5, 10, 15, 30, 60, 60])
    first = date.fromisoformat(rng.choice(CHANGES[zone])) - timedelta(rng.randrange(3))
    rows = series(str(first), rng.randint(2, 5), minutes, zone, seed)
    if shape == "blocks":
        minutes, prices = 60, [value for _, value in rows]
        hours = [time for time, _ in rows if not time.minute]
        rows = [(time, prices[(6 * time.day + time.hour // 4) % 40]) for time in hours]
    dialect = Dialect(
        shape, rng.choice(list(DATES)), rng.choice(CLOCKS), *rng.choice(MARKS), minutes
    )
    file = write(tmp_path, saved(rng, *dialect.table(rows)))

    keys, answers = {}, {"date_order": DATES[dialect.date], "stamps": shape == "ends" and "end"}
    if shape == "undated":
        answers |= {"start": first, "step_minutes": minutes}
    while True:
        try:
            reading = read(file, zone, **keys)
            break
        except DataError as error:
            asked = re.search(r"set `?(date_order|stamps|start|step_minutes)\b", str(error))
            assert asked and answers[asked[1]] and asked[1] not in keys, f"{error} ({dialect})"
            keys[asked[1]] = answers[asked[1]]
    assert_same(reading, rows)
    assert reading.found.doubt is None
