"""What joins a run to finance: its settings, its currency, and the caveats on its figures."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from scenario_gen.calendar import Ints
from sweep.finance.projects import SITE_KEYS
from sweep.finance.settings import Finance
from sweep.runs.outcomes import RATES
from sweep.runs.record import Record
from sweep.study.errors import InputError
from sweep.study.keys import key
from sweep.study.study import Study

_KEYS = (*(f"finance.{name}" for name in Finance.model_fields), *SITE_KEYS)
_OLDER_NAMES = {"grid.export_limit_mw": "generation.grid_limit_mw"}


def finance_settings(study: Study, cases: Ints) -> dict[str, Any]:
    """Each setting's one value, or on an axis its value in each of `cases`."""
    settings = {}
    for dotted in _KEYS:
        name, default = dotted.partition(".")[2], key(dotted).default
        if dotted in _OLDER_NAMES and not study.gives(dotted):
            dotted = _OLDER_NAMES[dotted]
        settings[name] = _unless_series(study.constants.get(dotted, default))
        if dotted in study.columns:
            factor, values = study.columns[dotted]
            levels, place = np.unique(study.level(cases, factor), return_inverse=True)
            chosen = [default if values[level] is None else values[level] for level in levels]
            chosen = list(map(_unless_series, chosen))
            if key(dotted).list_depth:
                settings[name] = np.fromiter(chosen, object)[place]
            else:
                settings[name] = np.array([np.nan if v is None else v for v in chosen])[place]
    return settings


def _unless_series(value: Any) -> Any:
    """A limit that is read from a file has no one size."""
    return None if isinstance(value, dict) else value


def with_currency(rows: pl.DataFrame, record: Record, cases: Ints) -> pl.DataFrame:
    """Add the column `currency`, where the study or its day-ahead file names one."""
    study = record.study
    given = study.constants.get("prices.currency")
    labels = pl.Series([given or data.get("currency") for data in record.data], dtype=pl.String)
    if "prices.currency" in study.columns or labels.null_count() == len(labels):
        return rows
    return rows.with_columns(currency=labels.gather(record.data_of(cases)))


def currencies(summary: pl.LazyFrame) -> list[str]:
    if "currency" not in summary.collect_schema():
        return []
    return sorted(summary.select(pl.col("currency").unique()).collect().to_series().drop_nulls())


def one_currency(labels: Iterable[str], use: str) -> None:
    """Refuse amounts in different currencies. An empty label is not known."""
    if len(found := sorted({label.strip().upper() for label in labels} - {""})) > 1:
        raise InputError(
            f"the cases are in {' and '.join(found)}, and no amount is converted, so they cannot "
            f"be {use}; give prices in one currency"
        )


def finance_caveats(summary: pl.LazyFrame) -> list[str]:
    columns, found = summary.collect_schema(), []
    if len(money := currencies(summary)) > 1:
        found.append(f"Cases are in {' and '.join(money)}, and no amount is converted.")
    if "npv_mean" in columns and "irr_several_share" not in columns:
        found.append(
            "An earlier release financed these tables, and renewals and debt cover have since been "
            "corrected. Run the study into this folder again to bring them up to date."
        )
    for rate in RATES:
        if (share := f"{rate}_several_share") in columns and (
            cases := summary.select((pl.col(share) > 0).sum()).collect().item()
        ):
            found.append(
                f"In {cases:,} case{'s' * (cases > 1)} the cash flows have several rates of "
                f"return. {rate} is the highest and can mislead, so judge by "
                f"{rate.replace('irr', 'npv')}."
            )
    return found
