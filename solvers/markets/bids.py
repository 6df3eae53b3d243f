"""What a strategy hands in at a gate."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

from solvers.arrays import Floats, Ints
from solvers.kernel.policy.chain import Chain
from solvers.markets.book import Book
from solvers.markets.positions import Columns
from solvers.problem.plan import Plan
from solvers.problem.problem import Problem


class Bid(NamedTuple):
    """Orders, and the plan behind them, which also holds the reserves that are offered."""

    plan: Plan
    book: Book | None = None
    """None where the deadline sells no energy, or pays for whatever is delivered."""
    contingent: bool = False
    """Whether the plan is only a mean over scenarios, in which the awards replace the power."""
    as_planned: bool = True
    """False if some of it may not be possible."""
    totals: Mapping[str, Any] = {}
    columns: Callable[[], Columns] | None = None
    output_mw: Floats | None = None
    """The output that the plan is for, where that is not the one foreseen."""
    offer_prices: Mapping[int, Floats] = {}
    """`(blocks,)` for each reserve that is priced at this gate, by its place."""
    allowed_mwh: Floats | None = None
    """`(days,)`: each day's share of a yearly cycle cap, which later gates keep to."""


class Outcomes(Protocol):
    """What comes of a day's orders. The next day's gate knows it."""

    def awards(self, book: Book, at: Ints) -> Floats:
        """The MW sold less those bought, in those steps of the period."""

    def metered(self, part: Problem, plan: Plan) -> Plan:
        """What a store behind a load alone can do of its plan. Any other's plan stays."""


class InTurn(NamedTuple):
    """Orders that are made a day at a time, each after the outcome of those before."""

    bid: Callable[[Outcomes], Bid]


class PriceCurves(NamedTuple):
    """A price-quantity curve for each real-time step, as a rule on the level that it finds."""

    problem: Problem
    chain: Chain
    caps: Floats
    """As `solvers.kernel.policy.offers.trade` takes them."""


Submission = Bid | InTurn | PriceCurves


def then(submitted: Submission, finish: Callable[[Bid], Bid]) -> Submission:
    """The same submission, with `finish` applied to its bid once that is made."""
    if isinstance(submitted, InTurn):
        return InTurn(lambda outcomes: finish(submitted.bid(outcomes)))
    return finish(submitted) if isinstance(submitted, Bid) else submitted
