"""The best choice, with figures that hold none of the luck that made it the best."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from sweep.analysis.averages import quantile, whole_mean
from sweep.analysis.choosing import Decision, middle_cases
from sweep.analysis.differences import strata_of
from sweep.analysis.figures import is_median_rate, ranking_column, sign
from sweep.planning.goal import choice_numbers, deciding_paths
from sweep.runs import statistics
from sweep.runs.figures import base_figure
from sweep.runs.outcomes import outcome
from sweep.runs.summary import summarise
from sweep.study.axis_columns import case_weight
from sweep.study.errors import InputError
from sweep.study.identity import spelled
from sweep.study.kinds import assumed_axes

if TYPE_CHECKING:
    from sweep.runs.run import Run


def best(run: Run) -> pl.DataFrame:
    """The best choice, as one row with the columns of `summary`.

    After a search or a race, its figures are over the `paths` that had no part in choosing it, so
    they differ a little from its row in `summary`. Otherwise it is the first of `choices`. Figures
    are averaged over the assumptions, whose columns are null, and `case_id` is the middle case.

    Raises `InputError` if no choice meets `design.subject_to`, or the search is not finished.

    Args:
        run: An open run.

    >>> changes = {"storage.duration_h": {"search": [1, 4], "step": 1}, "scenarios.paths": 2}
    >>> study = sweep.init("basic", "searched")
    >>> run = sweep.run(study, workers=1, overrides=changes | {"design.maximise": "annual_profit"})
    >>> sweep.best(run).select("duration_h", "paths").row(0)
    (4.0, 2)
    """
    standing = run.record.standing
    if not run.ledger.finished_rows or (standing and not run.status().complete):
        raise InputError(f"{run.path} has no best choice yet; carry on with `sweep resume`")
    if standing and standing.winner is None:
        raise InputError(" ".join(standing.notes))
    return best_row(run)


def best_row(run: Run) -> pl.DataFrame:
    column, assumed, standing = ranking_column(run), assumed_axes(run.study), run.record.standing
    if standing and standing.winner is not None:
        rows = _fresh_rows(run, standing.winner, standing.used[standing.winner])
    else:
        decision = Decision(run, column)
        first = decision.order(1).row(0, named=True)
        if not first.get("meets_limits", True):
            raise InputError(f"no choice meets {' and '.join(run.study.design.subject_to)}")
        rows = decision.results(first).collect()
    ids, names = pl.col("case_id").is_in(rows["case_id"].unique().implode()), rows.columns
    cases = run.scan("summary").filter(ids).collect()
    if standing:
        own = summarise(rows, run.axes).select(pl.exclude(run.axes))
        cases = cases.update(own, on="case_id", include_nulls=True)
    elif cases.height == 1:
        return cases

    weight = case_weight(run.study)
    shared = (pl.lit(1.0) if weight is None else weight) / pl.len().over("case_id")
    outcomes = rows.with_columns(weight=shared)
    score = pl.col(column) * sign(column)
    middle = middle_cases(cases.lazy().with_columns(rank=1), score, weight, 1)["case_id"][0]
    row: dict[str, Any] = cases.filter(case_id=middle).row(0, named=True)
    row |= {axis: None for axis in assumed if cases[axis].n_unique() > 1}
    for name, dtype in cases.schema.items():
        figure = base_figure(name)
        if name == f"{figure}_se":
            row[name] = _error(run, outcomes, outcome(figure, names))
        elif is_median_rate(name) and cases.height > 1:
            row[name] = outcomes.select(
                quantile(outcome(figure, names), 0.5, pl.col("weight"))
            ).item()
        elif name in ("paths", "gap_max"):
            row[name] = cases[name].max()
        elif dtype.is_float() and name not in run.axes and cases.height > 1:
            row[name] = cases.select(whole_mean(pl.col(name), weight)).item()
    return pl.DataFrame([row], cases.schema)


def _fresh_rows(run: Run, choice: int, used: int) -> pl.DataFrame:
    """A case that has no further paths, such as history, keeps those that it has."""
    work, cases = run.record.work, np.flatnonzero(choice_numbers(run.study) == choice)
    first = np.minimum(deciding_paths(work)[cases], used)
    starts = pl.DataFrame([spelled(work.identities.cases(cases))]).with_columns(
        fresh_from=first * (work.paths(cases) > first)
    )
    rows = run.scan("results").join(starts.lazy(), on="case_id", maintain_order="left")
    return rows.filter(pl.col("path") >= pl.col("fresh_from")).drop("fresh_from").collect()


def _error(run: Run, outcomes: pl.DataFrame, value: pl.Expr) -> float | None:
    """That of the mean over the assumptions. A case of one path, such as history, adds none."""
    share, paths = pl.col("weight") / pl.sum("weight"), pl.len().over("case_id")
    luck = share * (value - whole_mean(value).over("case_id"))
    rows = outcomes.with_columns(luck=luck).filter(paths > 1)
    if rows.is_empty() or rows["luck"].has_nulls():
        return None
    numbers, sums = rows.group_by("path").agg(pl.sum("luck")).sort("path").get_columns()
    values = len(sums) * sums.to_numpy()[None]
    return float(statistics.standard_error(values, strata_of(run), numbers.to_numpy())[0])
