"""Differences between cases, with Student's t intervals."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from sweep.study.errors import InputError

_ROWS_AT_ONCE = 250_000


def differences(results: pl.LazyFrame, value: pl.Expr, pairs: pl.DataFrame) -> pl.DataFrame:
    """How the mean of `value` in each `case_id` of `pairs` differs from that in its `other`.

    Adds `difference`, its `standard_error` and degrees of `freedom`, and `share_ahead`, the share
    of paths on which the difference is positive. Cases on the same paths are paired, which takes
    out the luck that they share. Others are compared by Welch's method, in which a lone path
    counts as a known value. `pairs` names each `case_id` once.
    """
    wanted = pl.concat([pairs["case_id"], pairs["other"]]).unique()
    values = results.filter(pl.col("case_id").is_in(wanted.implode()))
    return paired(values.select("case_id", "path", value.alias("value")).collect().lazy(), pairs)


def in_parts(pairs: pl.DataFrame, paths: int) -> Iterator[pl.DataFrame]:
    """Slices of `pairs` whose values take little memory."""
    return pairs.iter_slices(max(_ROWS_AT_ONCE // paths, 1))


def paired(values: pl.LazyFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    """`differences`, from a table of `case_id`, `path` and `value`."""
    x, gap = pl.col("value"), pl.col("value") - pl.col("value_other")
    alone = values.group_by("case_id").agg(
        paths=pl.len().cast(pl.Int64),
        mean=pl.when(x.null_count() == 0).then(x.mean()),
        variance=(x.var() / pl.len()).fill_null(0),
    )
    shared = (
        values.join(pairs.lazy().select("case_id", "other"), on="case_id")
        .join(values, left_on=["other", "path"], right_on=["case_id", "path"], suffix="_other")
        .group_by("case_id")
        .agg(common=pl.len(), gap=gap.mean(), gap_sd=gap.std(), ahead=(gap > 0).mean())
    )
    n, m = pl.col("paths"), pl.col("paths_other")
    v, w = pl.col("variance"), pl.col("variance_other")
    alike = (pl.col("common") == n) & (n == m)
    welch = (v + w) ** 2 / (v**2 / (n - 1).clip(1) + w**2 / (m - 1).clip(1))
    unpaired = pl.col("mean") - pl.col("mean_other")
    return (
        pairs.lazy()
        .join(alone, on="case_id", how="left", maintain_order="left")
        .join(
            alone,
            left_on="other",
            right_on="case_id",
            how="left",
            suffix="_other",
            maintain_order="left",
        )
        .join(shared, on="case_id", how="left", maintain_order="left")
        .select(
            *pairs.columns,
            "mean",
            "mean_other",
            difference=pl.when(alike & unpaired.is_not_null()).then("gap").otherwise(unpaired),
            standard_error=pl.when(alike)
            .then(pl.col("gap_sd") / n.sqrt())
            .otherwise((v + w).sqrt()),
            freedom=pl.when(alike).then(n - 1).otherwise(welch.fill_nan(1)),
            share_ahead=pl.when(alike & unpaired.is_not_null()).then("ahead"),
        )
        .collect()
    )


def with_interval(table: pl.DataFrame, error_rate: float | pl.Series) -> pl.DataFrame:
    """Add `low`, `high` and `tied` to `differences`; they are null where there is one path."""
    from scipy.special import stdtrit

    # Few pairs differ in these two, and the quantile is slow.
    asked = table.select("freedom", rate=error_rate)
    distinct = asked.unique()
    freedom, rate = distinct["freedom"].to_numpy(), distinct["rate"].to_numpy()
    quantile = -stdtrit(np.where(freedom > 0, freedom, np.nan), rate / 2)
    distinct = distinct.with_columns(t=pl.Series(quantile, nan_to_null=True))
    t = asked.join(distinct, on=asked.columns, how="left", maintain_order="left")["t"]

    difference, margin = pl.col("difference"), pl.col("standard_error") * t
    rounding = 1e-9 * pl.col("mean").abs()
    return table.with_columns(
        low=difference - margin,
        high=difference + margin,
        tied=(difference.abs() <= rounding) | (difference.abs() <= margin),
    )


def error_rate(confidence: float) -> float:
    if not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence}; give a fraction, such as 0.95")
    return 1 - confidence
