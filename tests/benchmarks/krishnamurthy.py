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
from solvers.markets.bids import Bid
from solvers.markets.products import DAY_AHEAD
from solvers.models.engine import PyomoEngine
from solvers.strategies.operator import trade
from sweep.examples import FOLDER
from sweep.planning.fits import Fits
from sweep.planning.project import prepare
from sweep.study.load import base_of, load_study
from sweep.worker.path_source import FittedInputs, PathSource, make_operator
from sweep.worker.together import together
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


def by_path(market, name):
    return market.actual[name].values.reshape(market.paths, -1)


def operated(source, operator, drawn):
    """Each path's day-ahead profit, and `(paths, steps)` what it sells in real time."""
    market = replace(
        source.view(source.shared.inputs.history), actual=drawn.actual, paths=drawn.paths
    )
    positions = trade(operator.trader, operator.venue(market))
    _, bought_mw, sold_mw = positions.energy[DAY_AHEAD]
    awards_mw = (sold_mw - bought_mw).reshape(market.paths, -1)
    delivered_mw = positions.plan.net_mw.reshape(market.paths, -1)
    step_h = market.actual["day_ahead"].steps.step_h
    return step_h * (by_path(market, "day_ahead") * awards_mw).sum(axis=1), delivered_mw - awards_mw


def bids(source, operator):
    """The bids for the forecast, made afresh, and their key in the source's memory."""
    before = set(source.memory)
    trade(operator.trader, operator.venue(source.view(source.shared.inputs.history)))
    (key,) = (key for key in source.memory.keys() - before if isinstance(source.memory[key], Bid))
    return source.memory[key], key


def in_full(study):
    """Each bid set's mean profit and its standard deviation, over a million settlements each."""
    figures, drawn = [], None
    for source, operator in sources(study):
        drawn = drawn or together(source, np.arange(SCENARIOS))
        profit_da, real_time_mw = operated(source, operator, drawn)
        profit = real_time_mw @ by_path(drawn, "real_time").T
        profit += profit_da[:, None]
        figures.append((profit.mean(), profit.std()))
    return np.array(figures)


def pyomo_loop(source, operator, clearings):
    """The seconds that one bid set takes on Pyomo, once its optima are seen to be the fast ones."""
    slow = replace(operator, engine=PyomoEngine())
    market = source.view(source.shared.inputs.history)
    drawn = together(source, np.arange(SCENARIOS))
    real_time, expected = by_path(drawn, "real_time"), market.outlook("real_time").expected
    scenarios = market.outlook("day_ahead").scenarios[0]

    began = time.process_time()
    (plan, book, *_), key = bids(source, slow)
    bidding_s = time.process_time() - began
    made_fast, _ = bids(source, operator)
    fast_plan, fast_book, *_ = made_fast
    assert plan.gap == fast_plan.gap == 0
    np.testing.assert_allclose(_worth(book, scenarios), _worth(fast_book, scenarios), rtol=1e-6)

    # Equally good bids may clear differently, so both engines deliver the same ones from here on.
    source.memory[key] = made_fast
    paths = [source.path(index) for index in range(clearings)]
    began, optima = time.process_time(), []
    for path in paths:
        steps = slow.operate(source.view(path)).steps()
        traded = steps["discharge_mw"] - steps["charge_mw"] - steps["award_mw"]
        settled = steps["profit_da"].sum() + real_time @ traded
        optima.append((steps["profit_da"].sum() + expected @ traded, settled.mean()))
    clearing_s = (time.process_time() - began) / clearings
    profit_da, real_time_mw = operated(source, operator, drawn)
    fast_optima = (profit_da + real_time_mw @ expected)[:clearings]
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
