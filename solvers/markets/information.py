"""What is known at a gate. It is all that a strategy is told of a path."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from solvers.arrays import Flags, Floats, Ints
from solvers.kernel.policy.chain import Chain
from solvers.markets.impact import Impact
from solvers.markets.timetable import Deadline, Timetable
from solvers.problem.terms import ReserveTerms, SiteTerms


class Day(NamedTuple):
    """One day's gate, for a class of the user's. Both are by the name of the series."""

    published: Mapping[str, Floats]
    forecasts: Mapping[str, Floats]


class Odds(NamedTuple):
    """The prices that each block's offer could ask, where it is paid as bid."""

    prices: Floats
    chances: Floats
    """`(blocks, prices)` each."""


class Expected(NamedTuple):
    """A reserve over the period."""

    terms: ReserveTerms
    pay: Floats
    """The part of `terms.price` that is paid for holding it."""
    odds: Odds | None


@dataclass(frozen=True, eq=False)
class Information:
    """A gate is taken for all days at once, so each value is as it stood at its own day's gate.

    Arrays are laid out on the deadline's windows. Every plant on the path shares them.
    """

    timetable: Timetable
    deadline: Deadline
    price: Floats
    """What energy is expected to fetch in the next market that opens for it; NaN if none does."""
    site: SiteTerms | None = None
    offers: tuple[ReserveTerms, ...] = ()
    """Every reserve at its expected price, whether or not it has been sold."""
    output_mw: Floats | float = 0.0
    """As `site` has it, but on the kept steps alone."""
    day_ahead: Floats | None = None
    """Once it is published."""
    scenarios: tuple[Floats, Floats] | None = None
    """Over the period: prices `(scenarios, steps)`, and probabilities `(days, scenarios)`."""
    imbalance_costs: Floats | None = None
    """`(2, laid out)`: what a MWh of surplus, and of shortfall, should lose on `day_ahead`."""
    balancing_gains: Floats | None = None
    """`(2, laid out)`: what a MWh up and a MWh down should earn; NaN where none is expected."""
    activated: Flags | None = None
    """`(2, laid out)`: whether balancing energy is taken now, or is expected to be later."""
    impact: Impact | None = None
    """With the curves that are foreseen, and no others."""
    chain: Chain | None = None
    """How real-time prices move, learnt from the steps before each."""
    days: Sequence[Day] = ()
    reserves: tuple[Expected, ...] = ()
    span: int | Ints = 1
    """The steps for which one trade holds."""

    @cached_property
    def paid_offers(self) -> tuple[ReserveTerms, ...]:
        return tuple(own.where_paid(self.deadline.windows.bounds) for own in self.offers)
