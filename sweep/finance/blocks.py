"""Cutting many rows into blocks whose yearly arrays stay in the processor's cache."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sweep.finance.projects import Projects

_ROWS = 8192


def whole_cases(projects: Projects) -> Iterator[Projects]:
    """Runs of whole cases: as many as fit in a block, and at least one."""
    ends = np.append(np.flatnonzero(np.diff(projects.case)) + 1, len(projects))
    start = 0
    while True:
        first, beyond = np.searchsorted(ends, [start, start + _ROWS], "right")
        end = ends[min(max(first, beyond - 1), len(ends) - 1)]
        yield projects.rows(slice(start, end))
        if (start := end) == len(projects):
            return


def blocks(projects: Projects) -> Iterator[Projects]:
    """Parts that all span the same years."""
    spanning = replace(projects, least_years=len(projects.year) - 1)
    for start in range(0, max(len(projects), 1), _ROWS):
        yield spanning.rows(slice(start, start + _ROWS))
