"""A user's own forecasts."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from scenario_gen.errors import DataError
from scenario_gen.forecasts.settings import ForecastFile
from scenario_gen.market import SPREAD
from tests.forecasting import fitted
from tests.markets import random_market

MARKET = random_market(6, 3, start=date(2021, 10, 27), rt_minutes=15)  # 31 October has 25 hours
HOURS = len(MARKET.period("day_ahead"))
SHAPE = np.arange(HOURS, dtype=float)


def table(weights=(1.0,), minutes=60):
    """Scenario `k` has day-ahead prices of `SHAPE + 100·k`, and real-time prices 7 higher."""
    start_s = MARKET.calendar.grid(minutes).start_s[-HOURS * 60 // minutes :]
    times = pl.from_epoch(pl.Series(start_s), "s").dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    prices = SHAPE.repeat(60 // minutes)
    return pl.concat(
        pl.DataFrame({"time": times, "day_ahead": prices + 100 * k}).with_columns(
            real_time=pl.col("day_ahead") + 7, scenario=pl.lit(f"s{k}"), probability=weight
        )
        for k, weight in enumerate(weights)
    )


@pytest.fixture
def read(tmp_path):
    def predict(frame, name="day_ahead", path=MARKET, **settings):
        frame.write_csv(tmp_path / "own.csv")
        file = ForecastFile(file="own.csv")
        frames = {file: file.read(tmp_path, MARKET)}
        forecaster = fitted(MARKET, [name], frames=frames, method="file", file=file, **settings)
        return forecaster.predict(path, name)

    return predict


def test_a_point_forecast_in_local_time_reads_no_price(read):
    local = pl.col("time").str.to_datetime(time_zone="UTC").dt.convert_time_zone("Europe/Berlin")
    frame = table().select(local.dt.strftime("%Y-%m-%d %H:%M"), "day_ahead")
    other = MARKET.with_values({"day_ahead": -MARKET["day_ahead"].values})
    for path in (MARKET, other):
        prediction = read(frame, path=path)
        assert np.array_equal(prediction.expected, SHAPE)
        assert np.array_equal(prediction.scenarios[0], [SHAPE])


def test_weighted_scenarios_in_any_order(read):
    frame = table([0.2, 0.8]).sample(fraction=1, shuffle=True, seed=0)
    prediction = read(frame)
    assert prediction.expected == pytest.approx(SHAPE + 80)
    assert np.array_equal(prediction.scenarios[0], [SHAPE, SHAPE + 100])
    assert prediction.scenarios[1] == pytest.approx(np.array([[0.2, 0.8]] * 3))
    assert read(frame.drop("probability")).expected == pytest.approx(SHAPE + 50)
    assert read(frame, SPREAD).expected == pytest.approx(np.full(4 * HOURS, 7))


def test_columns_are_found_however_they_are_typed(read):
    typed = {"time": "TIME", "day_ahead": "Day Ahead [€/MWh]", "probability": "Probability"}
    assert read(table([0.2, 0.8]).rename(typed)).expected == pytest.approx(SHAPE + 80)


def test_coarser_values_are_held_and_finer_ones_averaged(read):
    assert np.array_equal(read(table(), "real_time").expected, SHAPE.repeat(4) + 7)
    fine = table(minutes=15).with_columns(pl.col("day_ahead") + pl.int_range(pl.len()) % 4)
    assert np.array_equal(read(fine).expected, SHAPE + 1.5)


def test_days_may_differ_in_their_number_of_scenarios(read):
    frame = table([0.5, 0.5]).drop("probability")[: HOURS + 24]
    assert read(frame).expected == pytest.approx(SHAPE + 50 * (SHAPE < 24))


def test_many_scenarios_are_reduced_or_sampled_and_drawn_together(read):
    frame = table([0.1, 0.5, 0.1, 0.0, 0.3])
    values, probabilities = read(frame, scenario_count=2).scenarios
    assert np.array_equal(values, [SHAPE + 100, SHAPE + 400])
    assert probabilities == pytest.approx(np.array([[0.7, 0.3]] * 3))
    sampled = read(frame, scenario_count=4, sample=1)
    assert np.array_equal(np.sort(sampled.scenarios[0] - SHAPE, axis=0)[:, 0], [0, 100, 200, 400])
    day_ahead, real_time = (read(frame, n).draw(np.arange(50)) for n in ("day_ahead", "real_time"))
    assert np.array_equal(real_time[:, ::4], day_ahead + 7)
    assert set(day_ahead[:, 0]) == {0, 100, 200, 400}


def changed(frame, column, row, value):
    others = pl.col(column).cast(pl.String)
    chosen = pl.when(pl.int_range(pl.len()) == row).then(pl.lit(value, pl.String))
    return frame.with_columns(chosen.otherwise(others).alias(column))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (table().drop("time"), "needs `time` and a column named after each series"),
        (table().drop("real_time"), "own.csv has no column `real_time`"),
        (table()[24:], "start on 2021-10-31, after .* set prices.start to 2021-10-31"),
        (table()[:-24], "no forecast for 2021-11-01"),
        (table()[:-1], "lacks a `day_ahead` at 2021-11-01 23:00 CET"),
        (table([0.5, 0.5]).drop("scenario", "probability"), "row 1 .* has the same time"),
        (table([0.5, 0.3]), "probabilities of 2021-10-30 sum to 0.8"),
        (table().rename({"probability": "weight"}), 'name the column "weight" `probability`'),
        (changed(table(), "probability", 3, None), "row 4 of the data: give it a `probability`"),
        (table([1.5, -0.5]), "must be a fraction"),
        (changed(table(), "probability", 3, "0.5"), "row 4 .* same in all of a scenario's rows"),
        (changed(table(), "day_ahead", 3, "high"), "row 4 of the data: `day_ahead` is 'high'"),
        (changed(table(), "scenario", 3, None), "row 4 of the data: give it a `scenario`"),
        (changed(table(), "time", 3, "2021-10-30T01:07:00Z"), "row 4 .* not the start of a step"),
        (table().with_columns(pl.col("time").str.replace("2021", "2019")), "runs from 2019-10-29"),
    ],
)
def test_bad_files_are_explained(read, frame, message):
    with pytest.raises(DataError, match=message):
        read(frame, SPREAD)
