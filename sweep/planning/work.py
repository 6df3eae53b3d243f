"""The distinct work that a study's cases need."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from scenario_gen.calendar import Ints
from sweep.planning.sampled import IN_FULL, Sizes, estimate_keys, sizes_of, worth_sampling, years_of
from sweep.planning.subspace import Subspace, shapes_setup, shapes_work
from sweep.study.identity import Hashes, Identities, mix
from sweep.study.study import Study

CHUNK = 1 << 16


class Units(NamedTuple):
    """A *unit* is a plant in a setup. Cases that differ only in finance are one unit."""

    key: Hashes
    """Ascending. Finished rows are stored under it."""
    case: Ints
    """A case that it serves."""
    paths: Ints
    """The most paths that any of its cases has."""


class Work:
    """Needs only the study and each setup's key and paths, so a run opens without its data."""

    def __init__(
        self,
        study: Study,
        keys: Sequence[str],
        paths: Sequence[int],
        case_paths: Sequence[int] | None = None,
        sample_sizes: Sizes | None = None,
    ) -> None:
        """`case_paths` gives each case a number of paths of its own, in place of its setup's."""
        self.study = study
        self.identities = Identities(study)
        self.setups = Subspace(self.identities, shapes_setup)
        self.setup_keys = np.array([int(key, 16) for key in keys], dtype=np.uint64)
        self.setup_paths = np.array(paths, dtype=np.int64)
        self._case_paths = None if case_paths is None else np.array(case_paths, dtype=np.int64)
        self._sample_sizes = sample_sizes or {}

    def keys(self, cases: Ints) -> Hashes:
        """What each case's rows are stored under."""
        keys = self.exact_keys(cases)
        if not (sizes := self.sample_sizes(cases)).any():
            return keys
        estimates = estimate_keys(keys, self.paths(cases), sizes, self.study.design.sample_error)
        return np.where(sizes == IN_FULL, keys, estimates)

    def exact_keys(self, cases: Ints) -> Hashes:
        return mix(self.setup_keys[self.setups.of(cases)] + self.identities.plants(cases))

    def sample_sizes(self, cases: Ints) -> Ints:
        """How many solved years each case is estimated from; `IN_FULL` where it is exact."""
        if self.study.design.solve == "all":
            return np.full(len(cases), IN_FULL)
        sizes = sizes_of(self.exact_keys(cases), self._sample_sizes)
        years = self.paths(cases) * years_of(self.study, cases)
        return np.where(worth_sampling(sizes, years), sizes, IN_FULL)

    def paths(self, cases: Ints) -> Ints:
        """A case with `n` paths has those from 0 to `n - 1`."""
        if self._case_paths is not None:
            return self._case_paths[cases]
        return self.setup_paths[self.setups.of(cases)]

    @property
    def most_paths(self) -> int:
        return int((self.setup_paths if self._case_paths is None else self._case_paths).max())

    def plant(self, case: int) -> dict[str, Any]:
        """A case's `[storage]` settings."""
        settings = self.study.settings(case, ("storage",))["storage"]
        settings.pop("preset", None)
        return settings

    def case_chunks(self, size: int = CHUNK) -> list[range]:
        count = self.study.case_count
        return [range(start, min(start + size, count)) for start in range(0, count, size)]

    @cached_property
    def row_count(self) -> int:
        """The rows of a complete `results` table."""
        return sum(int(self.paths(numbers(chunk)).sum()) for chunk in self.case_chunks())

    @cached_property
    def units(self) -> Units:
        cases = Subspace(self.identities, shapes_work).first_cases()
        if self._case_paths is not None:  # cases that differ in finance may then differ in paths
            cases = np.arange(self.study.case_count)
        keys = np.concatenate(
            [self.keys(cases[at : at + CHUNK]) for at in range(0, len(cases), CHUNK)]
        )
        order = np.argsort(keys, kind="stable")
        keys, cases = keys[order], cases[order]
        firsts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
        return Units(keys[firsts], cases[firsts], np.maximum.reduceat(self.paths(cases), firsts))


def numbers(chunk: range) -> Ints:
    return np.arange(chunk.start, chunk.stop)
