"""One case's yearly cash flows."""

import polars as pl

from sweep.analysis.choosing import choices
from sweep.runs.run import Run
from sweep.runs.valuation import Valuation
from sweep.study.errors import InputError


def cashflow(run: Run, case_id: str, path: int | None = None) -> pl.DataFrame:
    """A case's cash flows, with a row for each year.

    Costs are negative, so the columns from `investment` to `tax` sum to `cash_flow`.

    Args:
        run: An open run of a study with `[finance]`.
        case_id: The case, as the tables name it.
        path: A path's number, from 0. By default the mean over all paths.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> best = sweep.rank(run).row(0, named=True)
    >>> years = sweep.cashflow(run, best["case_id"])
    >>> round(years["present_value"].sum() / best["npv_mean"], 6)
    1.0
    """
    valuation = financed(run, case_id)
    if path is None:
        return valuation.statement()
    paths = valuation.rows["path"].to_list()
    if path not in paths:
        raise InputError(f"case {case_id} has no path {path}; give {min(paths)} to {max(paths)}")
    return valuation.statement(paths.index(path))


def financed(run: Run, case_id: str | None) -> Valuation:
    """A case of a run with `[finance]`; by default the best choice, on middle assumptions."""
    if not run.study.gives("finance"):
        raise InputError(
            f"the study of {run.path} has no [finance] table; add one and run it again"
        )
    return Valuation.of(run, case_or_best(run, case_id))


def case_or_best(run: Run, case_id: str | None) -> str:
    if case_id is not None:
        return case_id
    if not run.ledger.finished_rows:
        raise InputError(f"{run.path} has no finished case yet; carry on with `sweep resume`")
    return choices(run, top=1)["case_id"][0]


def named_case(run: Run, case_id: str) -> str:
    """A case's id and the values of its axes, within a sentence."""
    return f"case {case_id}{run.study.where(run.case_number(case_id))}".replace("in the case ", "")
