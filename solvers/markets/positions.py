"""What a plant has offered of each product, what it was awarded, and what it delivers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from solvers.arrays import Flags, Floats, Ints, refine
from solvers.markets.book import Book
from solvers.markets.products import Energy
from solvers.problem.plan import Plan
from solvers.problem.windows import Steps

Columns = Mapping[str, Floats]


class Awards(NamedTuple):
    """One energy market's orders, and what cleared of them."""

    offered: Book
    bought_mw: Floats
    sold_mw: Floats


class Offers(NamedTuple):
    """One reserve's, on the steps of its gate."""

    offered_mw: Floats
    awarded_mw: Floats
    price: Floats | None = None


@dataclass(eq=False, slots=True)
class Positions:
    """Clearing adds to it at each gate. After delivery, `plan` is what the plant did."""

    initial_mwh: float
    starts_mwh: Floats | None = None
    """`(days,)`: where `hybrid` has found that days start otherwise than they were bid."""
    plan: Plan = field(init=False)
    """The latest plan, with the reserves that are held."""
    steps: Steps = field(init=False)
    midnights: Floats = field(init=False)
    """`(days + 1,)`: the levels on which the first gate's awards rest."""
    auctioned: Plan = field(init=False)
    """Each step as it was planned at its latest auction. Under `hybrid`, `plan` moves on."""
    output_mw: Floats | float = 0.0
    """The output that this expects."""
    energy: dict[Energy, Awards] = field(default_factory=dict)
    reserves: dict[int, Offers] = field(default_factory=dict)
    calls: list[tuple[Floats, Floats]] | None = None
    """`(2, steps)` shares of each reserve: met and failed. None if calls came as expected."""
    refused: Flags | None = None
    """`(days,)`: those on which an offer has been refused since they were planned."""
    misses_calls: bool = False
    """Whether the plan may count on the calls of an offer that was refused."""
    allowed_mwh: Floats | None = None
    running: tuple[int, Ints, Floats] | None = None
    """Under `hybrid`, a plan whose first step is not over: its offset, places and flows."""
    as_planned: bool = True
    """False once some plan may not be possible as it was made."""
    totals: dict[str, Any] = field(default_factory=dict)
    columns: list[Callable[[], Columns]] = field(default_factory=list)
    """What the gates add to a row of results, and to the table of steps."""
    impact_mw: Floats | None = None
    """The volume by which the store moves the price."""
    revised: bool = False
    """Whether `plan` is a copy that gates may write parts of days into."""

    def end_step(self) -> None:
        if self.running:
            _, at, flows = self.running
            if self.auctioned.flows is self.plan.flows:
                self.auctioned = Plan(self.plan.flows.copy())
            self.plan.flows[:, at], self.running = flows, None

    @property
    def day_starts_mwh(self) -> Floats:
        return self.midnights[:-1] if self.starts_mwh is None else self.starts_mwh

    def other_starts_mwh(self, rounding: float) -> Floats | None:
        """End the last step. If the steps left some day at another level than it began, all."""
        if not self.running:
            return None
        self.end_step()
        reached = self.levels_at_midnight()[:-1]
        return reached if np.abs(reached - self.day_starts_mwh).max() > rounding else None

    def levels_at_midnight(self) -> Floats:
        """`(days + 1,)`, as the latest plan has them."""
        planned = self.plan.stored_mwh[self.steps.day_bounds[1:] - 1]
        return np.concatenate([[self.initial_mwh], planned])

    def sold_mw(self, steps: int) -> Floats:
        """`(steps,)`: what is sold in all energy markets, less what is bought."""
        each = (refine(own.sold_mw - own.bought_mw, steps) for own in self.energy.values())
        return sum(each, np.zeros(steps))
