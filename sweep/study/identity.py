"""Hashes that name a case, or a plant, by its settings.

Each setting that differs from its default adds a 64-bit number, so the hashes of a million cases
are a few array sums. The order of keys, the way a value is spelt, whether it is on an axis, and
keys that a later release adds all change nothing. Run folders depend on every detail here.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from scenario_gen.calendar import Ints
from sweep.study.digest import digest
from sweep.study.keys import key
from sweep.study.study import PRESET, Study

Hashes = NDArray[np.uint64]
_SYMBOLS = np.frombuffer(b"abcdfghjkmnpqrstuvwxyze023456789", np.uint8)
_NOT_IN_ID = ("seed", "prices.", "solver.", "scenarios.paths")
"""Settings that, while fixed, leave a case the same case: more paths do not rename it."""


def mix(hashes: Hashes) -> Hashes:
    """SplitMix64's finaliser, which spreads every input bit over the output."""
    hashes = (hashes ^ (hashes >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    hashes = (hashes ^ (hashes >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return hashes ^ (hashes >> np.uint64(31))


def setting_hashes(name: str, values: Sequence[Any]) -> Hashes:
    default = key(name).default
    if set(map(type, values)) <= {int, float}:
        numbers = np.array(values, dtype=np.float64) + 0.0  # adding zero turns −0.0 into 0.0
        hashes = mix(mix(numbers.view(np.uint64)) ^ np.uint64(int(digest(name), 16)))
        return hashes * (numbers != default) if type(default) in (int, float) else hashes

    def one(value: Any) -> int:
        if value is None or value in (default, {}):
            return 0
        if type(value) in (int, float):
            return int(setting_hashes(name, [value])[0])
        return int(digest(name, value), 16)

    known = {text: one(value) for text, value in {repr(v): v for v in values}.items()}
    return np.array([known[repr(value)] for value in values], dtype=np.uint64)


def spelled(ids: Hashes) -> pl.Series:
    """Twelve letters and digits, a letter first, so that spreadsheets keep them as text."""
    symbols = np.empty((len(ids), 12), np.uint8)
    for place in range(12):
        symbols[:, place] = _SYMBOLS[
            (ids >> np.uint64(55 - 5 * place)) & np.uint64(31 if place else 15)
        ]
    return pl.Series("case_id", symbols.view("S12").ravel()).cast(pl.String)


class Identities:
    """The hashes of a study's cases, which are given by their numbers."""

    def __init__(self, study: Study) -> None:
        self.study = study

    def levels(self, wanted: Callable[[str], bool]) -> list[Hashes]:
        """For each factor, each level's hash over the wanted keys."""
        levels = [np.zeros(size, np.uint64) for size in self.study.shape]
        for name, (factor, _) in self.study.columns.items():
            if wanted(name):
                levels[factor] += self._columns[name]
        return levels

    def plants(self, cases: Ints) -> Hashes:
        return self._total(self._plant_parts, cases)

    def settings(self, cases: Ints, names: Sequence[str]) -> Hashes:
        """What some keys add to each case's hash: 0 where all have their defaults."""
        return self._total(
            (self._constant(names.__contains__) - 1, self.levels(names.__contains__)), cases
        )

    def cases(self, cases: Ints) -> Hashes:
        return mix(self._total(self._case_parts, cases))

    def cases_with(self, cases: Ints, name: str, value: Any) -> Hashes:
        """The cases that differ from these only in having that value on the axis `name`."""
        own = self._columns[name][self.study.level(cases, self.study.columns[name].factor)]
        return mix(self._total(self._case_parts, cases) - own + setting_hashes(name, [value]))

    @cached_property
    def _columns(self) -> dict[str, Hashes]:
        return {name: setting_hashes(name, c.values) for name, c in self.study.columns.items()}

    @cached_property
    def _plant_parts(self) -> tuple[Hashes, list[Hashes]]:
        def physical(name: str) -> bool:
            return name.startswith("storage.") and name != PRESET

        return self._constant(physical), self.levels(physical)

    @cached_property
    def _case_parts(self) -> tuple[Hashes, list[Hashes]]:
        levels = [_distinct(hashes) for hashes in self.levels(lambda name: True)]
        return self._constant(lambda name: not name.startswith(_NOT_IN_ID)), levels

    def _constant(self, wanted: Callable[[str], bool]) -> Hashes:
        total = np.ones(1, np.uint64)  # not 0, which `mix` leaves as it is
        for name, value in self.study.constants.items():
            if wanted(name):
                total += setting_hashes(name, [value])
        return total

    def _total(self, parts: tuple[Hashes, list[Hashes]], cases: Ints) -> Hashes:
        total = np.repeat(parts[0], len(cases))
        for factor, hashes in enumerate(parts[1]):
            total += hashes[self.study.level(cases, factor)]
        return total


def _distinct(hashes: Hashes) -> Hashes:
    """Tell repeats apart: a sample or a list of cases may hold one case twice."""
    if len(np.unique(hashes)) == len(hashes):
        return hashes
    seen: Counter[int] = Counter()
    repeats = np.zeros_like(hashes)
    for level, value in enumerate(hashes.tolist()):
        repeats[level] = seen[value]
        seen[value] += 1
    return hashes + mix(repeats)
