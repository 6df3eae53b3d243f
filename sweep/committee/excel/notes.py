"""What a reader of the workbook must know."""

from __future__ import annotations

from sweep.committee.excel.inputs import LIVE_KEYS
from sweep.runs.run import Run
from sweep.runs.valuation import Valuation
from sweep.study.messages import shown

_METHOD = (
    "Change the yellow cells of Inputs. A blank takes the default that its note gives. Other blue "
    "figures are data from the run, and black ones are formulas.",
    "Market revenue, the life, fade and the times of renewals are data. No input moves them: a "
    "new size, market or life needs a new run. Nor are renewals decided again when costs change.",
    "P90, P50 and P10 are taken in each year, among the paths that still run. The streams are "
    "those of the paths at that place, so they add up. Where years differ within a life, a life "
    "of P90 years is worse than the P90 of NPV.",
    "The loan is sized on the revenue at debt_sizing_quantile, whichever case is chosen. So "
    "choosing P90 tests the same loan on less revenue. The reserve accounts earn no interest.",
    "The investment is paid in the first column, and each year's cash at that year's end. A "
    "renewal or a closure within a year is shared between the year-ends around it.",
    "IRR is the highest rate at which NPV is zero, looked for from −91% to 717%.",
)
_SITE = "Beside a farm, this values what the battery adds. The farm's own costs are left out."


def why_they_differ(on_mean: float, over_paths: float, paths: int) -> str:
    if abs(on_mean - over_paths) < 0.5:
        reason = "there is one path" if paths == 1 else "cash moves in proportion to revenue"
        return f"NPV on mean revenue equals the mean over paths, since {reason}."
    return (
        f"NPV on mean revenue is {abs(on_mean - over_paths):,.0f} "
        f"{'above' if on_mean > over_paths else 'below'} the mean over paths, which is the better "
        "figure: floors, fees, tax losses and the life act on each path."
    )


def notes(run: Run, valuation: Valuation) -> dict[str, list[str]]:
    """Paragraphs under their headings."""
    study, number = run.study, run.case_number(valuation.case_id)
    settings = {**study.constants}
    for name, (factor, values) in study.columns.items():
        settings[name] = values[study.level(number, factor)]
    live = {f"finance.{name}" for name in LIVE_KEYS}
    return {
        "How it works": [*_METHOD, *[_SITE] * valuation.accounts.projects.has_baseline],
        "Before relying on the figures": run.caveats(),
        "The settings behind the data": [
            f"{name} = {shown(value)}"
            for name, value in sorted(settings.items())
            if name not in live and value not in (None, {})
        ],
    }
