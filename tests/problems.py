"""Problems with any mix of features, drawn from a seeded generator."""

from dataclasses import replace

import numpy as np

from solvers import chain
from solvers.markets.impact import Curves, stepped
from solvers.problem.problem import Problem
from solvers.problem.terms import Backing, BalancingTerms, EnergyTerms, ReserveTerms, SiteTerms
from solvers.problem.windows import Windows
from solvers.storage import Storage
from sweep.examples.price_impact import VOLUMES_MW, made_up_shifts
from tests.operating import random_limits
from tests.plants import RULES, random_end, random_plant, random_prices


def random_problem(rng):
    """Each feature is on now and then, so that every route meets problems that it takes."""
    rule, often = rng.choice([*RULES, "never"]), rng.choice([0.1, 0.3, 0.6])

    def sometimes():
        return rng.random() < often

    store = (
        Storage(**random_limits(rng, rule)).plant()
        if rng.random() < 0.5
        else random_plant(rng, rule)
    )
    if not store.limits:
        store = replace(store, discharge_mw=store.discharge_mw * rng.choice([1, 1, 1, 0.4, 2, 0]))
    with_impact, span = sometimes() and rng.random() < 0.5, 2 if rng.random() < often / 3 else 1
    lengths = span * rng.choice([1, 4, 4, 6], 1 if with_impact else rng.integers(1, 4))
    bounds, steps, size = np.cumsum([0, *lengths]), lengths.sum(), store.charge_mw
    windows = Windows(rng.choice([1, 0.25]), bounds, bounds)

    def amounts(most, *shape):
        drawn = rng.choice([0, most / 2, most, rng.uniform(0, most)], (*shape, steps))
        return drawn * (rng.random() < 0.8)

    price = random_prices(rng, steps)
    energy = EnergyTerms(price, span=span)
    if sometimes():
        energy = EnergyTerms(price - amounts(10), price + amounts(10), amounts(size), span)
    if with_impact and max(size, store.discharge_mw) <= 500:
        curves = Curves(VOLUMES_MW, made_up_shifts(steps, 0.03, rng.integers(99)))
        energy = energy._replace(impact=stepped(curves, store, rng.choice(["lower", "upper"]), 3))

    site = None
    if sometimes():
        output, load = (
            amounts(3 * size) * (rng.random() < 0.6),
            amounts(size) * (rng.random() < 0.5),
        )
        export, import_ = rng.choice([np.inf, 0, 0.6 * size, 2 * size], 2)
        most, fees = export + load, rng.choice([0, 3, 8], 2) * (rng.random() < 0.4)
        called = most + rng.choice([0, np.inf])
        site = SiteTerms(output, load, np.minimum(load - import_, output), most, called, *fees)
        if sometimes():
            site = site._replace(curtailment_cost=amounts(50), free_curtailment_mw=amounts(size))

    balancing = None
    if site and sometimes():
        gains = random_prices(rng, (2, steps)), -amounts(5, 2)
        balancing = BalancingTerms(
            amounts(size, 2),
            gains[0],
            amounts(size, 2),
            gains[1],
            amounts(size),
            rng.choice([0, 2]),
        )

    reserves, sold = [], rng.random() < 0.4
    for _ in range(rng.integers(1, 4) * sometimes()):
        block = (np.arange(steps) + rng.integers(3)) // rng.choice([1, 2, 3])
        most = np.full(steps, rng.choice([np.inf, size / 3]))
        reserve = ReserveTerms(
            rng.uniform(-5, 30, steps), block, np.zeros(steps), most,
            amounts(0.2) if sometimes() else np.full(steps, rng.choice([0, 0.1])),
            [(True, False), (False, True), (True, True)][rng.integers(3)],
            tuple(rng.choice([0, 0.25, 1, 2], 2)), rng.choice([1, 1.25]),
        )  # fmt: skip
        reserves.append(
            reserve.held(rng.choice([0, size / 20], steps + 3)[block]) if sold else reserve
        )

    count, floors = len(lengths), np.minimum(amounts(size / 4, 2), store.discharge_mw)
    start = np.zeros((3, count))
    start[2] = store.initial_mwh
    limits, free_mwh = store.limits_at(windows.step_h), rng.uniform(0, size, count)
    return Problem(
        store, windows, start, np.array([random_end(rng, store) for _ in range(count)]).T,
        energy, site, tuple(reserves),
        Backing(rng.choice([0.5, 1, 2]), rng.choice([0, 0.25, 1]), rng.random() < 0.3), balancing,
        least_mw=floors if rng.random() < often / 4 else None,
        budgets=chain.cycle_budgets(store, windows),
        free_mwh=free_mwh if limits.depreciation_per_mwh else None,
    )  # fmt: skip
