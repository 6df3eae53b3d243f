"""The parts of a study: solves that take the same routes, and so about equally long."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from scenario_gen.calendar import Ints
from sweep.planning.project import Project
from sweep.planning.setup import kind
from sweep.planning.work import Work
from sweep.study.keys import key
from sweep.study.schema import Case


def _storage(*names: str) -> tuple[str, ...]:
    return tuple(f"storage.{name}" for name in names)


_RAMPS = _storage(
    "ramp_per_min",
    *(f"{side}_ramp_{way}_per_min" for side in ("charge", "discharge") for way in ("up", "down")),
)
_CYCLING = _storage("max_cycles_per_day", "max_cycles_per_year", "depreciation_cost_per_kwh")
_MINIMUMS = _storage("min_charge_share", "min_discharge_share")
_FLOWS = _storage("inflow_mw", "outflow_mw")
_RESERVES = "reserves", "prices.regulation_up", "prices.regulation_down"
_SITE = "generation", "prices.load", "grid", "markets"
_BIDS = "strategy.name", "strategy.final_soc_tolerance", "strategy.cvar_weight"
_LIMITS = *_RAMPS, *_CYCLING, *_MINIMUMS, *_FLOWS
CAUSES: dict[str, list[tuple[str, ...]]] = {
    "levels": [],
    "two prices": [(*_SITE, *_RESERVES, *_FLOWS)],
    "step curves": [_SITE, (*_RESERVES, *_FLOWS)],
    "search": [(*_MINIMUMS, *_FLOWS, "price_impact")],
    "lanes": [(*_RESERVES, *_RAMPS), (*_LIMITS, *_SITE)],
    "policy": [("strategy.real_time",)],
    "bid simplex": [_BIDS],
    "HiGHS LP": [("price_impact",), (*_RESERVES, *_LIMITS, *_SITE)],
    "HiGHS bids": [(*_BIDS, *_RESERVES, *_LIMITS, *_SITE)],
    "HiGHS MILP": [(*_MINIMUMS, "price_impact"), (*_RESERVES, *_LIMITS, *_SITE)],
    "Pyomo": [("solver.engine",)],
}
"""Each route, the quickest first, with the settings that send a problem to it. The second group
counts where a study has none of the first."""
_RARELY = 0.02
"""A route that takes a smaller share of the windows is not what makes a part slow."""


@dataclass(frozen=True)
class Part:
    """Solves that take the same routes."""

    label: str
    """The values on the study's axes that set it apart; empty if the study has one part."""
    solves: int
    seconds_each: float
    routes: dict[str, float]
    """The share of its optimisations that each route took in a trial, the quickest first."""
    slowed_by: tuple[str, ...]
    """The settings that send it to the slowest of them."""


class Members(NamedTuple):
    units: Ints
    solves: int


def members(project: Project, work: Work, solves: Ints) -> list[Members]:
    """The units of each part, the largest part first. `solves` counts each unit's."""
    units = np.flatnonzero(solves)
    cases, numbers = work.units.case[units], dict[str, int]()
    kinds = np.array([numbers.setdefault(kind(own), len(numbers)) for own in project.setups])
    codes = kinds[work.setups.of(cases)]
    for name in (*_RAMPS, *_CYCLING, *_MINIMUMS, *_FLOWS, "storage.simultaneous"):
        if name in work.study.columns:
            codes = 2 * codes + (work.identities.settings(cases, [name]) != 0)
    order = np.argsort(codes, kind="stable")
    groups = np.split(units[order], np.flatnonzero(np.diff(codes[order])) + 1)
    found = [Members(own, int(solves[own].sum())) for own in groups if len(own)]
    return sorted(found, key=lambda own: -own.solves)


def describe(work: Work, own: Members, seconds: float, log: Counter[str], alone: bool) -> Part:
    study, cases = work.study, work.units.case[own.units]
    case, named = study.case(int(cases[0])), []
    for axis, name in study.axes.items() if not alone else ():
        factor, values = study.columns[name]
        levels = np.unique(study.level(cases, factor))
        if len(levels) == 1 < len(values) and not name.startswith(("finance.", "storage.power")):
            named.append(f"{axis} = {values[levels[0]]}")
    if case.solver.engine == "pyomo":
        log = Counter(Pyomo=1)
    elif _value(case, "strategy.real_time") == "policy":
        log = log + Counter(policy=max(log.values(), default=1))
    routes = {name: log[name] / log.total() for name in CAUSES if log[name]}
    slowest = [name for name, share in routes.items() if share >= _RARELY][-1:]
    groups = [group for route in slowest for group in CAUSES[route]]
    given = [tuple(name for name in group if _is_set(case, name)) for group in groups]
    return Part(", ".join(named), own.solves, seconds, routes, next(filter(None, given), ()))


def _value(case: Case, name: str) -> Any:
    return reduce(getattr, name.split("."), case)


def _is_set(case: Case, name: str) -> bool:
    if name == "strategy.name":
        return bool(case.strategy.bidding and case.strategy.bidding[0])
    value = _value(case, name)
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_defaults=True)
    return bool(value and ("." not in name or value != key(name).default))
