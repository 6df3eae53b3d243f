"""Krishnamurthy's Case I in full, against a Pyomo loop extrapolated from a sample.

Each of 1,000 sets of price-quantity bids is cleared against 1,000 day-ahead scenarios, and each
clearing's real-time trades are settled over 1,000 real-time scenarios. The study is the shipped
example, on a day of N.Y.C. prices. Run `python -m tests.benchmarks.krishnamurthy`.
"""

import argparse
import time
import tomllib
from dataclasses import replace
from datetime import date
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

import sweep
from solvers.models.engine import PyomoEngine
from solvers.strategies.first_gate import bids
from solvers.strategies.many_paths import operate_many
from sweep.examples import FOLDER
from sweep.planning.fits import Fits
from sweep.planning.project import prepare
from sweep.study.load import base_of, load_study
from sweep.worker.path_source import FittedInputs, PathSource, make_operator
from sweep.worker.shared_bids import drawn_prices
from tests.benchmarks.real_markets import DATA

DAY = date(2019, 7, 16)
SCENARIOS = 1000


class Times(NamedTuple):
    """CPU seconds on one core."""

    fast_s: float
    pyomo_s: float


def case_one(bid_sets, data=DATA):
    study = tomllib.loads((FOLDER / "krishnamurthy-1.toml").read_text("utf-8"))
    file = str(data / "series" / "nyiso_nyc.csv")
    study["prices"] |= {
        "start": DAY,
        "end": DAY,
        "day_ahead": {"file": file, "column": "da"},
        "real_time": {"file": file, "column": "rt"},
    }
    study["forecast"]["sample"] = list(range(1, bid_sets + 1))
    study["strategy"]["name"] = "price_quantity_bids"
    return study


def sources(study):
    """Each bid set's source and operator."""
    project = prepare(load_study(study), base_of(study))
    fits = Fits.of(project.setups)
    fitted = fits.by_source({name: job() for name, job in fits.jobs.items()})
    for setup in project.setups:
        case, shared = setup.case, FittedInputs(setup.inputs, project.generator(setup))
        yield (
            PathSource(shared, case.seed, case.scenarios, case.forecast, fitted[setup.source_key]),
            make_operator(case.strategy, case.solver, case.storage),
        )


def in_full(study):
    """Each bid set's mean profit and its standard deviation, over a million settlements each."""
    figures, prices = [], None
    for source, operator in sources(study):
        day_ahead, real_time = prices = prices or drawn_prices(source, np.arange(SCENARIOS))
        market = source.view(source.shared.inputs.history)
        operated = operate_many(operator, market, day_ahead, real_time)
        profit = operated.real_time_mw @ real_time.T
        profit += operated.totals["profit_da"][:, None]
        figures.append((profit.mean(), profit.std()))
    return np.array(figures)


def pyomo_loop(source, operator, clearings):
    """The seconds that one bid set takes on Pyomo, once its optima are seen to be the fast ones."""
    slow = replace(operator, engine=PyomoEngine())
    market = source.view(source.shared.inputs.history)
    day_ahead, real_time = drawn_prices(source, np.arange(SCENARIOS))
    scenarios, expected = market.outlook("day_ahead").scenarios[0], market.expected("real_time", 1)

    began = time.process_time()
    book, plan = made = bids(slow.trader(market))
    bidding_s = time.process_time() - began
    fast_book, fast_plan = made_fast = bids(operator.trader(market))
    assert plan.gap == fast_plan.gap == 0
    np.testing.assert_allclose(_worth(book, scenarios), _worth(fast_book, scenarios), rtol=1e-6)

    # Equally good bids may clear differently, so both engines deliver the same ones from here on.
    for key in [key for key, value in source.memory.items() if value is made]:
        source.memory[key] = made_fast
    paths = [source.path(index) for index in range(clearings)]
    began, optima = time.process_time(), []
    for path in paths:
        steps = slow.operate(source.view(path)).steps()
        traded = steps["discharge_mw"] - steps["charge_mw"] - steps["award_mw"]
        settled = steps["profit_da"].sum() + real_time @ traded
        optima.append((steps["profit_da"].sum() + expected @ traded, settled.mean()))
    clearing_s = (time.process_time() - began) / clearings
    fast = operate_many(operator, market, day_ahead[:clearings], real_time[:clearings])
    fast_optima = fast.totals["profit_da"] + fast.real_time_mw @ expected
    np.testing.assert_allclose(np.array(optima)[:, 0], fast_optima, rtol=1e-6, atol=1e-6)
    return bidding_s + SCENARIOS * clearing_s


def _worth(book, scenarios):
    """The bids' expected profit on the equally likely scenarios that they were made for."""
    return -np.mean([prices @ np.subtract(*book.clear(prices)) for prices in scenarios])


def measure(bid_sets=1000, sampled_sets=5, sampled_clearings=40, data=DATA):
    """Both times. Only the fast one includes reading, fitting and drawing the scenarios."""
    sample = list(sources(case_one(sampled_sets, data)))
    pyomo_loop(*next(sources(case_one(1, data))), 1)  # loads Pyomo, and compiles the kernel
    pyomo_s = bid_sets * np.mean([pyomo_loop(*pair, sampled_clearings) for pair in sample])
    began = time.process_time()
    assert len(in_full(case_one(bid_sets, data))) == bid_sets
    return Times(time.process_time() - began, float(pyomo_s))


def run_seconds(bid_sets=1000, data=DATA):
    """`sweep run` up to its tables on disk. There, clearing n is settled at real-time draw n."""
    with TemporaryDirectory() as folder:
        began = time.process_time()
        sweep.run(case_one(bid_sets, data), folder, workers=1)
        return time.process_time() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bid-sets", type=int, default=1000)
    parser.add_argument("--run", action="store_true", help="also time the study as `sweep run`")
    options = parser.parse_args()
    fast_s, pyomo_s = measure(options.bid_sets)
    print(f"Pyomo loop, extrapolated: {pyomo_s:,.0f} s")
    print(f"In full: {fast_s:.1f} s, {pyomo_s / fast_s:,.0f} times as fast", flush=True)
    if options.run:
        run_s = run_seconds(options.bid_sets)
        print(f"As a run, with its tables: {run_s:.1f} s, {pyomo_s / run_s:,.0f} times as fast")


if __name__ == "__main__":
    main()
