"""The report's peak memory on ten million rows: `python -m tests.benchmarks.report`."""

import subprocess
import sys
import tempfile
from pathlib import Path

import sweep
from tests.reported import study

COSTS = ["energy_cost_per_kwh", "power_cost_per_kw"]
SHAPES = {
    "100,000 cases of 10 choices, on 100 paths": (100, 100, []),
    "100,000 choices, on 100 paths": (100, 100, COSTS),
    "10 million cases of 10 choices, on one path": (1000, 1, []),
}
# A child's `ru_maxrss` would start from this process's.
MEASURE = """import re, sys, pathlib, sweep
sweep.report(sys.argv[1])
print(int(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]) // 1000)
"""


def peak_mb(steps, paths, choices):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        settings = study(
            folder,
            scenarios={"method": "copula", "paths": paths},
            storage={"power_mw": 10, "duration_h": {"from": 1, "to": 5.5, "steps": 10}},
            finance={key: {"from": 50, "to": 300, "steps": steps} for key in COSTS},
            design={"choices": choices},
        )
        run = sweep.run(settings, folder / "run", workers=1)
        return int(subprocess.check_output([sys.executable, "-c", MEASURE, run.path]))


if __name__ == "__main__":
    for name, shape in SHAPES.items():
        print(f"{name}: {peak_mb(*shape)} MB", flush=True)
