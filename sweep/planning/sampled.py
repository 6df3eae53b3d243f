"""Which units are estimated from a sample, and the keys that keep their rows from exact ones."""

from __future__ import annotations

import numpy as np

from scenario_gen.calendar import Ints
from sweep.study.digest import digest
from sweep.study.identity import Hashes, mix
from sweep.study.keys import key
from sweep.study.study import Study

METHOD = 1
"""Raised when a change to the proxies or the regression changes any estimate."""
FEWEST_YEARS = 48
"""A unit with fewer years than this beyond its first path is solved in full."""
_YEARS = "lifetime.years"


def years_of(study: Study, cases: Ints) -> Ints:
    """How many periods a row of each case is solved in: the years of its life, or one."""
    if not study.gives("lifetime"):
        return np.ones(len(cases), np.int64)
    if _YEARS not in study.columns:
        return np.full(len(cases), np.ceil(study.constants.get(_YEARS, key(_YEARS).default)), int)
    years = np.ceil(study.values(_YEARS)).astype(np.int64)
    return years[study.level(cases, study.columns[_YEARS].factor)]


def worth_sampling(paths: Ints, years: Ints) -> np.ndarray:
    return (paths - 1) * years >= FEWEST_YEARS


def estimate_keys(exact_keys: Hashes, paths: Ints, sample_error: float) -> Hashes:
    """An estimated row depends on all of its unit's paths, so their number is part of its key."""
    salt = np.uint64(int(digest("sample", METHOD, sample_error), 16))
    return mix(exact_keys + mix(paths.astype(np.uint64) ^ salt))
