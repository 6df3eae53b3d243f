"""The `hybrid` strategy's steps: planning the rest of the day against imbalance and balancing."""

from dataclasses import replace

import numpy as np

from solvers.markets.bids import Bid
from solvers.markets.information import Information
from solvers.markets.positions import Positions
from solvers.markets.products import TIE
from solvers.markets.settlement import NO_MW
from solvers.problem.plan import RESERVES, Plan
from solvers.problem.terms import UP, BalancingTerms, EnergyTerms
from solvers.strategies.trader import Trader


def step(trader: Trader, known: Information, positions: Positions) -> Bid:
    """It knows this step's output, load and activations.

    Leaving the latest plan always costs a little, so with exact forecasts nothing changes.
    """
    deadline, site, day_ahead, gains = (
        known.deadline,
        known.site,
        known.price,
        known.balancing_gains,
    )
    assert site and gains is not None and known.imbalance_costs is not None
    assert known.activated is not None
    steps, at, count = deadline.steps, deadline.at, len(deadline.steps.slot)
    plan, now = Plan(positions.auctioned.flows[:RESERVES, at]), at[deadline.windows.bounds[:-1]]

    # Output that was to be shed for a negative price is worth having if the price was not.
    foreseen_mw = positions.output_mw
    congested = plan.flow_mw(np.take(foreseen_mw, at)) >= site.most_mw - NO_MW
    free_mw = plan.curtailed_mw * (congested | (day_ahead <= 0))
    # Balancing energy is put off, since a later error may cancel this one.
    delay = TIE * (1 + (steps.day_bounds[steps.day[at] + 1] - at) * steps.step_h / 24 / 4)
    worth, (surplus_cost, shortfall_cost) = np.outer([1, -1], day_ahead), known.imbalance_costs
    if known.timetable.rules.least_imbalance:
        # Energy has no price here, and so nor may wear: saving it would look like a gain.
        costless = replace(trader.plant, wear_cost_per_mwh=0.0, holding_cost_per_mwh_h=0.0)
        trader = trader._replace(plant=costless)
        price, curtailment_cost = 0.0 * day_ahead, day_ahead.clip(0) + TIE
        offer_gain, spare_gain = np.fmax(gains - worth, TIE), 0.0 * worth
    else:
        # Balancing energy beyond the offer is not sought for its premium, only for its energy.
        price, curtailment_cost = day_ahead, np.full(len(at), TIE)
        offer_gain, spare_gain = np.where(np.isnan(gains), worth, gains), np.fmin(gains, worth)
    energy = EnergyTerms(price - surplus_cost, price + shortfall_cost, positions.sold_mw(count)[at])
    balancing = BalancingTerms(
        plan.balancing_mw * known.activated, offer_gain, trader.ratings_mw * known.activated,
        spare_gain - delay, (plan.discharge_mw - plan.balancing_mw[UP]).clip(0), TIE,
    )  # fmt: skip
    level = positions.plan.stored_mwh[now - 1] if deadline.offset else positions.day_starts_mwh
    levels = level, positions.midnights[steps.day[now] + 1]
    problem = trader.again(known, positions, levels, energy)._replace(
        site=site._replace(curtailment_cost=curtailment_cost, free_curtailment_mw=free_mw),
        balancing=balancing,
    )
    found, solved = trader.solve_or_keep(problem, at, positions.plan, foreseen_mw)
    return Bid(found, as_planned=solved)
