"""What a problem may hold besides its plant. Arrays are `(laid out,)` unless they say otherwise."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeVar

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.problem.pieces import Pieces
from solvers.problem.windows import changes

UP, DOWN = WAYS = range(2)
"""An upward call delivers more power, and a downward one less."""


class EnergyTerms(NamedTuple):
    """The market that is open. The *trade* is what the site markets beyond its position."""

    selling: Floats
    buying: Floats | None = None
    """At least `selling`; None where the market has one price."""
    position_mw: Floats | None = None
    """What was sold at earlier gates."""
    span: int | Ints = 1
    """The steps for which one trade holds. Trades count from their window's start."""
    impact: Pieces | None = None
    """What the store's moving the price adds to its revenue, in a problem of one window."""
    scenarios: Floats | None = None
    weights: Floats | None = None
    """`(scenarios, laid out)` each, for bids: prices, and the probabilities in their window."""


class SiteTerms(NamedTuple):
    """What shares the store's connection. The site's *flow* is `output − curtailed + d − c`."""

    output_mw: Floats
    load_mw: Floats
    least_mw: Floats
    most_mw: Floats
    """The flows at which the import limit and the export limit are reached."""
    most_called_mw: Floats
    """The most flow while upward reserves are called."""
    export_fee: Floats | float = 0.0
    import_fee: Floats | float = 0.0
    curtailment_cost: Floats | float = 0.0
    free_curtailment_mw: Floats | float = 0.0
    """Only curtailment beyond this has that cost."""

    @property
    def has_fees(self) -> bool:
        return bool(np.any(self.export_fee) or np.any(self.import_fee))


class ReserveTerms(NamedTuple):
    """One reserve. Where `least_mw` equals `most_mw`, it has been sold."""

    price: Floats
    """Per MW and hour, with what its expected calls are paid."""
    block: Ints
    """Steps of one window that have the same number hold the same offer."""
    least_mw: Floats
    most_mw: Floats
    called: Floats
    """The share of the offer that is called, each way."""
    faces: tuple[bool, bool]
    sustain_h: tuple[float, float]
    """Upwards and downwards, as is `faces`."""
    power_per_mw: float = 1.0
    recovery_per_mw: Floats | float = 0.0
    """The power that is kept free in the opposite direction."""
    called_down: Floats | None = None
    """Replaces `called` downwards."""

    def calls(self, way: int) -> Floats | float:
        """These three are for each MW sold: the power called, that set aside, and the hours."""
        if not self.faces[way]:
            return 0.0
        return self.called if way == UP or self.called_down is None else self.called_down

    def set_aside(self, way: int) -> Floats | float:
        own = self.power_per_mw if self.faces[way] else 0.0
        return own + self.recovery_per_mw if self.faces[1 - way] else own

    def sustained(self, way: int) -> float:
        return self.sustain_h[way] if self.faces[way] else 0.0

    @property
    def any_calls(self) -> Floats:
        return self.called if self.called_down is None else self.called + self.called_down

    def held(self, sold_mw: Floats) -> ReserveTerms:
        return self._replace(least_mw=sold_mw, most_mw=sold_mw)

    def starts(self, bounds: Ints) -> Ints:
        """The places at which a new offer begins, in windows with those bounds."""
        new = changes(self.block)
        new[bounds[:-1]] = True
        return np.flatnonzero(new)

    def where_paid(self, bounds: Ints) -> ReserveTerms:
        """Offer no more than is sold in a block that earns nothing and has no calls."""
        starts = self.starts(bounds)
        price, called = np.add.reduceat([self.price, self.any_calls], starts, axis=1)
        unpaid = ((price <= 0) & (called == 0)).repeat(np.diff(starts, append=bounds[-1]))
        return self._replace(most_mw=np.where(unpaid, self.least_mw, self.most_mw))


class Backing(NamedTuple):
    """How the plant stands behind all its reserves."""

    limit_share: float = 1.0
    from_share: float = 0.0
    """Energy is held back from this share of each step to its end."""
    strict: bool = False
    """Whether there must be room for the losses that are saved when a call cuts discharge."""


class BalancingTerms(NamedTuple):
    """Balancing energy, after Gaspar: part of discharge or of charge, and outside the trade."""

    offer_mw: Floats
    offer_gain: Floats
    spare_mw: Floats
    spare_gain: Floats
    """`(2, laid out)` each, up and down: two lots of energy, and what a MWh of each earns."""
    free_discharge_mw: Floats | float = 0.0
    discharge_cost: float = 0.0
    """For discharge, other than upward energy, beyond `free_discharge_mw`."""


class Budgets(NamedTuple):
    """`(budgets,)` each, by window: the most energy drawn from the store in `first:stop` of it."""

    window: Ints
    first: Ints
    stop: Ints
    drawn_mwh: Floats


Terms = TypeVar("Terms", EnergyTerms, SiteTerms, ReserveTerms, BalancingTerms, Budgets)


def take(terms: Terms, places: Ints) -> Terms:
    """The terms of some steps, or some of the budgets."""
    fields: list[Any] = [
        own.take(places, -1) if isinstance(own, np.ndarray) else own for own in terms
    ]
    return type(terms)(*fields)
