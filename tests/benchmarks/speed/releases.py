"""This code against release 0.2, whose Python `SWEEP_BASELINE` names. The two take turns."""

import os
import pickle
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from tests.benchmarks.krishnamurthy import case_one
from tests.benchmarks.speed.figure import Figure, shown
from tests.benchmarks.speed.runs import STUDY
from tests.benchmarks.speed.sampling import STUDIES

PLANTS = {
    "storage.duration_h": [1, 2.5, 5],
    "storage.wear_cost_per_mwh": [2, 20],
    "storage.max_cycles_per_day": [1.5, 2],
}
NO_SLOWER = round(1 / 1.1, 2)


def in_turns(sides, turns):
    """`(turns, sides)` CPU seconds. A side is a Python and its piece; a first turn compiles."""
    script = Path(__file__).with_name("pieces.py")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        commands = ([python, "-P", script, pickle.dumps(own).hex()] for python, own in sides)
        workers = [stack.enter_context(subprocess.Popen(own, **pipes)) for own in commands]

        def turn(worker):
            print(file=worker.stdin, flush=True)
            return float(worker.stdout.readline())

        return np.array([[turn(worker) for worker in workers] for _ in range(turns + 1)])[1:]


def ratio(work, times, **target):
    detail = " against ".join(map(shown, np.median(times, axis=0)))
    value = np.median(times[:, 0] / times[:, 1])
    return Figure(work, value, f"{detail} a turn; median of {len(times)}", **target)


def against_release(work, at_least, kind, study, changes, turns=9):
    if not (baseline := os.environ.get("SWEEP_BASELINE")):
        print(f"{work} is left out; set SWEEP_BASELINE to compare releases", file=sys.stderr)
        return
    piece = kind, study, changes, STUDIES
    times = in_turns([(baseline, piece), (sys.executable, piece)], turns)
    yield ratio(f"{work}: the baseline's time over ours", times, at_least=at_least)


def _real(name):
    return tomllib.loads((STUDIES / f"{name}.toml").read_text("utf-8"))


def exact_plain():
    yield from against_release("Plain plant-years", None, "plant_years", STUDY, {}, 41)


def plain_run():
    work, changes = "A run of 100 plants × 100 copula years", {"scenarios.paths": 100}
    yield from against_release(work, 1.37, "runs", STUDY, changes, 5)


def case_one_run():
    work = "A run of Krishnamurthy's Case I, 40 bid sets"
    yield from against_release(work, NO_SLOWER, "runs", case_one(40), {}, 3)


def exact_germany():
    yield from against_release("`germany.toml`", 2.5, "plant_years", _real("germany"), PLANTS, 5)


def exact_ercot():
    yield from against_release("`ercot.toml`", 1.7, "plant_years", _real("ercot"), PLANTS, 5)


def exact_stack():
    study = _real("germany") | {"forecast": {"method": "perfect"}}
    del study["markets"]
    yield from against_release(
        "The German stack, with foresight", 1.7, "plant_years", study, PLANTS
    )
