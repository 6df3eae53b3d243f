"""What a study's goal means for a ranking: its figure, its limits and its winner."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from sweep.analysis.selection import Where, unknown_column
from sweep.planning.goal import axis_named, choice_numbers
from sweep.study.axis_columns import axis_columns
from sweep.study.goal import Limit
from sweep.study.kinds import assumed_axes

if TYPE_CHECKING:
    from sweep.runs.run import Run
    from sweep.runs.standing import Standing
    from sweep.study.study import Study


def matching(row: Mapping[str, Any], axes: Sequence[str]) -> pl.Expr:
    """Selects the rows that have `row`'s values on those axes."""
    return pl.all_horizontal(True, *(pl.col(axis).eq_missing(row[axis]) for axis in axes))


def standing_of(run: Run) -> Standing | None:
    return getattr(getattr(run, "record", None), "standing", None)


def choice_table(study: Study) -> pl.DataFrame:
    """The axes of each choice, by its number."""
    firsts = np.unique(choice_numbers(study), return_index=True)[1]
    return pl.DataFrame(axis_columns(study, firsts)).drop(assumed_axes(study))


def limit_columns(run: Run) -> list[tuple[Limit, str]]:
    """Each of `design.subject_to`, with the column of `summary` that it limits."""
    if not (limits := run.study.design.limits):
        return []
    numeric = [
        name for name, own in run.scan("summary").collect_schema().items() if own.is_numeric()
    ]
    found = []
    for limit in limits:
        names = (axis_named(run.study, limit.name), limit.name, f"{limit.name}_mean")
        if (column := next((name for name in names if name in numeric), None)) is None:
            raise unknown_column(limit.name, numeric, "figure")
        found.append((limit, column))
    return found


def meets_limits(run: Run) -> pl.Expr | None:
    """Whether a row with the columns of `summary` does; None where the study has no limits."""
    each = [(limit.slack(pl.col(name)) >= 0).fill_null(False) for limit, name in limit_columns(run)]
    return pl.all_horizontal(each).alias("meets_limits") if each else None


def tier(run: Run, column: str, where: Where, of_choices: bool = True) -> pl.Expr:
    """What a ranking sorts by before its figure: 0 for the winner, 2 beyond a limit, and else 1.

    The winner leads only where the rows are all the choices, judged by the figure that it won on.
    """
    meets, standing = meets_limits(run), standing_of(run)
    found = pl.lit(1) if meets is None else pl.when(meets).then(1).otherwise(2)
    selects = isinstance(where, pl.Expr) or bool(where)
    if standing and standing.winner is not None and standing.column == column:
        choices = choice_table(run.study)
        if of_choices and not selects and choices.width:
            won = matching(choices.row(standing.winner, named=True), choices.columns)
            found = pl.when(won).then(0).otherwise(found)
    return found.alias("tier")
