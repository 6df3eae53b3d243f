"""Means and quantiles over cases that may be weighted. A `weight` of None counts all equally."""

from __future__ import annotations

import polars as pl

_NEGLIGIBLE, _ROUNDING = 1e-20, 1e-12


def counted(values: pl.Expr, weight: pl.Expr | None) -> pl.Expr:
    """The values, without those that have no weight."""
    return values if weight is None else values.filter(weight > _NEGLIGIBLE * weight.max())


def whole_mean(values: pl.Expr, weight: pl.Expr | None = None) -> pl.Expr:
    """The mean, or null where any value that counts is."""
    mean = values.mean()
    if weight is not None:
        mean = counted(values * weight, weight).sum() / counted(weight, weight).sum()
    return pl.when(counted(values, weight).null_count() == 0).then(mean)


def quantile(values: pl.Expr, level: float, weight: pl.Expr | None = None) -> pl.Expr:
    """With weights, the value at which their running sum reaches `level`; on an edge, halfway."""
    if weight is None:
        return values.quantile(level, "linear")
    own = (weight * values.is_not_null()).sort_by(values)
    ordered, reached = values.sort(), own.cum_sum() / own.sum()
    low, high = (
        ordered.filter(reached >= level + edge).first() for edge in (-_ROUNDING, _ROUNDING)
    )
    return (low + high) / 2
