"""`kill -9` the launcher at random moments, and resume: `python -m tests.benchmarks.survival`.

Each trial has a new folder. An argument gives the number of trials.
"""

import random
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import sweep
from tests.clusters.launching import SWEEP, assert_same_tables, command, started, write_study
from tests.clusters.loopback import processes_in, short_folder, wait_for

TRIALS, PATHS = 20, 24
GONE_LIMIT_S = 15


def killed_after(seconds, run):
    """Whether the launcher was still there to be killed. Nothing of its Ray may outlast it."""
    with short_folder() as temp, started([*SWEEP, *run], TMPDIR=str(temp)) as launcher:
        try:
            assert launcher.wait(seconds) == 0, launcher.communicate()[0]
            return False
        except subprocess.TimeoutExpired:
            launcher.kill()
        # The launcher's helpers share its output, so this also waits for the last of them.
        launcher.communicate(timeout=GONE_LIMIT_S)
        wait_for(lambda: not processes_in(temp), "Ray to end", GONE_LIMIT_S)
        assert not list(temp.iterdir()), "Ray's folder was left behind"
        return True


def carry_on(folder, run):
    """Finish the run as a user would, and say how far it had come."""
    try:
        status = sweep.open_run(folder).status()
    except sweep.InputError:
        command(*run)
        return "before the study was saved"
    assert not status.running and not status.damaged_parts
    assert f"{status.finished:,} reused" in command("resume", folder)
    if status.complete:
        return "after the last solve"
    return "with some solves saved" if status.finished else "before a solve was saved"


def survive(scratch, trials):
    study = write_study(scratch)

    def run(folder):
        return ["run", study, "--out", folder, "--workers", 2, f"--set=scenarios.paths={PATHS}"]

    # The first run may have to compile the kernel, so the second is the one that is timed.
    command(*run(scratch / "first"), "--set=scenarios.paths=1")
    began = time.monotonic()
    command(*run(scratch / "whole"))
    length_s = time.monotonic() - began
    print(f"An uninterrupted run takes {length_s:.1f} s", flush=True)

    chance, stages = random.Random(9), Counter()
    for trial in range(trials):
        # One moment in each equal stretch of the run, so that no stage is missed by luck.
        moment_s, tries = length_s * (trial + chance.random()) / trials, 0
        while not killed_after(moment_s, run(folder := scratch / f"{trial}-{tries}")):
            moment_s, tries = 0.9 * moment_s, tries + 1
        stages[stage := carry_on(folder, run(folder))] += 1
        assert_same_tables(folder, scratch / "whole")
        print(f"Killed at {moment_s:5.1f} s, {stage}: identical tables", flush=True)
    return stages


def main(trials=TRIALS):
    with TemporaryDirectory() as scratch:
        stages = survive(Path(scratch), trials)
    print(f"{stages.total()} of {trials} identical, with no lock removed and no process left")
    print("; ".join(f"{count} {stage}" for stage, count in stages.items()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
