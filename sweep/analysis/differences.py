"""Differences between cases, with Student's t intervals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from sweep.analysis.averages import whole_mean
from sweep.runs import statistics
from sweep.study.errors import InputError

if TYPE_CHECKING:
    from scenario_gen.paths.strata import Strata
    from sweep.runs.run import Run

_ROWS_AT_ONCE = 250_000


def differences(
    results: pl.LazyFrame, value: pl.Expr, pairs: pl.DataFrame, strata: Strata | None = None
) -> pl.DataFrame:
    """How the mean of `value` in each `case_id` of `pairs` differs from that in its `other`.

    Adds `difference`, its `standard_error` and degrees of `freedom`, and `share_ahead`, the share
    of paths on which the difference is positive. Cases are paired on the paths that they share,
    which takes out their common luck. Those that share fewer than two are compared by Welch's
    method, in which a lone path counts as a known value. `pairs` names each `case_id` once.
    """
    wanted = pl.concat([pairs["case_id"], pairs["other"]]).unique()
    values = results.filter(pl.col("case_id").is_in(wanted.implode()))
    return paired(
        values.select("case_id", "path", value.alias("value")).collect().lazy(), pairs, strata
    )


def in_parts(pairs: pl.DataFrame, paths: int) -> Iterator[pl.DataFrame]:
    """Slices of `pairs` whose values take little memory."""
    return pairs.iter_slices(max(_ROWS_AT_ONCE // paths, 1))


def strata_of(run: Run) -> Strata | None:
    """What is spread evenly over a run's paths, where that is the same in all its cases."""
    if (record := getattr(run, "record", None)) is None:
        return None
    found = set(record.strata(record.work.setups.first_cases()))
    return found.pop() if len(found) == 1 else None


def paired(values: pl.LazyFrame, pairs: pl.DataFrame, strata: Strata | None = None) -> pl.DataFrame:
    """`differences`, from a table of `case_id`, `path` and `value`."""
    x, gap = pl.col("value"), pl.col("value") - pl.col("value_other")
    alone = values.group_by("case_id").agg(
        paths=pl.len().cast(pl.Int64),
        mean=whole_mean(x),
        variance=(x.var() / pl.len()).fill_null(0),
    )
    both = values.join(pairs.lazy().select("case_id", "other"), on="case_id").join(
        values, left_on=["other", "path"], right_on=["case_id", "path"], suffix="_other"
    )
    shared = both.group_by("case_id").agg(
        common=pl.len().cast(pl.Int64),
        gap=whole_mean(gap),
        error=gap.std() / pl.len().sqrt(),
        freedom=pl.len().cast(pl.Int64) - 1,
        ahead=(gap > 0).mean(),
        own=whole_mean(x),
        theirs=whole_mean(pl.col("value_other")),
    )
    if strata is not None:
        shared = shared.update(_stratified(both.with_columns(gap=gap), strata), on="case_id")
    n, m = pl.col("paths"), pl.col("paths_other")
    v, w = pl.col("variance"), pl.col("variance_other")
    common = pl.col("common")
    alike = (common > 1) | ((common == n) & (n == m))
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
            mean=pl.when(alike).then("own").otherwise("mean"),
            mean_other=pl.when(alike).then("theirs").otherwise("mean_other"),
            difference=pl.when(alike).then("gap").otherwise(unpaired),
            standard_error=pl.when(alike).then("error").otherwise((v + w).sqrt()),
            freedom=pl.when(alike).then("freedom").otherwise(welch.fill_nan(1)),
            share_ahead=pl.when(alike & pl.col("gap").is_not_null()).then("ahead"),
        )
        .collect()
    )


def _stratified(gaps: pl.LazyFrame, strata: Strata) -> pl.LazyFrame:
    """Each pair's `error` and `freedom`, with credit for the factors that are spread evenly."""
    lists = gaps.sort("path").group_by("case_id").agg("path", "gap").collect()
    parts = [lists.clear().select("case_id", error=0.0, freedom=pl.lit(0, pl.Int64))]
    for _, alike in lists.group_by("path"):
        paths = alike["path"][0].to_numpy()
        values = alike["gap"].list.to_array(len(paths)).to_numpy()
        error = pl.Series(statistics.standard_error(values, strata, paths), nan_to_null=True)
        freedom = pl.lit(statistics.freedom(len(paths), strata), pl.Int64)
        parts.append(alike.select("case_id", error=error, freedom=freedom))
    return pl.concat(parts).lazy()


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
