"""Several projects' cash flows, added path by path."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from numbers import Real
from pathlib import Path

import numpy as np
import polars as pl

from scenario_gen.calendar import Ints
from sweep.analysis.cashflow import financed
from sweep.committee.pairing import paired
from sweep.finance.appraisal import figure_table, returns_on
from sweep.finance.rates import Array, present_value
from sweep.launch.progress import Progress
from sweep.runs.financing import one_currency
from sweep.runs.run import Run
from sweep.runs.summary import summarise
from sweep.runs.valuation import Valuation
from sweep.study.errors import InputError

ALL = "portfolio"
_COLUMNS = (
    *("paths", "investment_mean", "npv_mean", "npv_q10", "npv_q50", "npv_q90", "npv_cvar10"),
    *("loss_chance", "irr_mean", "irr_q10", "irr_q50", "irr_q90", "irr_several_share"),
)
_SHOWN_FROM_MEMBERS = 10


def portfolio(
    members: Sequence[tuple[Run, str | None]], correlation: float = 0.3, *, progress: bool = False
) -> pl.DataFrame:
    """A row for each project, and a last for all of them together, before any loan.

    The columns are named as in `summary`. `correlation` is that of a member's NPV with the rest's.
    `diversification` is how far the portfolio's `npv_q10` lies above the sum of its members'.

    Args:
        members: Pairs of an open run and a case's id. None is that run's best choice.
        correlation: Between the NPVs of separate runs. Cases of one run share their paths.
        progress: Whether to report to stderr, where there are many members.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> both = sweep.portfolio([(run, case) for case in run.summary()["case_id"][:2]])
    >>> *each, whole = both["npv_mean"]
    >>> round(whole / sum(each), 6)
    1.0
    """
    _check(members, correlation)
    projects = []
    shown = Progress(progress and len(members) >= _SHOWN_FROM_MEMBERS)
    with shown.counting("projects", len(members)) as advance:
        for run, case in members:
            projects.append(Member.of(run, financed(run, case)))
            advance(1)
    one_currency((own.currency for own in projects), "added")
    rows, counts = _joint_rows(projects, correlation)
    npvs = [own.npv[its] for own, its in zip(projects, rows, strict=True)]
    total = np.sum(npvs, axis=0)
    whole = _described(_together(projects, rows) | {"npv": total})
    each = pl.concat(
        _described(_together([own], [np.unique(its)]))
        for own, its in zip(projects, rows, strict=True)
    )
    whole = whole.with_columns(paths=pl.lit(min(counts), pl.Int64), npv_mean=each["npv_mean"].sum())
    gain = whole["npv_q10"].item() - each["npv_q10"].sum()
    names = {
        "member": [*(str(run.path) for run, _ in members), ALL],
        "case_id": [*(own.case_id for own in projects), None],
    }
    return pl.DataFrame(names).with_columns(
        *pl.concat([each, whole]),
        correlation=pl.Series(
            [*(_correlation(own, total - own) for own in npvs), None], dtype=pl.Float64
        ),
        diversification=pl.Series([*[None] * len(projects), gain]),
        currency=pl.lit(max(own.currency for own in projects) or None, pl.String),
    )


@dataclass(frozen=True, eq=False)
class Member:
    """Arrays have an entry, or a column, for each path."""

    source: Path
    """Its run's folder."""
    case_id: str
    currency: str
    paths: Ints
    cash: Array
    """After tax, with year 0 first."""
    investment: Array
    rate: float
    delay: float

    @classmethod
    def of(cls, run: Run, valuation: Valuation) -> Member:
        accounts, settings = valuation.accounts, valuation.settings
        return cls(
            run.path.resolve(),
            valuation.case_id,
            valuation.currency,
            valuation.rows["path"].to_numpy(),
            accounts.after_tax(*accounts.flows()),
            accounts.projects.investment,
            settings["discount_rate"],
            settings["construction_years"],
        )

    @property
    def npv(self) -> Array:
        return present_value(self.cash, self.rate, self.delay)


def _check(members: Sequence[tuple[Run, str | None]], correlation: float) -> None:
    pairs = all(isinstance(own, tuple | list) and len(own) == 2 for own in members)
    if not (members and pairs and all(isinstance(run, Run) for run, _ in members)):
        raise InputError("give a portfolio's members as a list of (open run, case id) pairs")
    runs = len({run.path.resolve() for run, _ in members})
    least = -1 / max(runs - 1, 1)
    if not (isinstance(correlation, Real) and least <= correlation <= 1):
        raise InputError(f"the correlation is {correlation}; give one from {least:.3g} to 1")


def _joint_rows(projects: Sequence[Member], correlation: float) -> tuple[list[Ints], list[int]]:
    """Each member's row in each joint outcome, and how many paths each run gives."""
    shared: dict[Path, Ints] = {}
    for own in projects:
        shared[own.source] = np.intersect1d(shared.get(own.source, own.paths), own.paths)
    if empty := [source for source, paths in shared.items() if not len(paths)]:
        raise InputError(f"the cases of {empty[0]} share no finished path; use `sweep resume`")
    rows = [own.paths.searchsorted(shared[own.source]) for own in projects]
    totals = {source: np.zeros(len(paths)) for source, paths in shared.items()}
    for own, its in zip(projects, rows, strict=True):
        totals[own.source] += own.npv[its]
    # Sorted, so that the members' order does not change the pairing.
    sources = sorted(totals, key=lambda source: totals[source].tolist())
    order = dict(zip(sources, paired([totals[own] for own in sources], correlation), strict=True))
    joint = [its[order[own.source]] for own, its in zip(projects, rows, strict=True)]
    return joint, list(map(len, shared.values()))


def _together(projects: Sequence[Member], rows: Sequence[Ints]) -> dict[str, np.ndarray]:
    """All invest at once. A flow that falls between two year-ends is shared by nearness."""
    delay = min(own.delay for own in projects)
    years = max(len(own.cash) + ceil(own.delay - delay) for own in projects)
    cash, investment = np.zeros((years + 1, len(rows[0]))), np.zeros(len(rows[0]))
    for own, its in zip(projects, rows, strict=True):
        flows, (whole, part) = own.cash[:, its], divmod(own.delay - delay, 1)
        cash[0] += flows[0]
        cash[int(whole) + 1 :][: len(flows) - 1] += (1 - part) * flows[1:]
        cash[int(whole) + 2 :][: len(flows) - 1] += part * flows[1:]
        investment += own.investment[its]
    rate = np.array([min(own.rate for own in projects)])
    return {"investment": investment, **returns_on(cash, rate, np.array([delay]))}


def _described(figures: dict[str, np.ndarray]) -> pl.DataFrame:
    return summarise(figure_table(figures).with_columns(case_id=0), []).select(_COLUMNS)


def _correlation(own: Array, rest: Array) -> float | None:
    size = 1e-9 * max(np.abs(own).max(), np.abs(rest).max())
    return float(np.corrcoef(own, rest)[0, 1]) if min(np.ptp(own), np.ptp(rest)) > size else None
