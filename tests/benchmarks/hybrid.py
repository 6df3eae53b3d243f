"""Each stage of the hybrid strategy, by the fast path and by its Pyomo model with HiGHS.

python -m tests.benchmarks.hybrid
"""

from dataclasses import replace
from time import process_time

import numpy as np

from solvers.hybrid.beliefs import Beliefs
from solvers.hybrid.kernel import solve_stage
from solvers.hybrid.model import ModelSolver
from solvers.hybrid.trading import Trader
from solvers.models.engine import PyomoEngine
from solvers.problem.plant import Band
from tests import hybrids
from tests.hybrids import hybrid_market, hybrid_view, objective, one_window, operate, stages_of
from tests.plants import RULES, plant

SAMPLE, REPEATS = 30, 20


def timed(solve, windows, repeats=1):
    """CPU seconds for each window, and the optima. Both sides solve one window a call."""
    solve(windows[0])
    started = process_time()
    for _ in range(repeats):
        plans = [solve(replace(window)) for window in windows]
    seconds = (process_time() - started) / repeats / len(windows)
    return seconds, np.array([objective(*pair) for pair in zip(windows, plans, strict=True)])


def main():
    rules, rng = replace(hybrids.RULES, balancing_share=0.15), np.random.default_rng(0)
    view = hybrid_view(hybrid_market(days=370), rules=rules)
    print("| Rule | Stage | Fast, µs | Pyomo, ms | Ratio | Largest difference |")
    for rule in RULES:
        store = plant(power_mw=6, duration_h=2, charge_efficiency=0.86, simultaneous=rule)
        trader = Trader(store, hybrids.SITE, rules, Beliefs(view), solve_stage)
        for name, stages in stages_of(trader, view.windows("day_ahead", 1), Band(0, 0)).items():
            drawn = (stages[index] for index in rng.integers(len(stages), size=SAMPLE))
            windows = [one_window(own, rng.integers(len(own.start_mwh))) for own in drawn]
            fast, found = timed(solve_stage, windows, REPEATS)
            slow, best = timed(ModelSolver(PyomoEngine()), windows)
            print(
                f"| {rule} | {name} | {1e6 * fast:.0f} | {1e3 * slow:.0f} | {slow / fast:.0f} "
                f"| {abs(found - best).max():.0e} |"
            )
        operate(store, view)
        started = process_time()
        operate(store, view)
        print(f"| {rule} | a year of all stages: {process_time() - started:.2f} s |")


if __name__ == "__main__":
    main()
