"""Cases with unequal numbers of paths, as a race or a stopped run leaves them.

A case's first few paths may be lucky ones, so its own mean cannot be set beside another's. A
ranking takes that luck out, and an average over many cases uses only the paths that all share.
Cases whose `[scenarios]` differ have other paths by design, and are left as they are.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import polars as pl

from sweep.analysis.figures import over_paths

if TYPE_CHECKING:
    from sweep.runs.run import Run


def path_axes(run: Run) -> list[str]:
    return [name for name, key in run.study.axes.items() if key.partition(".")[0] == "scenarios"]


def are_uneven(run: Run, cases: pl.LazyFrame) -> bool:
    ends = cases.group_by(path_axes(run) or [pl.lit(0)]).agg(odd=pl.min("paths") < pl.max("paths"))
    return bool(ends.select(pl.col("odd").any()).collect().item())


def with_luck(
    run: Run, cases: pl.LazyFrame, column: str, references: pl.LazyFrame, on: Sequence[str]
) -> pl.LazyFrame:
    """`cases`, with the `luck` of their paths: how much better a reference does on those alone.

    `references` are rows of `summary`, one for each combination of the axes `on`.
    """
    results = run.scan("results")
    if (statistic := over_paths(column, results.collect_schema().names())) is None:
        return cases.with_columns(luck=0.0)
    value, reduce = statistic
    references = references.select(*on, reference="case_id", whole=column, most="paths")
    pairs = cases.select("case_id", "paths", *on)
    pairs = (
        pairs.join(references, on=on, nulls_equal=True)
        if on
        else pairs.join(references, how="cross")
    )
    theirs = results.select("path", reference="case_id", value=value)
    luck = (
        results.select("case_id", "path")
        .join(pairs.filter(pl.col("paths") != pl.col("most")), on="case_id")
        .join(theirs, on=["reference", "path"])
        .group_by("case_id")
        .agg(luck=reduce(pl.col("value")) - pl.first("whole"))
        .collect()
    )
    joined = cases.join(luck.lazy(), on="case_id", how="left", maintain_order="left")
    return joined.with_columns(pl.col("luck").fill_null(0.0))


def shared_rows(run: Run, cases: pl.LazyFrame) -> pl.LazyFrame:
    """The rows of `results` of these cases, on the paths that all of them have."""
    rows = run.scan("results").join(cases.select("case_id"), on="case_id", how="semi")
    axes = path_axes(run)
    everyone = pl.col("case_id").n_unique().over(axes or [pl.lit(0)])
    return rows.filter(pl.len().over(*axes, "path") == everyone)


def on_shared_paths(run: Run, cases: pl.LazyFrame, *columns: str) -> pl.LazyFrame:
    """`cases`, with `paths` and these columns worked out on the paths that all of them have."""
    if not are_uneven(run, cases):
        return cases
    names = run.scan("results").collect_schema().names()
    known = {name: own for name in columns if (own := over_paths(name, names))}
    again = shared_rows(run, cases).group_by("case_id")
    figures = {name: reduce(value) for name, (value, reduce) in known.items()}
    return cases.update(again.agg(paths=pl.len(), **figures).collect().lazy(), on="case_id")


def shared_note(run: Run, cases: pl.LazyFrame) -> list[str]:
    """What to say under figures that `on_shared_paths` gave."""
    if not are_uneven(run, cases):
        return []
    count = shared_rows(run, cases).select(pl.col("path").n_unique()).collect().item()
    if not count:
        return ["The cases share no path, so each figure holds the luck of its own paths."]
    return [f"The cases have unequal paths, so this uses the {count:,} that all of them share."]
