"""ERCOT's 2024 backtest beside its real fleet: `python -m tests.benchmarks.ercot_fleet`.

It is the study of `tests.benchmarks.stacks`, without foresight and at the fleet's mean duration.
Nothing else is tuned towards the fleet.
"""

from tempfile import TemporaryDirectory

import polars as pl

import sweep
from tests.benchmarks.real_markets import DATA
from tests.benchmarks.stacks import ercot_2024

LIKE_THE_FLEET = {"storage.duration_h": 1.43, "forecast.method": "recent_days"}


def main():
    with TemporaryDirectory() as folder, pl.Config(tbl_rows=12, float_precision=3):
        run = sweep.run(ercot_2024(), folder, workers=1, overrides=LIKE_THE_FLEET)
        months = sweep.benchmark(run, DATA / "tables/ercot_fleet_revenue_2024.csv")
        means = months.select((pl.col("modelled", "real") * pl.col("days")).sum() / pl.sum("days"))
        print(f"{run.summary().height} case", months, means, *run.caveats(), sep="\n")


if __name__ == "__main__":
    main()
