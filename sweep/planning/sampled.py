"""Which units are estimated from a sample, and the keys that keep their rows from exact ones."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from scenario_gen.calendar import Ints
from sweep.study.digest import digest
from sweep.study.identity import Hashes, mix
from sweep.study.keys import key
from sweep.study.study import Study

METHOD = 1
"""Raised when a change to the proxies or the regression changes any estimate."""
FIRST_SIZE, IN_FULL = 40, 0
"""How many years a sample starts with, and the size that stands for solving every year."""
COMMON = "common"
Sizes = Mapping[str, int]
"""The sample's size under `COMMON`, and under its exact key that of any unit that has its own."""
_YEARS = "lifetime.years"


def years_of(study: Study, cases: Ints) -> Ints:
    """How many periods a row of each case is solved in: the years of its life, or one."""
    if not study.gives("lifetime"):
        return np.ones(len(cases), np.int64)
    if _YEARS not in study.columns:
        return np.full(len(cases), np.ceil(study.constants.get(_YEARS, key(_YEARS).default)), int)
    years = np.ceil(study.values(_YEARS)).astype(np.int64)
    return years[study.level(cases, study.columns[_YEARS].factor)]


def sizes_of(exact_keys: Hashes, sizes: Sizes) -> Ints:
    common = sizes.get(COMMON, FIRST_SIZE)
    if not sizes.keys() - {COMMON}:
        return np.full(len(exact_keys), common)
    own = np.array([sizes.get(str(key), common) for key in exact_keys.tolist()], np.int64)
    return np.where(own == IN_FULL, IN_FULL, np.maximum(own, common))


def worth_sampling(sizes: Ints, years: Ints) -> NDArray[np.bool_]:
    """A sample of more than half of all the `years` saves too little to give up exact rows."""
    return 2 * sizes <= years


def estimate_keys(exact_keys: Hashes, paths: Ints, sizes: Ints, target: float) -> Hashes:
    """An estimated row depends on all of its unit's paths, and on the `target` that it met."""
    salt = np.uint64(int(digest("sample", METHOD, target), 16))
    return mix(exact_keys + mix(((paths << 32) + sizes).astype(np.uint64) ^ salt))
