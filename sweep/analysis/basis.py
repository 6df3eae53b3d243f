"""What a reader must know about how a ranking was made, for the terminal and the report."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator

import polars as pl

from sweep.analysis.choosing import Decision
from sweep.analysis.figures import OF_THE_BATTERY, is_median_rate
from sweep.analysis.selection import Where, cases
from sweep.analysis.shared_paths import shared_note
from sweep.analysis.site import site_axes
from sweep.runs.figures import base_figure
from sweep.runs.run import Run
from sweep.study.axis_columns import case_weight

_FARM = {"generation.wind_mw": "wind_cost_per_kw", "generation.solar_mw": "solar_cost_per_kw"}


def basis(
    decision: Decision, name: Callable[[str], str] = str, held: Collection[str] = ()
) -> Iterator[str]:
    """A sentence for each way in which the order is not that of plain means. `name` words axes."""
    run, figure = decision.run, base_figure(decision.column)
    if axes := site_axes(run, decision.where, held):
        moved = f"The choice of {' and '.join(map(name, axes))} changes the site itself, so"
        if figure in OF_THE_BATTERY:
            yield f"{moved} what the battery adds can favour a site that earns less in all."
        else:
            yield f"{moved} the ranking is on the whole site, and not on what the battery adds."
            yield from _site_limits(decision, axes)
    if is_median_rate(decision.column):
        lacking = decision.cases.select(pl.max(f"{figure}_null_share")).collect().item()
        if lacking:
            yield "Some paths have no IRR, which would distort a mean, so the ranking is by median."
    if decision.is_uneven:
        yield (
            "Cases have unequal numbers of paths. One with fewer is ranked by its gap to the "
            "leader on the paths that they share, so its own figure may look out of order."
        )


def weighting(decision: Decision, name: Callable[[str], str] = str) -> str:
    """The assumptions that a choice is averaged over, with their weights."""
    texts = []
    for axis in decision.assumed:
        texts.append(name(axis))
        if (weight := case_weight(decision.run.study, [axis])) is not None:
            sums = decision.cases.group_by(axis, maintain_order=True).agg(weight.sum().alias("sum"))
            shares = sums.select(100 * pl.col("sum") / pl.sum("sum")).collect().to_series()
            texts[-1] += f" (weighted {', '.join(f'{round(own, 9):.3g}%' for own in shares)})"
    return ", ".join(texts)


def averaging(run: Run, where: Where = None) -> list[str]:
    """What to say under figures that are averaged over the choices."""
    notes = shared_note(run, cases(run, where))
    if run.study.space:
        notes.append(
            "A search crowds its cases round the best, and moves its settings together. For the "
            "effect of one setting alone, give it as a list."
        )
    return notes


def _site_limits(decision: Decision, axes: Collection[str]) -> Iterator[str]:
    study = decision.run.study
    free = "project_irr_mean" not in decision.cases.collect_schema()
    sizes = [_FARM[study.axes[axis]] for axis in axes if study.axes[axis] in _FARM]
    if unpriced := [cost for cost in sizes if not study.gives(f"finance.{cost}")]:
        yield f"A larger farm costs nothing here; give finance.{unpriced[0]}."
    elif free and study.gives("generation") and base_figure(decision.column) == "project_npv":
        yield "The farm is counted at no cost, so the site's NPV only orders the choices."
    lives = (study.columns.get(key) for key in ("finance.life_years", "lifetime.years"))
    if any(life and len(set(life.values)) > 1 for life in lives):
        yield "The farm is counted for as long as each battery's life, which favours long lives."
