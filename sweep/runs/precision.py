"""Adding paths until a figure's mean is as precise as the study asks."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

import polars as pl

from sweep.analysis.summary import HEADLINE
from sweep.errors import InputError
from sweep.runs.record import Record
from sweep.study.schema import Case
from sweep.study.study import Study

_FINITE = ("history", "file")
"""Methods that have no further paths to give."""


def check_target(study: Study, cases: list[Case]) -> None:
    """`cases` has one case for each setup."""
    figure, first = study.design.target_figure, cases[0]
    if figure is None:
        return
    figures = ["profit", "annual_profit"]
    figures += ["added_profit", "annual_added_profit"] if first.generation else []
    figures += [name for name in HEADLINE if name in ("npv", "irr", "mirr") and first.finance]
    if figure not in figures:
        raise InputError(
            f'{study.name}: design.target_figure is "{figure}"; with this study\'s tables, give '
            f"one of: {', '.join(figures)}"
        )
    if all(case.scenarios.method in _FINITE for case in cases):
        raise InputError(
            f"{study.name}: design.target_figure adds paths, and {first.scenarios.method} has no "
            'more to give; set scenarios.method = "copula", or remove the target'
        )


def worst_error(study: Study, summary: pl.LazyFrame) -> float | None:
    """The largest standard error of the target figure, if the study has a target."""
    if study.design.target_figure is None:
        return None
    return summary.select(pl.col(f"{study.design.target_figure}_se").max()).collect().item()


def with_more_paths(record: Record, summary: pl.LazyFrame) -> Record | None:
    """The record for the next round, or None once the target or the most paths is reached."""
    design, study = record.study.design, record.study
    if design.target_standard_error is None:
        return None
    firsts = record.work.setups.first_cases().tolist()
    grows = [study.case(case).scenarios.method not in _FINITE for case in firsts]
    paths = min(count for count, can in zip(record.setup_paths, grows, strict=True) if can)
    error = worst_error(study, summary)
    ratio = 4.0 if error is None else error / design.target_standard_error
    if (ratio <= 1 and paths > 1) or paths >= design.max_paths:
        return None
    # The error falls with the root of the paths, but its estimate is rough, so go in stages.
    wanted = min(ceil(paths * min(1.1 * ratio**2, 4)) + 1, design.max_paths)
    counts = zip(record.setup_paths, grows, strict=True)
    return replace(record, setup_paths=[max(n, wanted) if can else n for n, can in counts])
