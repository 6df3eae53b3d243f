"""The ways in which a run can ask for more work, behind one interface."""

from __future__ import annotations

from collections.abc import Callable

from sweep.runs.run import Run
from sweep.search import precision
from sweep.search.request import Request
from sweep.study.design import Design

Asker = Callable[[Run], Request | None]
"""It is handed a run whose tables are complete for its record."""


def askers(design: Design) -> list[Asker]:
    """Those that a study uses. A later one is asked only when the earlier ones are content."""
    return [precision.more_paths] if design.target_figure else []


def next_request(run: Run) -> Request | None:
    return next(filter(None, (ask(run) for ask in askers(run.study.design))), None)
