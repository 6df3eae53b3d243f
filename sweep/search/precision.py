"""Adding paths until a figure's mean is as precise as the study asks."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

from sweep.planning.target import worst_error
from sweep.runs.run import Run
from sweep.search.request import Request
from sweep.study.design import Design


def more_paths(run: Run) -> Request | None:
    """None once the target or the most paths is reached."""
    record, study, design = run.record, run.study, run.study.design
    firsts = record.work.setups.first_cases().tolist()
    grows = [not study.case(case).scenarios.is_finite for case in firsts]
    paths = min(count for count, can in zip(record.setup_paths, grows, strict=True) if can)
    wanted = paths_for(design, paths, worst_error(study, run.scan("summary")))
    if wanted == paths:
        return None
    counts = zip(record.setup_paths, grows, strict=True)
    grown = [max(n, wanted) if can else n for n, can in counts]
    reason = f"Adding paths, up to {max(grown):,}, for the target precision"
    return Request(replace(record, setup_paths=grown), reason)


def paths_for(design: Design, paths: int, error: float | None) -> int:
    """How many paths to have next, where so many gave this standard error."""
    assert design.target_standard_error
    ratio = 4.0 if error is None else error / design.target_standard_error
    if (ratio <= 1 and paths > 1) or paths >= design.max_paths:
        return paths
    # The error falls with the root of the paths, but its estimate is rough, so go in stages.
    return min(ceil(paths * min(1.1 * ratio**2, 4)) + 1, design.max_paths)
