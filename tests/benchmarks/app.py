"""How quickly the app lists 500 runs, and prices 10,000 lives again."""

import shutil
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

import sweep
from tests.served import served

LIVES = {
    "scenarios.paths": 250,
    "storage.duration_h": [2, 4],
    "storage.wear_cost_per_mwh": [15, 45],
    "finance.energy_cost_per_kwh": [100, 120, 140, 160, 180],
    "finance.power_cost_per_kw": [150, 185],
}
DEAL = {"toll_per_kw_year": 60, "toll_share": 0.5, "tax_rate": 0.21, "debt_share": 0.6}
DEAL |= {"debt_rate": 0.06, "debt_cover_target": 1.3}


def timed(app, what, ask, times):
    server, walls, cpus = psutil.Process(app.process.pid), [], []
    for number in times:
        wall, cpu = time.perf_counter(), sum(server.cpu_times()[:2])
        answer = ask(number)
        assert answer.status == 200, answer.text
        walls.append(time.perf_counter() - wall)
        cpus.append(sum(server.cpu_times()[:2]) - cpu)
    print(f"{what}: {statistics.median(walls):.2f} s, {statistics.median(cpus):.2f} CPU-s")


def main(root):
    sweep.run(sweep.init("lifetime", root / "lives"), root / "run", workers=1, overrides=LIVES)
    small = sweep.run(sweep.init("basic", root / "basic"), workers=1)
    for number in range(498):
        shutil.copytree(small.path, root / f"copy-{number}")
    with served(root) as app:

        def outcome(number):
            return app.get("/runs/outcome", run=f"copy-{number}")

        def price(number):
            return app.post("/results/price", run="run", **DEAL, discount_rate=f"{number}%")

        timed(app, "The list of 500 runs, at first", lambda _: app.get("/"), range(1))
        timed(app, "The list again", lambda _: app.get("/"), range(5))
        timed(app, "A row's state and best choice", outcome, range(15))
        timed(app, "10,000 lives with a toll, tax and debt", price, range(5, 12))


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        main(Path(folder))
