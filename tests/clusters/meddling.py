"""Makes Ray's workers wait or crash on cue, so that no test of a run depends on timing.

`Cues` installs this file as the workers' `sitecustomize`, and signals through files beside it.
"""

import os
import shutil
import sys
import time
from pathlib import Path


class Cues:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        shutil.copy(__file__, folder / "sitecustomize.py")

    def variables(self):
        return {"PYTHONPATH": str(self.folder)}

    def hold_from(self, path):
        """Workers that reach this path, or a later one, wait until `release`."""
        for file in self.folder.glob("held-*"):
            file.unlink()
        (self.folder / "hold").write_text(str(path))

    def release(self):
        (self.folder / "hold").write_text("inf")

    def holding(self):
        """The value of NODE, or else the host name, of each node where a worker has waited."""
        return {file.name.removeprefix("held-") for file in self.folder.glob("held-*")}

    def crash_on(self, duration_h):
        (self.folder / f"crash-{float(duration_h)}").touch()


def _meddle(folder):
    from sweep.worker import solving

    def first_held():
        hold = folder / "hold"
        return float(hold.read_text() or 0) if hold.exists() else float("inf")

    def solve_batch(shared, fitted, work):
        if any((folder / f"crash-{float(p['duration_h'])}").exists() for _, p in work.units):
            os._exit(1)
        while work.paths.max() >= first_held():
            (folder / f"held-{os.environ.get('NODE') or os.uname().nodename}").touch()
            time.sleep(0.05)
        solved = solve(shared, fitted, work)
        # Rows that seem slow get a task each, so that there are enough for every node.
        solved.unit_seconds += 2 * len(work.paths)
        return solved

    solve, solving.solve_batch = solving.solve_batch, solve_batch


if __name__ == "sitecustomize" and sys.argv[0].endswith("default_worker.py"):
    _meddle(Path(__file__).parent)
