"""The real-time policy's share of perfect-foresight profit on real prices, and its speed.

Run `python -m tests.benchmarks.policy`. Its method and constants were chosen on the years that
`--tuning` shows.
"""

import argparse
import time
from dataclasses import replace

from solvers.engine import Engine
from solvers.strategies.operator import Operator
from solvers.strategies.settings import Strategy
from sweep.worker.path_source import PeriodSteps
from tests.benchmarks.real_markets import battery, daily_profit, real_market
from tests.operating import real_time_alone

REPORTED = [("N.Y.C.", 2019), ("NORTH", 2019), ("ERCOT", 2025)]
TUNING = [(name, year) for name in ("N.Y.C.", "NORTH") for year in (2018, 2020, 2021)]
TUNING += [("ERCOT", 2024)]


def operate(plant, view, horizon_days=1):
    settings = Strategy(name="quantity_bids", real_time="policy", horizon_days=horizon_days)
    return real_time_alone(Operator(settings, plant, Engine()), view).plan


def share(market, hours, horizon_days=1, against=1, past=True):
    """Real-time profit of the physical dispatch, over that of perfect foresight."""
    plant, view = battery(hours), PeriodSteps(market).view(market)
    flows = operate(plant, view if past else replace(view, past={}), horizon_days)
    prices, steps = view.actual["real_time"]
    profit = steps.step_h * prices @ flows.net_mw
    return profit / steps.days / daily_profit(plant, market, "real_time", against)


def cpu_ms(work, repeats=7):
    """The fastest of several runs, so that compiling and a busy machine count least."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return 1000 * min(times)


def speed(market):
    """CPU time for the first plant on a path, and for each further one."""
    plant, layout = battery(2), PeriodSteps(market)
    view = layout.view(market)
    return (
        cpu_ms(lambda: operate(plant, layout.view(market))),
        cpu_ms(lambda: operate(plant, view)),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true")
    periods = TUNING if parser.parse_args().tuning else REPORTED
    markets = {f"{name} {year}": real_market(name, year) for name, year in periods}
    print("| Period | 1 h | 2 h | 4 h | 2 h, no past | 2 h ÷ all | 2 h, two days ÷ all |")
    for period, market in markets.items():
        shares = [share(market, hours) for hours in (1, 2, 4)]
        shares += [share(market, 2, past=False)]
        shares += [share(market, 2, days, against="all") for days in (1, 2)]
        print(f"| {period} |", " | ".join(f"{one:.1%}" for one in shares), "|", flush=True)
    print("\n| Period | First plant, ms | Each further plant, ms |")
    for period, market in markets.items():
        print(f"| {period} |", " | ".join(f"{ms:.1f}" for ms in speed(market)), "|")


if __name__ == "__main__":
    main()
