"""The warning that a valuation rests on reserve prices which never fall."""

from __future__ import annotations

from typing import Protocol

import numpy as np
import polars as pl

from scenario_gen.paths.multipliers import reserve_series
from sweep.runs.figures import MEAN
from sweep.runs.record import Record, outline
from sweep.study.identity import Identities, spelled

LARGE_SHARE = 0.25


class Summarised(Protocol):
    record: Record

    def scan(self, table: str) -> pl.LazyFrame: ...


def lasting_reserves(run: Summarised) -> str | None:
    """A sentence, if in some case over a quarter of profit is from reserves that nothing lowers.

    Beside a farm or a load, that is of the profit which the battery adds.
    """
    if not len(shares := _lasting_shares(run)) or shares.max() <= LARGE_SHARE:
        return None
    most, least = (f"{min(own, 1):.0%}" for own in (shares.max(), shares.min()))
    needs = "" if run.record.study.gives("lifetime") else ", with [lifetime],"
    remedy = "Let [fleet] grow" if run.record.study.gives("fleet") else f"Add [fleet]{needs}"
    return (
        f"Reserves earn {'up to ' * (most != least)}{most} of profit, at prices that nothing in "
        "this study brings down against those of energy. They have fallen steeply where batteries "
        f"were built, so later years may earn far less. {remedy} to make them fall, or give the "
        "reserves a column in an outlook."
    )


def _lasting_shares(run: Summarised) -> np.ndarray:
    """One for each case that has a profit."""
    record, summary = run.record, run.scan("summary")
    columns = summary.collect_schema()
    named = (name for data in record.data for name in reserve_series(outline(data)))
    earned = {name: MEAN.name.format(f"profit_{name}") for name in named}
    if not (earned := {name: column for name, column in earned.items() if column in columns}):
        return np.zeros(0)
    profit = pl.coalesce(own for own in ("added_profit_mean", "profit_mean") if own in columns)
    numbers = np.arange(record.study.case_count)
    setups = {"case_id": spelled(Identities(record.study).cases(numbers))}
    cases = pl.LazyFrame(setups | {"setup": record.work.setups.of(numbers)})
    lasting = pl.sum_horizontal(
        pl.when(pl.col("setup").is_in(_setups_where_it_lasts(record, name))).then(column)
        for name, column in earned.items()
    )
    chosen = summary.select("case_id", *earned.values(), profit=profit).join(cases, on="case_id")
    shares = chosen.filter(pl.col("profit") > 0).select(lasting / pl.col("profit"))
    return shares.collect().to_series().to_numpy()


def _setups_where_it_lasts(record: Record, reserve: str) -> list[int]:
    """An earlier release did not keep what its outlook lowers, so any outlook counts there."""
    if not record.setup_views:
        return [] if record.study.gives("lifetime.outlook") else [*range(len(record.setup_keys))]
    return [at for at, view in enumerate(record.setup_views) if reserve not in view["falling"]]
