"""Read years of five-minute prices, and refuse too much: `python -m tests.benchmarks.reading`."""

import gzip
import resource
import sys
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from scenario_gen.errors import DataError
from scenario_gen.readers.files import MAX_BYTES
from scenario_gen.readers.source import Source

ZONE, START = "Europe/Berlin", datetime(2015, 1, 1, tzinfo=UTC)
YEARS, STEPS_A_YEAR = (5, 10, 20), 105_192
FORMS = ("tidy, in UTC", "local time, quoted, decimal commas")


def prices(steps):
    return np.random.default_rng(0).normal(60, 50, steps).round(2)


def write(file, form, steps):
    seconds = int(START.timestamp()) + 300 * np.arange(steps)
    time = pl.Series("time", seconds * 1000).cast(pl.Datetime("ms", "UTC"))
    frame = pl.DataFrame({"time": time, "price": prices(steps)})
    if form == FORMS[0]:
        frame.write_csv(file, datetime_format="%Y-%m-%dT%H:%M:%SZ")
    else:
        frame.select(
            pl.col("time").dt.convert_time_zone(ZONE).dt.strftime("%d.%m.%Y %H:%M"),
            pl.col("price").cast(pl.String).str.replace(".", ",", literal=True),
        ).write_csv(file, separator=";", quote_style="always")


def peak_mb():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def read(file, steps):
    before, start = peak_mb(), time.process_time()
    reading = Source(file=file.name).read(file.parent, ZONE)
    figures = time.process_time() - start, peak_mb() - before
    assert (reading.start_s, reading.step_minutes) == (START.timestamp(), 5)
    np.testing.assert_array_equal(reading.values, prices(steps))
    return figures


def alone(work, *arguments):
    """Do it in a new process, since a process's peak of memory never comes down."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def too_large(folder):
    block = b"0" * 10**7
    blocks = MAX_BYTES // len(block) + 1
    with (folder / "huge.csv").open("wb") as stream:
        stream.truncate(MAX_BYTES + 1)
    (folder / "huge.gz").write_bytes(gzip.compress(block) * blocks)
    with (
        zipfile.ZipFile(folder / "huge.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("huge.csv", "w") as member,
    ):
        for _ in range(blocks):
            member.write(block)
    return "huge.csv", "huge.zip", "huge.gz"


def main():
    with TemporaryDirectory() as scratch:
        file = Path(scratch) / "prices.csv"
        for form in FORMS:
            print(form)
            for years in YEARS:
                steps = years * STEPS_A_YEAR
                alone(write, file, form, steps)
                seconds, megabytes = alone(read, file, steps)
                print(
                    f"  {years:>2} years, {file.stat().st_size / 1e6:.0f} MB: {seconds:.2f} s of "
                    f"CPU and {megabytes:.0f} MB; {seconds / steps * 1e6:.2f} µs and "
                    f"{megabytes / steps * 1e6:.0f} bytes a row"
                )
        for name in too_large(file.parent):
            start = time.process_time()
            try:
                Source(file=name).read(file.parent, ZONE)
            except DataError as error:
                assert "too large" in str(error)
                print(f"{name} is refused in {time.process_time() - start:.2f} s of CPU")
            else:
                raise AssertionError(f"{name} was read")


if __name__ == "__main__":
    main()
