"""One case's yearly cash flows."""

import polars as pl

from sweep.finance.statement import statement
from sweep.runs.run import Run
from sweep.runs.years import solved_years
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
    case = run.case(case_id)
    if case.finance is None:
        raise InputError("the study has no [finance] table; add one and run it again")
    own = pl.col("case_id") == case_id
    results = run.scan("results").filter(own).collect()
    if results.is_empty():
        raise InputError(f"case {case_id} has no results yet; finish the run with `sweep resume`")
    row = None
    if path is not None:
        paths = results["path"].to_list()
        if path not in paths:
            raise InputError(
                f"case {case_id} has no path {path}; give {min(paths)} to {max(paths)}"
            )
        row = paths.index(path)
    farm = case.generation.model_dump(include={"wind_mw", "solar_mw"}) if case.generation else {}
    years = None
    if case.lifetime:
        years = solved_years(results, run.scan("years").filter(own).collect())
    return statement(results, case.finance.model_dump() | farm, years, row)
