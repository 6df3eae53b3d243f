"""What a run's results show about its trading: later markets that lose, and calls that fail."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from sweep.study.study import Study

_STAGES = {
    "profit_intraday_mean": ("Intraday trades", "leave out the sessions"),
    "profit_rt_mean": ("Real-time trades", 'set strategy.name = "self_schedule"'),
}
_MATERIAL = 0.01


def trading_caveats(study: Study, summary: pl.LazyFrame) -> Iterator[str]:
    names = summary.collect_schema().names()
    # On a site, later markets also settle the errors of its forecasts.
    on_site = study.gives("generation") or study.gives("prices.load")
    for column, (trades, remedy) in _STAGES.items():
        if column not in names or on_site:
            continue
        before = pl.col("profit_mean") - pl.col(column)
        lost = (-pl.col(column) / before).filter(pl.col("profit_da_mean") != 0, before > 0)
        cases, losing, most = _shares(summary, lost)
        if losing:
            wear = ", before any wear that they save" * study.gives("storage.wear_cost_per_mwh")
            yield (
                f"{trades} lose money on average{_in(losing, cases)}{most:.0%} of what the rest "
                f"earns{wear}. To compare without them, {remedy}."
            )
    if "undelivered_mwh_mean" in names:
        lacking = pl.col("undelivered_mwh_mean")
        cases, failing, most = _shares(summary, lacking / (lacking + pl.col("discharged_mwh_mean")))
        if failing:
            yield (
                f"The battery fails some calls{_in(failing, cases)}{most:.0%} of the energy that "
                "it should move (undelivered_mwh). Its capacity is still paid, less any "
                "undelivered_penalty_per_mwh."
            )


def _shares(summary: pl.LazyFrame, share: pl.Expr) -> tuple[int, int, float]:
    """The number of cases, how many have a material share, and the largest."""
    share = share.fill_nan(0)
    return (
        summary.select(pl.len(), some=(share > _MATERIAL).sum(), most=share.max()).collect().row(0)
    )


def _in(some: int, cases: int) -> str:
    return ": " if cases == 1 else f" in {some:,} of {cases:,} cases: up to "
