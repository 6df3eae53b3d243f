"""A study's axes as table columns."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any

import polars as pl

from scenario_gen.calendar import Ints
from sweep.study.kinds import level_weights
from sweep.study.messages import shown
from sweep.study.study import Study

_NO_WEIGHT = 1e-40
"""Stands for a weight of 0, so that such cases still have a mean where they are seen alone."""


def axis_columns(study: Study, cases: Ints) -> dict[str, pl.Series]:
    """Each axis's value in each of the cases."""
    return {
        name: values.gather(study.level(cases, study.columns[study.axes[name]].factor))
        for name, values in _levels(study).items()
    }


def case_weight(study: Study, axes: Collection[str] | None = None) -> pl.Expr | None:
    """The relative weight of each row of a table with the axis columns; None where all are equal.

    Divide by the sum over the rows that are averaged. With `axes`, only those count.
    """
    weight = None
    for name, shares in level_weights(study).items():
        if len(set(shares)) == 1 or (axes is not None and name not in axes):
            continue
        levels = pl.DataFrame({"value": _levels(study)[name], "share": shares}).unique("value")
        shares_given = levels["share"].clip(_NO_WEIGHT)
        own = pl.col(name).replace_strict(levels["value"], shares_given, return_dtype=pl.Float64)
        weight = own if weight is None else weight * own
    return weight


@lru_cache(maxsize=1)
def _levels(study: Study) -> dict[str, pl.Series]:
    return {name: _typed(name, study.columns[key].values) for name, key in study.axes.items()}


def _typed(name: str, values: Sequence[Any]) -> pl.Series:
    """Numbers stay numbers. An axis that mixes them with words, or holds lists, becomes text."""
    kinds = {type(value) for value in values if value is not None}
    if kinds == {int, float}:
        return pl.Series(name, values, pl.Float64)
    if len(kinds) == 1 and kinds <= {int, float, bool, str}:
        return pl.Series(name, values)
    return pl.Series(
        name, [v if v is None or isinstance(v, str) else shown(v, None) for v in values]
    )
