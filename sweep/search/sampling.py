"""The rounds of a study that solves a sample: a larger sample, and the leading choices in full."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from sweep.planning.sampled import COMMON, FIRST_SIZE, IN_FULL, years_of
from sweep.planning.work import numbers
from sweep.runs.record import Record
from sweep.runs.run import Run
from sweep.search.request import Request
from sweep.study.identity import spelled
from sweep.worker.sample.population import FOLDS, PILOT

_LEAST_GROWTH, _MOST_GROWTH = 1.2, 2.0
_UNUSUAL = 2
"""Units that need this many times the usual sample share a larger one, and spare the others."""


def larger_sample(record: Record, errors: Mapping[int, float]) -> Request | None:
    """`errors` are by unit. One that has its rows is left out, and is known to meet the target.

    Units keep to one size where they can, since only errors on the same years cancel.
    """
    work, target = record.work, record.study.design.sample_error
    sizes = work.sample_sizes(work.units.case)
    ratio = np.zeros(len(sizes))
    ratio[list(errors)] = np.array(list(errors.values())) / target
    if not (short := ratio > 1).any():
        return None
    given = dict(record.sample_sizes or {})
    common = given.get(COMMON, FIRST_SIZE)
    growth = np.maximum(ratio**2, _LEAST_GROWTH)
    needed = np.where(short, growth * (sizes - PILOT), common - PILOT)
    usual = short & (needed <= _UNUSUAL * np.median(needed[sizes != IN_FULL]))
    # A small sample overstates what is needed, since the fit improves as well. So go in stages.
    wanted = np.minimum(needed, _MOST_GROWTH * (sizes - PILOT))
    wanted = PILOT + FOLDS * np.ceil(wanted / FOLDS).astype(np.int64)
    given[COMMON] = int(wanted[usual].max(initial=common))
    apart = short & ~usual
    wanted[apart] = wanted[apart].max(initial=0)
    years = work.units.paths * years_of(work.study, work.units.case)
    hopeless = short & (needed > 2 * years)
    wanted[hopeless], apart = years[hopeless], apart | hopeless
    keys = work.exact_keys(work.units.case[apart]).tolist()
    for key, size in zip(keys, wanted[apart].tolist(), strict=True):
        given[str(key)] = max(size, given.get(str(key), 0))
    larger = replace(record, sample_sizes=given)
    exact = larger.work.sample_sizes(work.units.case[short]) == IN_FULL
    plan = f"the sample grows to {wanted[short][~exact].max(initial=0):,} years"
    if exact.any():
        in_full = f"{exact.sum():,} plant{'s are' if exact.sum() > 1 else ' is'} solved in full"
        plan = in_full if exact.all() else f"{plan}, and {in_full}"
    return Request(
        larger, f"The error from sampling is up to {ratio.max() * target:.2%}, so {plan}"
    )


def best_in_full(run: Run) -> Request | None:
    """Asked once. Each choice is solved under all its assumptions."""
    from sweep.analysis.choosing import Decision
    from sweep.analysis.figures import ranking_column

    record, work = run.record, run.record.work
    given = dict(record.sample_sizes or {})
    if IN_FULL in given.values():
        return None
    decision = Decision(run, ranking_column(run))
    leaders = decision.order(run.study.design.exact_best)
    ids = decision.joined(decision.cases, leaders).select("case_id").collect().to_series()
    for cases in map(numbers, work.case_chunks()):
        leads = spelled(work.identities.cases(cases)).is_in(pl.Series(ids).implode()).to_numpy()
        cases = cases[leads & (work.sample_sizes(cases) != IN_FULL)]
        given |= {str(key): IN_FULL for key in work.exact_keys(cases).tolist()}
    if IN_FULL not in given.values():
        return None
    best = f"{leaders.height:,} best choices" if leaders.height > 1 else "best choice"
    return Request(replace(record, sample_sizes=given), f"Solving the {best} in full")
