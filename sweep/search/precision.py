"""Adding paths until a figure's mean is as precise as the study asks."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

from sweep.planning.target import worst_error
from sweep.runs.run import Run
from sweep.search.request import Request


def more_paths(run: Run) -> Request | None:
    """None once the target or the most paths is reached."""
    record, study, design = run.record, run.study, run.study.design
    assert design.target_standard_error
    firsts = record.work.setups.first_cases().tolist()
    grows = [not study.case(case).scenarios.is_finite for case in firsts]
    paths = min(count for count, can in zip(record.setup_paths, grows, strict=True) if can)
    error = worst_error(study, run.scan("summary"))
    ratio = 4.0 if error is None else error / design.target_standard_error
    if (ratio <= 1 and paths > 1) or paths >= design.max_paths:
        return None
    # The error falls with the root of the paths, but its estimate is rough, so go in stages.
    wanted = min(ceil(paths * min(1.1 * ratio**2, 4)) + 1, design.max_paths)
    counts = zip(record.setup_paths, grows, strict=True)
    grown = [max(n, wanted) if can else n for n, can in counts]
    reason = f"Adding paths, up to {max(grown):,}, for the target precision"
    return Request(replace(record, setup_paths=grown), reason)
