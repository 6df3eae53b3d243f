"""The shipped examples keep their totals. `python -m tests.sweep.test_example_totals` pins anew."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import pytest

import sweep

PINNED = Path(__file__).with_name("example_totals.json")
FEW = {"scenarios.paths": 3}
SAMPLES = {"scenarios.paths": 20, "forecast.sample": [1, 2]}
MONTH = {"prices.end": "2025-07-31"}
SHORTENED = {
    "basic": FEW,
    "bidding": {**FEW, "prices.end": "2025-03-31"},
    "generic-storage": {},
    "hybrid": {"prices.start": "2025-03-01", "prices.end": "2025-03-21"},
    "krishnamurthy-1": SAMPLES,
    "krishnamurthy-2": SAMPLES,
    "krishnamurthy-3a": MONTH,
    "krishnamurthy-3b": MONTH,
    "krishnamurthy-3c": MONTH,
    "lifetime": {"scenarios.paths": 2, "lifetime.years": 3},
    "price-impact": {"prices.end": "2025-01-14"},
    "regulation": {"prices.end": "2025-03-31"},
}


def totals(example, folder):
    """Each distinct plant's mean profit and cycles, in the order of the cases."""
    study = sweep.init(example, folder)
    run = sweep.run(study, workers=1, overrides=SHORTENED[example])
    rows = run.results()
    means = rows.group_by("case_id", maintain_order=True).agg(pl.mean("profit", "cycles"))
    finance = [name for name in run.axes if name.endswith(("_kwh", "_kw", "discount_rate"))]
    if finance:
        cheapest = rows.filter(pl.all_horizontal(pl.col(finance) == pl.col(finance).first()))
        means = means.filter(pl.col("case_id").is_in(cheapest["case_id"].implode()))
    return {name: means[name].round(4).to_list() for name in ("profit", "cycles")}


@pytest.mark.parametrize("example", SHORTENED)
def test_an_example_keeps_its_totals(example, tmp_path):
    found = totals(example, tmp_path)
    for name, pinned in json.loads(PINNED.read_text())[example].items():
        assert found[name] == pytest.approx(pinned, rel=1e-6, abs=2e-4), name


if __name__ == "__main__":
    lines = []
    for example in SHORTENED:
        with TemporaryDirectory() as scratch:
            lines.append(f'"{example}": {json.dumps(totals(example, scratch))}')
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
