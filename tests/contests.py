"""Searches and races on figures that are given by a formula or a table, with nothing solved."""

from dataclasses import replace
from itertools import product

import numpy as np
import polars as pl

from sweep.planning.goal import first_paths
from sweep.runs.record import Record
from sweep.runs.standing import Standing
from sweep.runs.summary import summarise
from sweep.search.landscape import Landscape
from sweep.search.rounds import next_request
from sweep.study.axis_columns import axis_columns
from sweep.study.identity import spelled
from sweep.study.load import load_study

BARE = {
    "prices": {"timezone": "UTC", "day_ahead": {"file": "none.csv"}},
    "scenarios": {"method": "bootstrap"},
    "storage": {"power_mw": 1, "duration_h": 1},
    "finance": {"energy_cost_per_kwh": 1, "life_years": 10, "discount_rate": 0.05},
}


def searched(space, figures, most, seed=0):
    """The last `Landscape`. `figures(points)` gives their NPV, their investment and any slacks."""
    points = space.first_points(most, seed)
    options = np.array(list(product(*map(range, space.sizes))), float)
    while True:
        npv, investment, *slacks = figures(points)
        meets = np.all([np.isfinite(npv), *(slack >= 0 for slack in slacks)], axis=0)
        tolerance = 0.005 * investment[np.where(meets, npv, -np.inf).argmax()]
        last = Landscape(space, options, points, npv, slacks, meets, tolerance, seed)
        if not len(more := last.next_points(most - len(points))):
            return last
        points = np.vstack([points, more])


class Tables:
    """What rounds read of a run. `figures(cases, paths)` gives columns of `results`."""

    folder = None

    def __init__(self, record, figures):
        self.record, self.study, self.axes = record, record.study, list(record.study.axes)
        counts = np.array(record.case_paths)
        cases = np.arange(len(counts)).repeat(counts)
        paths = np.arange(len(cases)) - (counts.cumsum() - counts)[cases]
        ids = spelled(record.work.identities.cases(cases))
        rows = pl.DataFrame({"case_id": ids, **axis_columns(self.study, cases), "path": paths})
        self.results = rows.with_columns(**figures(cases, paths))
        self._summary = summarise(self.results, self.axes)

    def summary(self):
        return self._summary

    def scan(self, table):
        return (self._summary if table == "summary" else self.results).lazy()


def contested(settings, figures, views=()):
    """The `Tables` after the last round of a study with these settings."""
    study = load_study(BARE, settings)
    record = Record(study, [], ["1"], [settings["scenarios.paths"]], [0], [], setup_views=views)
    paths = first_paths(record.work)
    record = replace(record, case_paths=paths, standing=Standing.at_start(study, paths))
    while request := next_request(tables := Tables(record, figures)):
        record = request.record
    return tables
