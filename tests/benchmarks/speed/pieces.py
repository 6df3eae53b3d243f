"""Pieces of work that any release since 0.2 can do, timed on request: see `releases.py`.

It runs as a script in the Python of that release, so it imports nothing from `tests`. For each line
of input it does the piece once more, and prints the CPU seconds.
"""

import pickle
import sys
import time
from dataclasses import replace
from functools import partial
from itertools import count
from tempfile import TemporaryDirectory

import numpy as np

import sweep
from sweep.planning.check import checked_project
from sweep.runs.replay import Replay
from sweep.study.load import load_study
from sweep.worker.life import Life
from sweep.worker.life_source import LifeSource
from sweep.worker.path_source import prepared_tables
from sweep.worker.sizes import at_one_mw
from sweep.worker.unit import Unit


def runs(study, changes, base):
    """Whole runs on one worker."""

    def run():
        with TemporaryDirectory() as folder:
            sweep.run(study, folder, workers=1, overrides=changes)

    while True:
        yield run


def plant_years(study, changes, base):
    """Every plant on one more year, or path. The first plant makes the forecast, and is untimed."""
    replay = Replay(*checked_project(load_study(study, changes), base))
    setup, study = replay.setup(0), replay.project.study
    cases = [at_one_mw(study.case(number))[0] for number in range(study.case_count)]
    units = [Unit(case.strategy, case.solver, case.storage) for case in cases]
    source, lifetime, tables = replay.source(setup), cases[0].lifetime, cases[0].extensions()
    for number in count(1):
        if lifetime:
            lives, law = LifeSource(source, lifetime), lifetime.law(setup.inputs.frames(lifetime))
            market = lives.year(number, 0)
            view = lives.with_tables(market, "", tables)
            plants = [partial(Life(own, lifetime, law).live, view, market.inputs) for own in units]
        else:
            view = replace(source.market(number)[1], tables=prepared_tables(tables, setup.inputs))
            plants = [partial(own.row, view, setup.inputs) for own in units]
        plants[0]()
        yield lambda plants=plants: [plant() for plant in plants[1:]]


if __name__ == "__main__":
    np.empty(16 << 20, np.uint8)  # as a worker does
    kind, *arguments = pickle.loads(bytes.fromhex(sys.argv[1]))
    for _, piece in zip(sys.stdin, globals()[kind](*arguments), strict=False):
        began = time.process_time()
        piece()
        print(time.process_time() - began, flush=True)
