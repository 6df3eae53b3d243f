"""One case's yearly cash flows."""

import polars as pl

from sweep.errors import InputError
from sweep.finance.statement import statement
from sweep.runs.run import Run


def cashflow(run: Run, case_id: str, path: int | None = None) -> pl.DataFrame:
    """A case's cash flows, a row a year: those of one path, or by default the mean over all.

    Costs are negative, so the columns from `investment` to `tax` sum to `cash_flow`.
    """
    case = run.case(case_id)
    if case.finance is None:
        raise InputError("the study has no [finance] table; add one and run it again")
    results = run.scan("results").filter(pl.col("case_id") == case_id).collect()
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
    return statement(results, case.finance.model_dump() | farm, row=row)
