"""Prepare studies of many nodes and reserves: `python -m tests.benchmarks.sites [NODES…]`."""

import sys
import time
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from sweep.planning.check import checked_project
from sweep.study.load import load_study

ZONE, HOURS = "America/Chicago", 8760
FORMS = ("wide.parquet", "wide.csv", "long.parquet", "long.csv")


def write(file, nodes):
    """A year of hours, with a column a node or a row a node and hour. CSV is in local time."""
    first_ms = 1000 * int(datetime(2025, 1, 1, 6, tzinfo=UTC).timestamp())
    times = pl.Series("time", first_ms + 3_600_000 * np.arange(HOURS)).cast(
        pl.Datetime("ms", "UTC")
    )
    values = np.random.default_rng(0).normal(40, 25, (HOURS, nodes)).round(2)
    frame = pl.DataFrame(values, [f"N{number:04}" for number in range(nodes)])
    frame = frame.insert_column(0, times.dt.convert_time_zone(ZONE))
    if file.stem == "long":
        frame = frame.unpivot(index="time", variable_name="node", value_name="price")
    if file.suffix == ".csv":
        frame.write_csv(file, datetime_format="%Y-%m-%d %H:%M")
    else:
        frame.write_parquet(file)
    return values


def prepared(file, node, **tables):
    began = time.process_time()
    study = {
        "prices": {"timezone": ZONE, "day_ahead": {"file": str(file), "node": node}},
        "storage": {"power_mw": 10, "duration_h": 2},
        **tables,
    }
    project, _ = checked_project(load_study(study), Path())
    return project, time.process_time() - began


def main(counts):
    with TemporaryDirectory() as scratch:
        write(file := Path(scratch, FORMS[1]), 2)
        prepared(file, "*")  # for the imports
        for form in FORMS:
            for nodes in counts:
                values = write(file := Path(scratch, form), nodes)
                project, seconds = prepared(file, "*")
                read = [own.inputs.history.series["day_ahead"].values for own in project.setups]
                np.testing.assert_array_equal(np.transpose(read), values)
                print(f"{form}, {nodes} nodes: {seconds:.1f} s of CPU")
        for count in (10, 40):
            write(file := Path(scratch, FORMS[3]), count + 1)
            reserves = {
                f"r{n}": {"direction": "up", "prices": {"file": str(file), "node": f"N{n:04}"}}
                for n in range(1, count + 1)
            }
            seconds = prepared(file, "N0000", reserves=reserves)[1]
            print(f"{FORMS[3]}, {count} reserves: {seconds:.1f} s of CPU")


if __name__ == "__main__":
    main([int(count) for count in sys.argv[1:]] or [125, 250, 500])
