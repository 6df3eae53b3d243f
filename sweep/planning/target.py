"""A study's target precision: whether it can be had, and how far off it is."""

import polars as pl

from sweep.study.errors import InputError
from sweep.study.schema import Case
from sweep.study.study import Study


def check_target(study: Study, cases: list[Case]) -> None:
    """`cases` has one case for each setup."""
    figure, first = study.design.target_figure, cases[0]
    if figure is None:
        return
    figures = ["profit", "annual_profit"]
    figures += ["added_profit", "annual_added_profit"] if first.generation else []
    figures += ["npv", "irr", "mirr"] if first.finance else []
    if figure not in figures:
        raise InputError(
            f'{study.name}: design.target_figure is "{figure}"; with this study\'s tables, give '
            f"one of: {', '.join(figures)}"
        )
    if all(case.scenarios.is_finite for case in cases):
        raise InputError(
            f"{study.name}: design.target_figure adds paths, and {first.scenarios.method} has no "
            'more to give; set scenarios.method = "copula", or remove the target'
        )


def worst_error(study: Study, summary: pl.LazyFrame) -> float | None:
    """The largest standard error of the target figure, if the study has a target."""
    if study.design.target_figure is None:
        return None
    if study.has_goal:  # only the winner gets further paths
        summary = summary.filter(pl.col("paths") == pl.max("paths"))
    return summary.select(pl.col(f"{study.design.target_figure}_se").max()).collect().item()
