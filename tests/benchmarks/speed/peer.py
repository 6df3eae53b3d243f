"""Runs in a peer's own environment: `python peer.py NAME < problem.json`.

It solves each day as that tool's documentation does, and prints the profits and the seconds taken.
"""

import json
import sys
import time

import numpy as np


def energypylinear(prices, hours, efficiency):
    import energypylinear as epl

    battery = epl.Battery(
        power_mw=1,
        capacity_mwh=hours,
        efficiency_pct=efficiency,
        electricity_prices=prices,
        initial_charge_mwh=0,
        final_charge_mwh=0,
    )
    flows = battery.optimize(verbose=False).results
    return np.dot(prices, flows["site-export_power_mwh"] - flows["site-import_power_mwh"])


def pypsa(prices, hours, efficiency):
    import pypsa

    network = pypsa.Network()
    network.set_snapshots(range(len(prices)))
    network.add("Bus", "bus")
    network.add("Generator", "market", bus="bus", p_nom=1, p_min_pu=-1, marginal_cost=prices)
    network.add(
        "StorageUnit", "store", bus="bus", p_nom=1, max_hours=hours, efficiency_store=efficiency
    )
    network.optimize(solver_name="highs", solver_options={"output_flag": False, "threads": 1})
    return -network.objective


if __name__ == "__main__":
    solve, problem = globals()[sys.argv[1]], json.load(sys.stdin)
    days = problem.pop("days")
    solve(days[0], **problem)  # imports are not timed
    began = time.perf_counter()
    profits = [float(solve(day, **problem)) for day in days]
    print("\n" + json.dumps({"profits": profits, "seconds": time.perf_counter() - began}))
