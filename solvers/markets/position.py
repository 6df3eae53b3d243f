"""What a plant has sold so far, and how it means to deliver that."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from solvers.arrays import Floats
from solvers.markets.book import Book
from solvers.problem.plan import Plan
from solvers.problem.windows import Steps

Columns = Mapping[str, Floats]


@dataclass(eq=False, slots=True)
class Position:
    """Each gate adds to it. After the last, `plan` is what the plant did."""

    plan: Plan
    steps: Steps
    output_mw: Floats | float
    """The output that the plan expects."""
    bought_mw: Floats
    sold_mw: Floats
    """The first gate's awards, on its market's own steps."""
    book: Book | None = None
    """The bids behind them, where those are more than a schedule."""
    session_mw: dict[str, Floats] = field(default_factory=dict)
    """Each intraday session's bids, with sales positive. One that meets no price is void."""
    gave_way: bool = False
    """Whether some plan may not have been carried out as it was made."""
    totals: dict[str, float] = field(default_factory=dict)
    columns: list[Callable[[], Columns]] = field(default_factory=list)
    """What the gates add to a row of results, and to the table of steps."""
    impact_mw: Floats | None = None
    """The volume by which the store moves the price."""
