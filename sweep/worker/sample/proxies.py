"""Cheap figures of each day's prices, from which a plant's profit can be predicted.

They depend on no plant, so all designs share them. A poor proxy costs solves and never accuracy,
which is why they may be crude: toy traders with no store to fill, in single precision.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from scenario_gen.market import Market

Days = NDArray[np.floating]
_TOYS, _SPIKE_DAYS = 6, 12
_HOURS = 1, 2, 4
"""The durations for which spreads are taken."""
_BENDS = 0.25, 1.0
"""Cycling, and the profit that wear forgoes, level off at about these shares of a usual spread."""


class Proxies:
    def __init__(self, history: Market, sees_future: bool, recent_days: int) -> None:
        self._recent = 0 if sees_future else min(max(recent_days, 3), 30)
        kinds = {name: own.role.kind for name, own in history.series.items()}
        self._energy = [name for name in kinds if kinds[name] in ("price", "linked_price")]
        self._paid = [name for name in kinds if kinds[name] in ("capacity_price", "reserve_price")]
        self._amounts = [
            name
            for name in kinds
            if kinds[name] == "quantity" and np.ptp(_clock(history, name)) > 0
        ]
        spreads = [_spreads(np.sort(_hourly(_clock(history, n))))[1] for n in self._energy]
        self._usual = float(np.median(np.max(spreads, axis=0))) or 1.0
        self._spikes = np.argsort(-np.sum(spreads, axis=0), kind="stable")[:_SPIKE_DAYS]

    def of(self, path: Market) -> Days:
        """`(proxies, days)`. The first is the day's *size*: its likely worth, which is above 0."""
        actual, seen = {}, {}
        for name in self._energy:
            actual[name], seen[name] = self._known(path, name, _clock(path, name))
        paid = [self._known(path, name, _hourly(_clock(path, name))) for name in self._paid]
        price, expected = _hourly(actual["day_ahead"]), _hourly(seen["day_ahead"])
        energy = [list(self._of_energy(actual[name], seen[name])) for name in self._energy]
        toys, uses = _toys(paid, price, expected)
        size = np.abs(toys).mean(axis=0) + np.mean([own[1] for own in energy], axis=0)
        size += 0.2 * size.mean() + 0.02 * self._usual
        rows = [size, np.full_like(size, self._usual), *toys, *uses]
        rows += [row for own in energy for row in own]
        rows += [_summed(days) for pair in paid for days in pair]
        for name in self._energy:
            if name != "day_ahead":
                rows += _above(actual[name], expected.max(axis=1, keepdims=True))
        last = _hourly(actual.get("real_time", actual["day_ahead"]))
        rows += self._of_amounts(path, last)
        if path.origins is not None:
            rows += list(size * (path.origins[path.first_day :] == self._spikes[:, None]))
        return np.array(rows, np.float32)

    def _known(self, path: Market, name: str, days: Days) -> tuple[Days, Days]:
        """The period's days, and the mean of the days that were last published before each."""
        first, lag, count = path.first_day, path.series[name].role.lag_days, self._recent
        if not count or not lag:
            return days[first:], days[first:]
        total = days[np.maximum(np.arange(first - count - lag, len(days) - lag), 0)].cumsum(axis=0)
        return days[first:], (total[count:] - total[:-count]) / count

    def _of_energy(self, actual: Days, seen: Days) -> Iterator[Days]:
        """Spreads with hindsight and in the hours that looked best, level, and choppiness."""
        yield from (best := _spreads(np.sort(actual)))
        yield _summed(actual) / 24
        yield _summed(np.abs(np.diff(actual, append=actual[:, -1:])))
        bent = [best[1]]
        if self._recent:
            hourly = _hourly(seen)
            order = hourly.argsort() + 24 * np.arange(len(hourly))[:, None]
            yield from _spreads(_hourly(actual).take(order))
            yield (expected := _spreads(hourly.take(order))[1])
            bent.append(expected)
        for bend in _BENDS:
            yield from (self._usual * own / (own + bend * self._usual) for own in bent)

    def _of_amounts(self, path: Market, price: Days) -> Iterator[Days]:
        """What a site's output or load is worth, and what forecasting it wrongly may cost."""
        amounts = {name: _hourly(_clock(path, name)[path.first_day :]) for name in self._amounts}
        for name, amount in amounts.items():
            yield from map(_summed, (amount, amount * price, amount * np.minimum(price, 0)))
            yield _summed(amount * amount * price)
            if (forecast := amounts.get(f"{name}_forecast")) is not None:
                yield _summed(np.abs((amount - forecast) * price))


def _toys(paid: list[tuple[Days, Days]], price: Days, expected: Days) -> tuple[Days, Days]:
    """What traders earn who give each hour to its best-looking use, each by weights of its own;
    and what the first, whose weights are plain, earns from each use."""
    swing = [own - _summed(own)[:, None] / 24 for own in (price, expected)]
    actual, seen = map(np.array, zip(*paid, swing, [-own for own in swing], strict=True))
    earned = []
    for weights in _weights(len(actual)):
        looks = weights[:, None, None] * seen
        earned.append(weights[:, None] * _summed(actual * (looks == looks.max(axis=0))))
    return np.sum(earned, axis=1), earned[0]


@cache
def _weights(uses: int) -> Days:
    weights = np.random.default_rng(0).lognormal(0, 0.7, (_TOYS, uses))
    weights[0] = 1
    weights[:, -2:] *= 0.4  # a store can use few of a day's hours for energy
    return weights.astype(np.float32)


def _above(actual: Days, limit: Days) -> list[Days]:
    """What selling earns over a limit, in the first hours that pass it."""
    excess = np.maximum(actual - limit, 0)
    count = (excess > 0).cumsum(axis=1, dtype=np.int16)
    return [_summed(excess * (count <= hours * actual.shape[1] // 24)) for hours in _HOURS]


def _spreads(ordered: Days) -> Days:
    """`(durations, days)`: the last hours of each day less the first, from `(days, slots)`."""
    return _ends(ordered.shape[1]) @ ordered.T


@cache
def _ends(slots: int) -> Days:
    first = np.clip(np.array(_HOURS)[:, None] - np.arange(slots) * 24 / slots, 0, 24 / slots)
    return (first[:, ::-1] - first).astype(np.float32)


def _clock(path: Market, name: str) -> Days:
    days = path.clock(name).astype(np.float32)
    return days if np.isfinite(days).all() else np.nan_to_num(days, posinf=0, neginf=0)


def _hourly(days: Days) -> Days:
    return days if days.shape[1] == 24 else days @ _to_hours(days.shape[1])


@cache
def _to_hours(slots: int) -> Days:
    parts = np.kron(np.eye(slots), np.ones(24)).reshape(slots, 24, slots)
    return parts.mean(axis=2).astype(np.float32)


def _summed(days: Days) -> Days:
    """Over the day's hours. A product is far quicker than a sum along so short an axis."""
    return days @ np.full(days.shape[-1], 24 / days.shape[-1], np.float32)
