from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from scenario_gen import role
from scenario_gen.errors import DataError
from scenario_gen.market import Series
from scenario_gen.paths.base import generator_type
from scenario_gen.paths.settings import Scenarios
from scenario_gen.role import Role
from tests.markets import random_market

AUTUMN = {"days": 6, "first_day": 2, "start": date(2021, 10, 27), "rt_minutes": 30}
HISTORY = random_market(**AUTUMN)
PATHS = [random_market(**AUTUMN, seed=seed) for seed in (1, 2, 3)]


def table(first_day=2):
    grid = HISTORY.grid("real_time")
    frames = [
        pl.DataFrame(
            {
                "path": index,
                "time": pl.from_epoch(pl.Series(grid.start_s)).dt.replace_time_zone("UTC"),
                "day_ahead": np.repeat(path["day_ahead"].values, 2),
                "real_time": path["real_time"].values,
            }
        )[int(grid.bounds[first_day]) :]
        for index, path in enumerate(PATHS)
    ]
    return pl.concat(frames)


def load(folder, frame, name="paths.csv", history=HISTORY, **options):
    (frame.write_csv if name.endswith("csv") else frame.write_parquet)(folder / name)
    settings = Scenarios(method="file", file={"file": name, **options})
    frames = {settings.file: settings.file.read(folder, history)}
    return generator_type(settings)(settings, history, frames)


LOCAL = pl.col("time").dt.convert_time_zone("Europe/Berlin").dt.strftime("%Y-%m-%d %H:%M")
ON_THE_HOUR = pl.when(pl.col("time").dt.minute() == 0).then("day_ahead")


@pytest.mark.parametrize(
    ("frame", "name"),
    [
        (table(), "paths.csv"),
        (table().sample(fraction=1, shuffle=True, seed=0), "paths.parquet"),
        (table().with_columns(LOCAL), "paths.csv"),
        (table().with_columns(ON_THE_HOUR, path=pl.format("run {}", pl.col("path") + 9)), "p.csv"),
        (table().rename({"path": "Path", "time": "Time (UTC)", "day_ahead": "Day-Ahead"}), "p.csv"),
    ],
    ids=[
        "as written",
        "shuffled",
        "local times",
        "named paths, hourly price once",
        "retyped headings",
    ],
)
def test_paths_are_read_back(tmp_path, frame, name):
    generator = load(tmp_path, frame, name)
    assert (generator.count(None), generator.count(2)) == (3, 2)
    for index, expected in enumerate(PATHS):
        path = generator.path(0, index)
        for series in HISTORY.series:
            assert np.array_equal(path.period(series), expected.period(series))
            assert np.array_equal(path.clock(series)[:2], HISTORY.clock(series)[:2])


def test_days_before_the_period_are_kept_for_forecasts(tmp_path):
    path = load(tmp_path, table(first_day=0).filter(path=1).drop("path")).path(0, 0)
    assert np.array_equal(path["real_time"].values, PATHS[1]["real_time"].values)


def test_dates_that_can_be_read_two_ways_take_an_order(tmp_path):
    history = random_market(1, 0, date(2021, 3, 4))
    times = [f"04/03/2021 {hour:02}:00" for hour in range(24)]
    frame = pl.DataFrame({"time": times, "day_ahead": range(24), "real_time": 7})
    with pytest.raises(DataError, match="set date_order"):
        load(tmp_path, frame, history=history)
    path = load(tmp_path, frame, history=history, date_order="day_first").path(0, 0)
    assert path["day_ahead"].values.tolist() == list(range(24))


def test_series_the_file_lacks_come_from_history(tmp_path):
    real = HISTORY["day_ahead"].values
    more = {
        "load": Series(real, 60, role.METERED),
        "intraday": Series(real + 3, 60, Role("linked_price", 1)),
    }
    generator = load(tmp_path, table(), history=replace(HISTORY, series=HISTORY.series | more))
    path = generator.path(0, 2)
    assert np.array_equal(path["load"].values, real)
    assert path["intraday"].values == pytest.approx(path["day_ahead"].values + 3)
    assert "no load, intraday" in generator.spread


def with_cell(column, value):
    cells = pl.when(pl.int_range(pl.len()) == 5).then(pl.lit(value)).otherwise(column)
    return table().with_columns(cells.alias(column))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (table().drop("real_time"), "no column `real_time`"),
        (table().drop("path"), "has two rows"),
        (table().with_columns(Weight=0.2), "`Weight`, but paths are taken as equally likely"),
        (table().with_columns(Path=0, PATH=0).drop("path"), "could be `path`"),
        (table()[:-1], "path 2 at 2021-11-01 22:30 UTC has no `real_time`"),
        (table(first_day=3), "starts on 2021-10-30, after the period's first day"),
        (table().with_columns(pl.col("time").dt.offset_by("1y")), "the period ends on 2021-11-01"),
        (table().with_columns(pl.col("time").dt.offset_by("-1y")), "the period ends on"),
        (with_cell("day_ahead", 999.0), "`day_ahead` changes within a step"),
        (with_cell("real_time", "high"), "row 6 of the data: `real_time` is 'high'"),
        (with_cell("path", None), "row 6 of the data: `path` is blank"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, frame, message):
    with pytest.raises(DataError, match=message):
        load(tmp_path, frame)


def test_more_paths_than_the_file_holds_are_refused(tmp_path):
    with pytest.raises(DataError, match=r"paths\.csv holds 3"):
        load(tmp_path, table()).count(4)


def test_the_method_needs_its_file():
    with pytest.raises(ValidationError, match="needs a file of paths"):
        Scenarios(method="file")
