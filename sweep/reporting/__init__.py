"""One HTML file that says what a run found, and works offline."""

from __future__ import annotations

import os
from pathlib import Path

from sweep.analysis.selection import Where
from sweep.reporting.page import page
from sweep.runs.exporting import replacing
from sweep.runs.run import Run
from sweep.study.errors import InputError

FILE = "report.html"


def report(
    run: Run | str | os.PathLike[str],
    to: str | os.PathLike[str] | None = None,
    *,
    where: Where = None,
    case: str | None = None,
) -> Path:
    """Write a run's report as one HTML file, and return its path.

    Args:
        run: An open run, or its folder. A partial run is reported as it stands.
        to: The file to write. By default `report.html` in the run folder.
        where: The cases to keep, as for `rank`.
        case: The `case_id` to report on, instead of the best choice.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> sweep.report(run, "two-hours.html", where="duration_h=2").name
    'two-hours.html'
    """
    run = run if isinstance(run, Run) else Run(run)
    file = run.path / FILE if to is None else Path(to)
    if file.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a report is a web page, and {file} is not; end its name in .html")
    if not run.ledger.finished_rows:
        raise InputError(f"{run.path} has no finished case yet; carry on with `sweep resume`")
    with replacing(file) as temporary:
        temporary.write_text(
            page(run, where, case), encoding="utf-8", errors="replace", newline="\n"
        )
    return file
