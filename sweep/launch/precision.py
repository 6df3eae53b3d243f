"""Adding paths until a figure's mean is as precise as the study asks."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

import polars as pl

from sweep.planning.target import worst_error
from sweep.runs.record import Record


def with_more_paths(record: Record, summary: pl.LazyFrame) -> Record | None:
    """The record for the next round, or None once the target or the most paths is reached."""
    design, study = record.study.design, record.study
    if design.target_standard_error is None:
        return None
    firsts = record.work.setups.first_cases().tolist()
    grows = [not study.case(case).scenarios.is_finite for case in firsts]
    paths = min(count for count, can in zip(record.setup_paths, grows, strict=True) if can)
    error = worst_error(study, summary)
    ratio = 4.0 if error is None else error / design.target_standard_error
    if (ratio <= 1 and paths > 1) or paths >= design.max_paths:
        return None
    # The error falls with the root of the paths, but its estimate is rough, so go in stages.
    wanted = min(ceil(paths * min(1.1 * ratio**2, 4)) + 1, design.max_paths)
    counts = zip(record.setup_paths, grows, strict=True)
    return replace(record, setup_paths=[max(n, wanted) if can else n for n, can in counts])
