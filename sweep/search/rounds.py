"""The ways in which a run can ask for more work, behind one interface."""

from __future__ import annotations

from collections.abc import Callable

from threadpoolctl import threadpool_limits

from sweep.runs.run import Run
from sweep.search import precision, sampling
from sweep.search.request import Request
from sweep.study.study import Study

Asker = Callable[[Run], Request | None]
"""It is handed a run whose tables are complete for its record."""


def askers(study: Study) -> list[Asker]:
    """Those that a study uses. A later one is asked only when the earlier ones are content.

    `sampling.larger_sample` comes before them all, and before the tables: it reads measured errors.
    """
    design = study.design
    in_full = [sampling.best_in_full] if design.solve == "sample" and design.exact_best else []
    if study.has_goal:
        return [_compare_choices, *in_full, _settle_winner]
    return [precision.more_paths, *in_full] if design.target_figure else [*in_full]


def next_request(run: Run) -> Request | None:
    if not (found := askers(run.study)):
        return None
    with threadpool_limits(1):  # more threads would sum in another order
        return next(filter(None, (ask(run) for ask in found)), None)


def _compare_choices(run: Run) -> Request | None:
    from sweep.search.contest import Contest
    from sweep.search.race import race
    from sweep.search.ranges import search

    if run.record.standing is None or run.record.standing.stage != "open":
        return None
    return (search if run.study.space else race)(Contest(run))


def _settle_winner(run: Run) -> Request | None:
    from sweep.search.contest import Contest
    from sweep.search.verdict import confirm, crown

    if run.record.standing is None or not run.record.is_deciding:
        return None
    return (crown if run.record.standing.stage == "chosen" else confirm)(Contest(run))
