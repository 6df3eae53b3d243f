"""The value of a finance key at which a figure meets a target."""

from __future__ import annotations

from functools import cache
from math import isfinite
from numbers import Real

import numpy as np

from sweep.analysis.cashflow import financed
from sweep.analysis.figures import CHANCES, is_rate
from sweep.analysis.selection import unknown_column
from sweep.committee.crossings import Crossings, crossings
from sweep.finance.contracts import CONTRACT_KEYS
from sweep.finance.settings import limits
from sweep.launch.progress import Progress
from sweep.runs.figures import SUMMARY, base_figure
from sweep.runs.run import Run
from sweep.runs.valuation import Valuation, finance_key
from sweep.study import keys
from sweep.study.errors import InputError

_STEPS = 20
_JUST = 1e-9
_LUMPS = {"fixed_investment": 1e12, "fixed_om_per_year": 1e11}
_MOST = 1e6
"""Where the search ends for any other key that has no upper limit."""
_SHOWN_FROM_PATHS = 2000
_OF_A_LOAN = ("equity_npv", "equity_irr", "debt", "debt_cover", "debt_breach_chance")


def seek(
    run: Run,
    key: str,
    figure: str,
    target: float,
    case: str | None = None,
    *,
    between: tuple[float, float] | None = None,
    progress: bool = False,
) -> float:
    """The value of a `[finance]` key at which a figure meets a target, with no new solve.

    If no value does, or several do, an `InputError` says so. A chance moves in steps, so for one
    the answer is the value at which it first falls to the target or below.

    Args:
        run: An open run of a study with `[finance]`.
        key: Any numeric key of `[finance]`, whether or not the study gives it.
        figure: A column of `summary`, such as `npv_q10`. A bare figure, such as `irr`, is its mean.
        target: The figure's wanted value. Rates and chances are fractions.
        case: The case's id; by default the best choice, on its middle assumptions.
        between: The lowest and highest value to try; by default all that the key takes.
        progress: Whether to report to stderr, where the case has many paths.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> cost = sweep.seek(run, "energy_cost_per_kwh", "irr", 0.10)
    >>> 100 < cost < 300
    True
    """
    valuation = financed(run, case)
    name = finance_key(run.study, key)
    grid = _grid(name, between)

    @cache
    def summary(value: float) -> dict[str, object]:
        return valuation.changed({name: value}).summary().row(0, named=True)

    column = sought_column(figure, [*summary(grid[0]), *summary(grid[-1])])
    _check_target(column, target)
    shown = Progress(progress and valuation.rows.height >= _SHOWN_FROM_PATHS)
    tried: dict[float, float] = {}

    def value_at(value: float) -> float:
        found = summary(float(value)).get(column)
        tried[value] = float(found) if isinstance(found, Real) else np.nan
        return tried[value]

    with shown.counting(f"values of {name}", len(grid)) as advance:
        for value in grid:
            value_at(value)
            advance(1)
    known = np.array([own for own in tried.values() if isfinite(own)])
    small, where = _rounding(valuation, column), f"in case {valuation.case_id}"
    if not len(known):
        raise InputError(f"{column} has no value {where}, whatever {name} is")
    if np.ptp(known) <= small:
        raise InputError(
            f"{name} does not change {column} {where}, which stays at {_text(known[0])}"
        )
    if column in CHANCES:
        found = crossings(lambda x: value_at(x) - target - _JUST, grid, 0.0)
        found = Crossings(roots=sorted(found.jumps + found.roots))
    else:
        found = crossings(lambda x: value_at(x) - target, grid, small)
    if name in CONTRACT_KEYS and len(found.roots) > 1:  # 0 is no contract, and so no answer
        found.roots = [root for root in found.roots if root]
    if len(found.roots) == 1 and not found.flats:
        return float(found.roots[0])
    wanted = f"{column} = {_text(target)} {where}"
    raise InputError(_no_one_answer(name, wanted, found, tried))


def sought_column(figure: str, columns: list[str]) -> str:
    """The column of `summary` that `figure` names."""
    numeric = [name for name in columns if (own := SUMMARY.find(name)) and own.unit != "text"]
    for name in (figure, f"{figure}_mean"):
        if name in numeric:
            return name
    if base_figure(figure) in _OF_A_LOAN:
        raise InputError(f"{figure} needs a loan; set finance.debt_share or debt_cover_target")
    raise unknown_column(figure, numeric, "figure")


def _rounding(valuation: Valuation, column: str) -> float:
    """A gap so small that it counts as none."""
    size = float(np.abs(valuation.rows["annual_profit"].to_numpy()).max())
    return 1e-11 * (max(size, 1) if SUMMARY[column].unit == "money" else 1)


def _check_target(column: str, target: float) -> None:
    if isinstance(target, bool) or not isinstance(target, Real) or not isfinite(target):
        raise InputError(f"the target is {target!r}; give a number")
    if is_rate(column) and target > (1 if column in CHANCES else 2):
        raise InputError(f"the target for {column} is {target:g}; give a fraction, such as 0.10")


def _grid(name: str, between: tuple[float, float] | None) -> list[float]:
    """Values that span the key's range: evenly where it has two ends, and else by factors."""
    key = keys.key(f"finance.{name}")
    if float not in key.options:
        raise InputError(f"{name} is not a number, so give it as an axis of the study instead")
    most = _LUMPS.get(name, _MOST)
    low, high = (float(np.clip(own, -most, most)) for own in limits(name))
    if between is not None:
        low, high = key.checked(list(between))
        if not low < high:
            raise InputError(f"the range of {name} is {low:g} to {high:g}; give the lower first")
    # A toll or a loan of 0 is none at all, and unlike the smallest that there can be.
    values = [low, high, 0, _JUST]
    if between is not None or high < most:
        values += [*np.linspace(low, high, _STEPS + 1)]
    if high > 2:
        factors = np.geomspace(max(low, 1), high, _STEPS + 1)
        values += [*factors, *-factors[::2]]
    elif high < 1:  # rates mostly lie here
        values += [0.01, 0.025, 0.075, 0.125]
    return sorted({float(f"{own:.9g}") for own in values if low <= own <= high})


def _no_one_answer(name: str, wanted: str, found: Crossings, tried: dict[float, float]) -> str:
    answers = [*map(_text, found.roots)]
    answers += [f"at least all from {_text(low)} to {_text(high)}" for low, high in found.flats]
    if answers:
        return (
            f"several values of {name} give {wanted}: {', '.join(answers)}. "
            "Give the range to look in, with --between LOW HIGH"
        )
    known = {x: value for x, value in tried.items() if isfinite(value)}
    least, most = min(known, key=known.__getitem__), max(known, key=known.__getitem__)
    why = (
        f"it runs from {_text(known[least])}, at {_text(least)}, "
        f"to {_text(known[most])}, at {_text(most)}"
    )
    if found.jumps:
        why = f"it jumps past that at {_text(found.jumps[0])}"
    return f"no value of {name} gives {wanted}: {why}"


def _text(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 7) + 0.0:.6g}"
