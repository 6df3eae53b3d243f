"""The distinct combinations of some of a study's settings."""

from __future__ import annotations

from collections.abc import Callable
from math import prod

import numpy as np

from scenario_gen.calendar import Ints
from sweep.study.identity import Identities


def shapes_setup(name: str) -> bool:
    """A *setup* is all of a case but its plant and its finance."""
    return not name.startswith(("storage.", "finance."))


def shapes_work(name: str) -> bool:
    return not name.startswith("finance.")


class Subspace:
    """Numbers the combinations of the wanted keys, in the order in which cases first have them."""

    def __init__(self, identities: Identities, wanted: Callable[[str], bool]) -> None:
        self._study = identities.study
        self._firsts: list[Ints] = []
        self._codes: list[Ints] = []
        for hashes in identities.levels(wanted):
            _, firsts, codes = np.unique(hashes, return_index=True, return_inverse=True)
            self._firsts.append(np.sort(firsts))
            self._codes.append(np.argsort(np.argsort(firsts))[codes])

    def __len__(self) -> int:
        return prod(map(len, self._firsts))

    def first_cases(self) -> Ints:
        """For each combination, the first case that has it."""
        cases = np.zeros(1, np.int64)
        for firsts, stride in zip(self._firsts, self._study.strides, strict=True):
            cases = (cases[:, None] + firsts * stride).ravel()
        return cases

    def of(self, cases: Ints) -> Ints:
        """Each case's combination."""
        numbers = np.zeros(len(cases), np.int64)
        for factor, (firsts, codes) in enumerate(zip(self._firsts, self._codes, strict=True)):
            if len(firsts) > 1:
                numbers = numbers * len(firsts) + codes[self._study.level(cases, factor)]
        return numbers
