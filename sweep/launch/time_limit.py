"""Changing `solver.time_limit_s` without solving again what the limit did not affect.

The limit is part of the key under which work is stored. So rows that still hold under the new limit
are copied to their new keys, and the launcher then finds the others missing.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np
import polars as pl

from sweep.planning.own_code import Supplied
from sweep.planning.project import Project
from sweep.planning.setup import MarketSetup
from sweep.runs.folder import Folder
from sweep.runs.ledger import Ledger
from sweep.runs.record import Record, parquet_bytes
from sweep.runs.run import Run
from sweep.study.errors import InputError
from sweep.study.keys import key
from sweep.study.study import Study

LIMIT = "solver.time_limit_s"


def with_time_limit(folder: Folder, limit_s: float, code: Supplied = None) -> Project:
    """The folder's current study, under another limit."""
    if not 0 < limit_s < inf:
        raise InputError(f"the time limit is {limit_s:g}; give a number of seconds above 0")
    record = Record.load(folder, folder.current())
    if LIMIT in record.study.columns:
        raise InputError(
            f"{LIMIT} is an axis of the study in {folder.path}; change its values in the study, "
            "and run that again"
        )
    study = replace(record.study, fixed={**record.study.fixed, LIMIT: float(limit_s)})
    project = replace(record, study=study).project(folder, code)
    project.require_code()
    return project


def carry_over(run: Run, project: Project) -> bool:
    """Copy the rows that the run lacks from work under other limits. Return whether any were.

    A row still holds if it is optimal, or if it had more time than it would get now.
    """
    if LIMIT in run.study.columns:  # such a study compares limits, so each must be its own
        return False
    now_s, ledger, units = _limit_s(run.study), run.ledger, run.record.work.units
    for limit_s in sorted(_limits_used(run.folder) - {now_s}, reverse=True):
        setup_keys = [_under(setup, limit_s).key for setup in project.setups]
        old_keys = replace(run.record, setup_keys=setup_keys).work.keys(units.case)
        unfinished = np.flatnonzero(ledger.finished < units.paths)
        renamed = pl.DataFrame({"work": old_keys[unfinished], "new": units.key[unfinished]})
        copied = False
        for file in sorted(run.path.glob("parts/*.parquet")):
            if (content := run.folder.get(f"parts/{file.name}")) is None:
                continue
            rows = pl.read_parquet(content).join(renamed, on="work", maintain_order="left")
            if limit_s < now_s:
                rows = rows.filter(pl.col("gap").max().over("work", "path") == 0)
            rows = _lacking(rows.with_columns(work="new").drop("new"), run.folder, ledger)
            if rows.height:
                rows = rows.sort("work", "path", maintain_order=True)
                run.folder.put("parts", parquet_bytes(rows), ".parquet")
                copied = True
        if copied:
            ledger = Ledger(run.folder, run.record.work, ledger.known)
    return ledger is not run.ledger


def _lacking(rows: pl.DataFrame, folder: Folder, ledger: Ledger) -> pl.DataFrame:
    for part in ledger.parts_with(rows["work"].to_numpy()) if rows.height else []:
        held = pl.read_parquet(folder.path / part, columns=["work", "path"], glob=False)
        rows = rows.join(held, on=["work", "path"], how="anti", maintain_order="left")
    return rows


def _limit_s(study: Study) -> float:
    return float(study.constants.get(LIMIT, key(LIMIT).default))


def _limits_used(folder: Folder) -> set[float]:
    """The limits of all the studies that were run in a folder."""
    limits = set()
    for file in folder.path.glob("studies/*.json"):
        name = f"studies/{file.name}"
        if LIMIT.encode() not in (folder.get(name) or b""):  # spares parsing a million cases
            limits.add(key(LIMIT).default)
            continue
        with suppress(InputError):
            study = Record.load(folder, name).study
            limits.add(_limit_s(study))
            if LIMIT in study.columns:
                limits.update(filter(None, study.columns[LIMIT].values))
    return limits


def _under(setup: MarketSetup, limit_s: float) -> MarketSetup:
    solver = setup.case.solver.model_copy(update={"time_limit_s": float(limit_s)})
    return replace(setup, case=setup.case.model_copy(update={"solver": solver}))
