"""Random numbers addressed by seed, series, date and draw, rather than taken from a stream.

Draw 917 of a day then costs no more than draw 0, and is the same whatever the period, the number
of draws, or the prices on other days.
"""

from __future__ import annotations

from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from scenario_gen.calendar import Floats, Ints
from scenario_gen.market import Market

Dates = NDArray[np.datetime64]
_Words = NDArray[np.uint64]


def _splitmix(state: _Words, position: Ints) -> _Words:
    """The output at `position` of the SplitMix64 generator that starts from `state`."""
    word = state + (position + 1).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


def uniforms(seed: int, purpose: str, dates: Dates, draws: Ints, width: int) -> Floats:
    """`(draws, dates, width)` independent numbers strictly between 0 and 1."""
    state = np.random.SeedSequence([seed, crc32(purpose.encode())]).generate_state(1, np.uint64)
    by_day = _splitmix(state.astype(np.uint64), dates.astype(np.int64))
    by_draw = _splitmix(by_day, draws[:, None])
    bits = _splitmix(by_draw[..., None], np.arange(width)) >> np.uint64(12)
    return (bits.astype(np.float64) + 0.5) / 2.0**52


def random_subset(seed: int, dates: Dates, sample: int, size: int, weights: Floats) -> Ints:
    """`(dates, size)`: each day's members of one random sample, drawn without replacement.

    Of the candidates `(..., scenarios)`, all with any weight are equally likely to be drawn.
    """
    keys = uniforms(seed, "sample", dates, np.array([sample]), weights.shape[-1])[0]
    return (keys + (weights == 0)).argsort(axis=1, kind="stable")[:, :size]


def weighted_choice(probabilities: Floats, chance: Floats) -> Ints:
    """`(days, picks)` scenarios, from probabilities `(days, scenarios)` and as many uniforms."""
    edges = probabilities.cumsum(axis=1)
    return (chance[:, :, None] * edges[:, None, -1:] > edges[:, None, :]).sum(axis=2)


def choose(
    market: Market, name: str, scenarios: tuple[Floats, Floats], seed: int, draws: Ints
) -> Floats:
    """`(draws, steps)`: one of a series' weighted scenarios for each of their days.

    All series use the same random number, so scenarios that were given together stay together.
    """
    values, probabilities = scenarios
    dates = market.calendar.dates[market.first_day :][: len(probabilities)]
    chance = uniforms(seed, "choice", dates, draws, 1)
    return take_days(market, name, values, weighted_choice(probabilities, chance[:, :, 0].T))


def take_days(market: Market, name: str, values: Floats, picks: Ints) -> Floats:
    """`(picks, steps)` from scenarios `(scenarios, steps)` and each day's `(days, picks)`."""
    lengths = np.diff(market.grid(name).bounds[market.first_day :])[: len(picks)]
    return np.take_along_axis(values, picks.repeat(lengths, axis=0).T, axis=0)
