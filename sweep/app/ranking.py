"""A run's state and its ranked choices, in words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sweep
from sweep.analysis.figures import currency, is_rate, ranking_column
from sweep.app.launch import is_running
from sweep.reporting.axes import Axes
from sweep.reporting.wording import capital, figure_text, label, setting, statistic_name
from sweep.runs.run import Run, Status
from sweep.study.errors import InputError
from sweep.study.kinds import assumed_axes
from sweep.study.study import Study

_SIZES = ("storage.power_mw", "storage.duration_h", "storage.energy_mwh")
_FIGURES = ("npv_mean", "irr_q50", "equity_irr_q50", "loss_chance")
"""Rates are medians, as in the report: in a mean, a path with no rate counts as −100%."""


def state(run: Run, status: Status) -> str:
    if is_running(run.path):
        return "running"
    return "failed" if status.failed else "complete" if status.complete else "stopped"


def _tells(study: Study, axis: str) -> bool:
    """Whether an axis says more of a choice than its size does. Perfect foresight is no choice."""
    name = study.axes[axis]
    return name not in _SIZES and len({*map(str, study.values(name))} - {"perfect"}) > 1


def _size(row: dict[str, Any]) -> str:
    power, energy = row["rated_power_mw_mean"], row["rated_energy_mwh_mean"]
    return f"{setting(power, 4)} MW, {setting(energy, 4)} MWh"


@dataclass(frozen=True)
class Ranking:
    column: str
    """Of `summary`: what the choices are ranked by."""
    rows: list[dict[str, Any]]
    best: dict[str, Any]
    """The first of them. A search's own winner has the figures of its fresh paths instead."""
    names: list[str]
    """Of each row's choice."""
    averaged_over: str
    currency: str
    flags: list[str]
    """What must be said beside any of its figures."""

    @classmethod
    def of(cls, run: Run, by: str | None = None, top: int = 10) -> Ranking:
        column, assumed = ranking_column(run, by), assumed_axes(run.study)
        rows = sweep.choices(run, by=column, top=top).to_dicts()
        chosen = [axis for axis in run.axes if axis not in assumed and _tells(run.study, axis)]
        if not rows:
            raise InputError(f"{run.path.name} has no finished choice yet")
        best, standing = rows[0], run.record.standing
        if standing and standing.stage == "done" and standing.winner is not None and not by:
            best = best | sweep.best(run).row(0, named=True)
        flags = {
            "no choice meets the limits": best.get("meets_limits") is False,
            "made-up prices": any(data["made_up"] for data in run.record.data),
            "perfect foresight": run.case(best["case_id"]).forecast.method == "perfect",
            "partial run": run.ledger.missing_rows or run.record.is_deciding,
            "estimated from a sample": any(row.get("estimated_mean") for row in rows),
        }
        raised = [flag for flag, holds in flags.items() if holds]
        axes = Axes(run, money := currency(run))
        names = [" · ".join(filter(None, [_size(r), axes.combination(r, chosen)])) for r in rows]
        over = axes.name(*(axis for axis in assumed if axis in axes.shown))
        return cls(column, rows, best, names, over, money, raised)

    @property
    def figures(self) -> list[str]:
        best = self.best
        profit = "annual_added_profit" if "annual_added_profit_mean" in best else "annual_profit"
        names = dict.fromkeys([*_FIGURES, f"{profit}_mean", self.column])
        known = (name for name in names if name != "loss_chance" or best["paths"] > 1)
        return [name for name in known if any(row.get(name) is not None for row in self.rows)]

    def text(self, row: dict[str, Any], column: str) -> str:
        return figure_text(column, row[column], self.currency)

    def label(self, column: str) -> str:
        return capital(statistic_name(column)) if is_rate(column) else label(column)
