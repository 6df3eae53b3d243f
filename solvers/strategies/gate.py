"""What a strategy of the user's own is handed, and what it hands back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Flags, Floats, Ints, resampled
from solvers.engine import Engine
from solvers.errors import InfeasibleError
from solvers.problem.objective import objective
from solvers.problem.plan import STORED, Plan
from solvers.problem.problem import Problem
from solvers.problem.violations import violations


@dataclass(frozen=True, eq=False)
class Orders:
    """One day's orders at one gate. Each array has a value for each of `Gate.times`.

    `energy_mw` is sold where it is positive, and bought where it is negative, on top of
    `Gate.position_mw`. With `limit_price`, a sale clears only at that price or above, and a
    purchase at that price or below. `reserve_mw` has the MW offered of each reserve, by its name
    in the study.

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


class DayProblem(NamedTuple):
    """One day's problem at a gate. Its first steps are those that orders are given for."""

    problem: Problem
    engine: Engine
    price_shares: Mapping[str, float]
    """Of each reserve, in the problem's order."""
    position_mw: Floats
    is_open: Flags
    """Both on the problem's own steps, which may be finer than those of the orders."""
    stands_for: Ints
    """`(laid out,)`: the one of those steps whose price each place has, or their count."""
    standing: Plan | None
    """An earlier gate's plan that is still possible. It is kept unless another earns more."""


class Gate:
    """All that is known when one day's orders are due. It holds copies, and no more.

    `market` names the energy market that they are for: `"day_ahead"`, a session's series such as
    `"intraday_auction"`, or `"real_time"`. `times` has the start of each step that is on offer, on
    the market's clock. `stored_mwh` is what earlier orders leave in the store before the first of
    them, and `position_mw` is what has been sold for each so far.

    >>> class Plain:  # [strategy] name = "mine.py:Plain"
    ...     def bid(self, gate):
    ...         return gate.optimise(day_ahead=gate.forecast("day_ahead"))
    """

    def __init__(
        self,
        market: str,
        times: Any,
        published: Mapping[str, Floats],
        forecasts: Mapping[str, Floats],
        task: DayProblem,
    ) -> None:
        self.market, self.times = market, times
        self.stored_mwh = float(task.problem.start[STORED, 0])
        self.position_mw = resampled(task.position_mw, len(times)).copy()
        self._published, self._forecasts, self._task = published, forecasts, task
        self._optimised: list[tuple[Floats, Floats, Plan]] = []

    def published(self, series: str) -> Floats:
        """A series' values so far, the oldest first, such as those of `"real_time"`."""
        return self._published[_known(series, self._published)].copy()

    def forecast(self, series: str) -> Floats:
        """What the study's `[forecast]` expects of a series on this day."""
        return self._forecasts[_known(series, self._forecasts)].copy()

    def optimise(self, **prices: ArrayLike) -> Orders:
        """The orders that earn most at those prices, within every limit of the plant.

        Give the gate's `market`, or a reserve by its name. What is not given is taken at its
        forecast.
        """
        problem, engine, shares, position_mw, is_open, stands_for, standing = self._task
        energy, reserves = problem.energy, dict(zip(shares, problem.reserves, strict=True))
        for given, values in prices.items():
            name = _known(given, [self.market, *reserves])
            change = self._by_step(given, values) - resampled(self._forecasts[name], len(is_open))
            change = np.append(np.where(is_open, change, 0.0), 0.0)[stands_for]
            if name == self.market:
                buying = None if energy.buying is None else energy.buying + change
                energy = energy._replace(selling=energy.selling + change, buying=buying)
            else:
                price = reserves[name].price + shares[name] * change
                reserves[name] = reserves[name]._replace(price=price)
        paid = tuple(own.where_paid(problem.windows.bounds) for own in reserves.values())
        problem = problem._replace(energy=energy, reserves=paid)
        plan = engine.solve_nearest(problem)
        if standing and not violations(problem, standing):
            best, kept = (objective(problem, own.widened(len(paid)))[0] for own in (plan, standing))
            plan = plan if best > kept + 1e-8 * abs(kept) else standing
        if len(problem.unsolved(plan)):
            raise InfeasibleError(
                f"no schedule gets from {self.stored_mwh:g} MWh to strategy.final_soc within the "
                "plant's limits"
            )
        plan, count, steps = plan.widened(len(reserves)), len(is_open), len(self.times)
        change_mw = (plan.marketed_mw(problem.output_mw)[:count] - position_mw) * is_open
        energy_mw = resampled(change_mw, steps)
        offered = np.reshape(
            [resampled(own[:count], steps) for own in plan.reserve_mw], (-1, steps)
        )
        self._optimised.append((energy_mw, offered, plan))
        named = {short_name(name): own.copy() for name, own in zip(reserves, offered, strict=True)}
        return Orders(energy_mw.copy(), None, named or None)

    def _by_step(self, name: str, values: ArrayLike) -> Floats:
        prices, steps = np.array(values, dtype=np.float64, ndmin=1), len(self.times)
        foreseen = self._forecasts[_known(name, self._forecasts)]
        if prices.ndim > 1 or len(prices) not in (1, steps, len(foreseen)):
            raise ValueError(f"{name} has the shape {prices.shape}; give ({steps},)")
        prices = resampled(prices, count := len(self._task.is_open))
        if (bad := ~np.isfinite(prices) & self._task.is_open).any():
            raise ValueError(f"{name} is NaN or infinite at step {bad.argmax() * steps // count}")
        return prices


def _known(name: str, series: Any) -> str:
    for own in (name, f"reserve_{name}"):
        if own in series:
            return own
    raise LookupError(
        f"there is no {name!r} here; give one of: {', '.join(map(short_name, series))}"
    )
