"""Whether the cells that lives buy repay their cost.

A life is solved without its costs, so that a cost axis needs no solve. Its renewals therefore
follow a rule on time, which is checked here against the money.
"""

from __future__ import annotations

import numpy as np
import polars as pl

from sweep.runs.record import Record
from sweep.study.identity import spelled

_MOST_CASES, _MOST_PATHS = 200, 50


def unrepaid_renewal(record: Record, years: pl.LazyFrame) -> str | None:
    """A sentence on the first case whose last purchase loses money on average."""
    study = record.study
    numbers = np.unique(np.linspace(0, study.case_count - 1, _MOST_CASES).astype(np.int64))
    ids = spelled(record.work.identities.cases(numbers))
    own = pl.coalesce(c for c in ("added_profit", "profit") if c in years.collect_schema())
    life = ("case_id", "path")
    bought = pl.col("year").filter(pl.col("renewed_mwh") > 0).max().over(life)
    after = (
        years.filter(pl.col("case_id").is_in(ids.implode()), pl.col("path") < _MOST_PATHS)
        .with_columns(since=pl.col("year") - bought, before=pl.col("capacity_share").shift())
        .filter(pl.col("since") >= 0)
        .select(*life, "year", "since", "before", "renewed_mwh", "capacity_share", profit=own)
        .collect()
    )
    for (case_id,), rows in after.group_by("case_id", maintain_order=True):
        case = study.case(int(numbers[ids.index_of(case_id)]))
        if case.finance is None or case.lifetime is None:
            continue
        finance, purchases = case.finance, rows.filter(since=0)
        mwh = float(purchases["renewed_mwh"].to_numpy().mean())
        cost = 1000 * mwh * finance.energy_cost_per_kwh * finance.renewal_cost_share
        discount = (1 + finance.discount_rate) ** -(rows["since"].to_numpy() + 1.0)
        earned = float(rows["profit"].to_numpy() @ discount) / purchases.height
        # Without the purchase the plant would have closed, or else run on with less capacity.
        if case.lifetime.renewal == "augment":
            earned *= mwh / case.storage.plant().energy_mwh
        elif case.lifetime.renewal_years:
            earned *= 1 - float(purchases["before"].to_numpy().mean())
        if earned < cost:
            return (
                f"In case {case_id}, the cells bought in about year "
                f"{purchases['year'].to_numpy().mean():.0f} cost {cost:,.0f} and add only about "
                f"{earned:,.0f}. Try lifetime.renewal_payback_years as an axis, or no renewal."
            )
    return None
