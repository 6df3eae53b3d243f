"""Every column of `results` and `years`, and the columns of `summary` that are made from them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from solvers.markets.figure import Catalogue, Figure, Measure
from solvers.markets.figures import PARTS
from sweep.finance.figures import APPRAISED
from sweep.worker.figures import ROWS

RESULTS = Catalogue(
    ROWS,
    APPRAISED,
    [
        Figure("profit", "money", "profit"),
        Figure("days", "days", "days"),
        Figure("years", "years", "years"),
        Figure("currency", "text", "currency"),
        Figure("estimated", "flag", "estimated from a sample"),
    ],
)


class Statistic(NamedTuple):
    """What `summary` says of a figure over the paths. `{}` is the figure's name, or its label."""

    name: str
    label: str
    unit: Measure | None = None
    """None is the figure's own."""
    lower_is_better: bool = False

    def of(self, figure: Figure) -> Figure:
        return replace(
            figure,
            name=self.name.format(figure.name),
            label=self.label.format(figure.label),
            unit=self.unit or figure.unit,
            part_of_profit=False,
            lower_is_better=self.lower_is_better or figure.lower_is_better,
        )


MEAN = Statistic("{}_mean", "{}")
STATISTICS = (
    MEAN,
    Statistic("{}_se", "standard error of {}", lower_is_better=True),
    Statistic("{}_q10", "{}, P90"),
    Statistic("{}_q50", "median {}"),
    Statistic("{}_q90", "{}, P10"),
    Statistic("{}_cvar10", "{}, mean of the worst tenth"),
    Statistic("{}_null_share", "share of paths without {}", "share", lower_is_better=True),
    Statistic("{}_several_share", "share of paths with more than one {}", "share", True),
)
_PER_MW = Statistic("{}_per_mw", "{} per MW", "money/MW")
_YEARLY_PER_MW = Statistic("annual_{}_per_mw", "{} per MW and year", "money/MW")


def _summarised() -> Iterator[Figure]:
    yield from (statistic.of(figure) for figure in RESULTS for statistic in STATISTICS)
    yield from (_PER_MW.of(RESULTS[name]) for name in ("annual_profit", "annual_added_profit"))
    yield from map(_YEARLY_PER_MW.of, PARTS)


SUMMARY = Catalogue(
    _summarised(),
    [
        Figure("paths", "count", "paths"),
        Figure("loss_chance", "share", "chance of loss", lower_is_better=True),
        Figure("debt_breach_chance", "share", "chance of breaching the loan", lower_is_better=True),
        Figure("gap_max", "share", "largest gap"),
        Figure("sample_error", "share", "standard error from sampling", lower_is_better=True),
        Figure("perfect_share", "share", "share of perfect"),
    ],
)


def figure(column: str) -> Figure | None:
    """A column of any of a run's tables. An axis is a setting, and no figure."""
    return SUMMARY.find(column) or RESULTS.find(column)


def averaged(column: str) -> Figure | None:
    """The figure of `results` whose mean this column of `summary` is."""
    name = column.removesuffix(MEAN.name.format(""))
    return RESULTS.find(name) if name != column else None


def base_figure(column: str) -> str:
    """The figure of `results` that a column of `summary` is a statistic of, or else the column."""
    names = (column.removesuffix(statistic.name.format("")) for statistic in STATISTICS)
    return next((name for name in names if name != column and RESULTS.find(name)), column)
