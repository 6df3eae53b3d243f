"""Solving a plant once for all its sizes.

Where a plant takes prices and nothing else has a size, its results are proportional to its power.
Such a plant is always solved at 1 MW and then scaled, even if the study has one size only, so that
no result depends on which other sizes there are.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.markets.figure import Catalogue
from sweep.study.keys import key
from sweep.study.schema import Case
from sweep.worker.batch import BY_YEAR, LIFE_YEARS, Batch, Solved
from sweep.worker.figures import ROWS

POWER = "power_mw"
FIXED_SIZES = ("energy_mwh", "charge_power_mw", "discharge_power_mw", "inflow_mw", "outflow_mw")
"""A plant with one of these does not grow with `power_mw`."""


def takes_any_size(case: Case) -> bool:
    """Whether nothing outside `[storage]` has a size, or could have one."""
    return not (case.prices.load or any(own.has_size for own in case.extensions().values()))


def _grows(storage: Mapping[str, Any]) -> bool:
    fixed = (
        storage.get(name) not in (None, key(f"storage.{name}").default) for name in FIXED_SIZES
    )
    return not any(fixed) and storage[POWER] > 0


def at_one_mw(case: Case) -> tuple[Case, float]:
    """The case that is solved, and what its results are multiplied by."""
    if not (takes_any_size(case) and _grows(dict(case.storage))):
        return case, 1.0
    storage = case.storage.model_copy(update={POWER: 1.0})
    return case.model_copy(update={"storage": storage}), case.storage.power_mw


def scaled(columns: Mapping[str, Any], scale: Any, declared: Catalogue) -> dict[str, Any]:
    """Totals or steps, times one scale or one for each row."""

    def scales(name: str) -> bool:
        return (
            name not in ("unit", "path", LIFE_YEARS) and declared[name.removeprefix(BY_YEAR)].scales
        )

    return {name: (own.T * scale).T if scales(name) else own for name, own in columns.items()}


def once_for_all_sizes(batch: Batch, solve: Callable[[Batch], Solved]) -> Solved:
    """Solve a batch, with one plant of 1 MW standing in for all its sizes."""
    grows = [batch.methods[method].any_size and _grows(own) for method, own in batch.units]
    scales = np.array(
        [own[POWER] if k else 1 for k, (_, own) in zip(grows, batch.units, strict=True)]
    )
    if (scales == 1).all():
        return solve(batch)
    places: dict[str, int] = {}
    units: list[tuple[str, Mapping[str, Any]]] = []
    stand_in = np.empty(len(scales), np.int64)
    for unit, (method, storage) in enumerate(batch.units):
        own = {**storage, POWER: 1.0} if grows[unit] else storage
        stand_in[unit] = places.setdefault(repr((method, sorted(own.items()))), len(units))
        if stand_in[unit] == len(units):
            units.append((method, own))
    wanted = np.zeros((len(batch.paths), len(units)), bool)
    np.logical_or.at(wanted.T, stand_in, batch.wanted.T)
    found = solve(replace(batch, units=units, wanted=wanted))

    solved, left = Solved(), batch.wanted.copy()
    solved.unit_seconds = (found.unit_seconds / np.bincount(stand_in))[stand_in]
    for totals in found.totals:
        row_of = np.full(wanted.shape, -1)
        row_of[batch.paths.searchsorted(totals["path"]), totals["unit"]] = range(
            len(totals["unit"])
        )
        path, each = np.nonzero(batch.wanted & (row_of[:, stand_in] >= 0))
        rows, left[path, each] = row_of[path, stand_in[each]], False
        columns = {name: values[rows] for name, values in totals.items()}
        solved.totals.append({**scaled(columns, scales[each], ROWS), "unit": each})
    if left.any():  # so that each failure is told in the plant's own figures
        rest = left.any(axis=1)
        again = solve(replace(batch, paths=batch.paths[rest], wanted=left[rest]))
        solved.totals += again.totals
        solved.failures += again.failures
    return solved
