"""The frontier of return against risk."""

from __future__ import annotations

from typing import TYPE_CHECKING

import polars as pl

from sweep.analysis.figures import ranking_column, sign, summary_column
from sweep.analysis.selection import Where, cases
from sweep.analysis.shared_paths import on_shared_paths
from sweep.runs.figures import base_figure
from sweep.runs.summary import HEADLINE
from sweep.study.errors import InputError

if TYPE_CHECKING:
    from sweep.runs.run import Run


def frontier(
    run: Run, *, by: str | None = None, risk: str | None = None, where: Where = None
) -> pl.DataFrame:
    """Every case, best return first: `case_id`, the axes, return, risk and `on_frontier`.

    A case is on the frontier unless another is as good in both and better in one. Where
    cases have unequal paths, both figures are over the paths that all of them share.

    Args:
        run: An open run.
        by: The return, as for `rank`. Its column keeps the name that it has in `summary`.
        risk: Another column of `summary`. By default the mean of the worst tenth of paths.
        where: The cases to keep, as for `rank`.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> sweep.frontier(run, by="npv", risk="npv_q10")["on_frontier"][0]
    True
    """
    gain = ranking_column(run, by, where)
    if risk is None:
        figure = base_figure(gain)
        if figure not in HEADLINE:
            raise InputError(f"{gain} has no usual measure of risk; name one, such as npv_cvar10")
        risk = f"{figure}_cvar10"
    risk = summary_column(run, risk)
    if risk == gain:
        raise InputError(f"return and risk are both {gain}; name another column for one of them")

    columns = dict.fromkeys(["case_id", *run.axes, gain, risk])
    even = on_shared_paths(run, cases(run, where), gain, risk)
    return efficient(even.select(*columns), gain, risk)


def efficient(table: pl.LazyFrame, gain: str, risk: str) -> pl.DataFrame:
    """`table`, best return first, with `on_frontier`."""
    reward, safety = pl.col(gain) * sign(gain), pl.col(risk) * sign(risk)
    known = reward.is_not_null() & safety.is_not_null()
    safest_so_far = safety.cum_max().forward_fill().shift(1)
    improves = (safety > safest_so_far).fill_null(True) & known
    return (
        table.sort(reward, safety, descending=True, nulls_last=True, maintain_order=True)
        .with_columns(on_frontier=improves)
        .with_columns(pl.col("on_frontier").any().over(gain, risk))
        .collect()
    )
