"""Which units one solve serves. A *family* is a plant in a setup, at all the sizes that scale."""

from __future__ import annotations

import numpy as np

from scenario_gen.calendar import Ints
from sweep.planning.project import Project
from sweep.planning.work import Work
from sweep.study.identity import Hashes, mix, setting_hashes
from sweep.worker.sizes import FIXED_SIZES, POWER

_POWER = f"storage.{POWER}"


def plants_of_any_size(project: Project, work: Work, units: Ints) -> Hashes:
    """The hash of each unit's plant, less its power where its results scale with that."""
    cases, identities = work.units.case[units], work.identities
    plants = identities.plants(cases)
    if _POWER not in work.study.columns:
        return plants
    power = identities.settings(cases, [_POWER])
    scales = np.array([setup.method.any_size for setup in project.setups])[work.setups.of(cases)]
    scales &= identities.settings(cases, [f"storage.{name}" for name in FIXED_SIZES]) == 0
    return plants - power * (scales & (power != setting_hashes(_POWER, [0])))


def families(project: Project, work: Work, units: Ints) -> Hashes:
    setups = work.setup_keys[work.setups.of(work.units.case[units])]
    return mix(setups + plants_of_any_size(project, work, units))


def solves(project: Project, work: Work, rows: Ints) -> Ints:
    """`(units,)`: the solves that so many rows of each need, counted on one unit of each family."""
    if _POWER not in work.study.columns:
        return rows
    family = families(project, work, np.arange(len(rows)))
    order = np.lexsort((-rows, family))
    leaders = order[np.r_[True, family[order[1:]] != family[order[:-1]]]]
    counted = np.zeros_like(rows)
    counted[leaders] = rows[leaders]
    return counted
