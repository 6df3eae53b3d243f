"""What a strategy of the user's own is handed, and what it hands back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats, resampled
from solvers.engine import Engine
from solvers.errors import InfeasibleError
from solvers.problem.plan import STORED, Plan
from solvers.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Orders:
    """One day's orders. Each array has a value for each of `Gate.times`.

    `energy_mw` is sold day-ahead where it is positive, and bought where it is negative. With
    `limit_price`, a sale clears only at that price or above, and a purchase at that price or below.
    `reserve_mw` has the MW offered of each reserve, by its name in the study.

    >>> import sweep
    >>> orders = sweep.Orders(energy_mw=[-1, 0, 1], limit_price=[30, 0, 60])
    >>> orders.reserve_mw is None
    True
    """

    energy_mw: ArrayLike
    limit_price: ArrayLike | None = None
    reserve_mw: Mapping[str, ArrayLike] | None = None


def short_name(series: str) -> str:
    """A reserve's name in the study."""
    return series.removeprefix("reserve_")


class Gate:
    """All that is known when one day's day-ahead orders are due. It holds copies, and no more.

    `times` has the start of each step of that day, on the market's clock. `stored_mwh` is what
    earlier orders leave in the store when the day starts. `position_mw` is what has been sold
    for each step so far, which is nothing, as this is the day's first energy market.

    >>> class Plain:  # [strategy] name = "mine.py:Plain"
    ...     def bid(self, gate):
    ...         return gate.optimise(day_ahead=gate.forecast("day_ahead"))
    """

    def __init__(
        self,
        times: Any,
        published: Mapping[str, Floats],
        forecasts: Mapping[str, Floats],
        problem: Problem,
        reserves: Mapping[str, float],
        stands_for: np.ndarray,
        engine: Engine,
    ) -> None:
        self.times, self.stored_mwh = times, float(problem.start[STORED, 0])
        self.position_mw = np.zeros(len(times))
        self._published, self._forecasts = published, forecasts
        self._problem, self._engine, self._reserves = problem, engine, reserves
        self._stands_for = stands_for
        self._plans: list[Plan] = []

    def published(self, series: str) -> Floats:
        """A series' values so far, the oldest first, such as those of `"real_time"`."""
        return self._published[_known(series, self._published)].copy()

    def forecast(self, series: str) -> Floats:
        """What the study's `[forecast]` expects of a series on this day."""
        return self._forecasts[_known(series, self._forecasts)].copy()

    def optimise(self, **prices: ArrayLike) -> Orders:
        """The orders that earn most at those prices, within every limit of the plant.

        Give `day_ahead`, or a reserve by its name. What is not given is taken at its forecast.
        """
        problem, steps = self._problem, len(self.times)
        energy, reserves = problem.energy, dict(zip(self._reserves, problem.reserves, strict=True))
        for given, values in prices.items():
            name = _known(given, ["day_ahead", *reserves])
            change = self._by_step(given, values) - resampled(self._forecasts[name], steps)
            change = np.append(change, 0.0)[self._stands_for]
            if name == "day_ahead":
                energy = energy._replace(selling=energy.selling + change)
            else:
                price = reserves[name].price + self._reserves[name] * change
                reserves[name] = reserves[name]._replace(price=price)
        paid = tuple(own.where_paid(problem.windows.bounds) for own in reserves.values())
        plan = self._engine.solve_nearest(problem._replace(energy=energy, reserves=paid))
        if len(problem.unsolved(plan)):
            raise InfeasibleError(
                f"no schedule gets from {self.stored_mwh:g} MWh to strategy.final_soc within the "
                "plant's limits"
            )
        self._plans.append(plan)
        offers = zip(reserves, plan.widened(len(reserves)).reserve_mw, strict=True)
        offered = {short_name(name): own[:steps].copy() for name, own in offers}
        return Orders(plan.marketed_mw(problem.output_mw)[:steps], None, offered or None)

    def _by_step(self, name: str, values: ArrayLike) -> Floats:
        prices, steps = np.array(values, dtype=np.float64, ndmin=1), len(self.times)
        own_steps = len(self._forecasts[_known(name, self._forecasts)])
        if prices.ndim > 1 or len(prices) not in (1, steps, own_steps):
            raise ValueError(f"{name} has the shape {prices.shape}; give ({steps},)")
        if not np.isfinite(prices).all():
            raise ValueError(f"{name} is NaN or infinite at step {np.argmin(np.isfinite(prices))}")
        return resampled(prices, steps)


def _known(name: str, series: Any) -> str:
    for own in (name, f"reserve_{name}"):
        if own in series:
            return own
    raise LookupError(
        f"there is no {name!r} here; give one of: {', '.join(map(short_name, series))}"
    )
