"""Runs held in memory, whose results are given by a formula."""

import itertools
from types import SimpleNamespace

import numpy as np
import polars as pl

from sweep.runs.summary import summarise
from sweep.study.design import Design
from sweep.study.factor import Factor
from sweep.study.keys import column_name
from sweep.study.study import Study


def grid(**axes):
    return [Factor({f"storage.{name}": values}) for name, values in axes.items()]


def case_table(factors):
    levels = [
        pl.DataFrame({column_name(key): values for key, values in factor.columns.items()})
        for factor in factors
    ]
    start = pl.DataFrame({"case_id": [""]})
    *_, cases = itertools.accumulate(
        levels, lambda a, b: a.join(b, how="cross", maintain_order="left_right"), initial=start
    )
    return cases.with_columns(case_id=pl.format("c{}", pl.int_range(pl.len())))


def run_of(factors, paths=1, keep=True, design=None, **figures):
    """Each figure is an expression in the axes and `path`, or has the shape `(cases, paths)`."""
    cases = case_table(factors)
    columns = {
        name: value
        if isinstance(value, pl.Expr)
        else pl.Series(np.ravel(value).astype(float), nan_to_null=True)
        for name, value in figures.items()
    }
    results = (
        cases.join(pl.DataFrame({"path": range(paths)}), how="cross", maintain_order="left_right")
        .with_columns(**columns)
        .filter(keep)
    )
    axes = cases.columns[1:]
    tables = {"results": results, "summary": summarise(results, axes)}
    return SimpleNamespace(
        axes=axes,
        scan=lambda name: tables[name].lazy(),
        study=Study("", {}, factors, design or Design()),
    )
