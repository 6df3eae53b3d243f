"""Finance and summarise a million rows: `python -m tests.benchmarks.finance`."""

import time

import numpy as np
import numpy_financial as npf
import polars as pl

from sweep.finance.appraisal import appraise
from sweep.finance.statement import statement
from sweep.runs.summary import summarise
from tests.projects import EVERYTHING, STRUCTURED, rows, settings

ROWS, CHUNK, PATHS, CHECKED = 1_000_000, 100_000, 100, 500
STUDIES = {
    "capital cost alone": settings(energy_cost_per_kwh=200, power_cost_per_kw=150),
    "fade, replacement, tax and debt": settings(**EVERYTHING),
    "and contracts, MACRS, construction and sculpted debt": settings(**EVERYTHING | STRUCTURED),
}


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def measure(name, results, given):
    figures, seconds = timed(
        lambda: pl.concat(appraise(chunk, given) for chunk in results.iter_slices(CHUNK))
    )
    _, summary_seconds = timed(lambda: summarise(results.hstack(figures), []))
    tables = [statement(results[row], given) for row in range(CHECKED)]
    flows = [(t["cash_flow"] + t.get_column("timing", default=0)).to_numpy() for t in tables]
    theirs, their_seconds = timed(lambda: np.array([npf.irr(cash) for cash in flows]))
    # Where there are several roots, numpy-financial takes the one nearest zero.
    single = np.array([np.count_nonzero(np.diff(cash > 0)) <= 1 for cash in flows])
    ours = figures["irr"].to_numpy()[:CHECKED]
    np.testing.assert_allclose(ours[single], theirs[single], atol=1e-9)
    assert not (ours < theirs - 1e-9).any()
    assert (np.isnan(ours) == np.isnan(theirs)).all()
    speed = their_seconds / CHECKED / (seconds / ROWS)
    print(
        f"{name}: every figure in {seconds:.1f} s of CPU, the summary in {summary_seconds:.1f} s; "
        f"{speed:.0f} times numpy-financial's rate for IRR alone"
    )


def main():
    generator = np.random.default_rng(0)
    results = rows(
        generator.normal(80_000, 40_000, ROWS),
        cycles=generator.uniform(100, 700, ROWS),
        case_id=pl.Series(np.arange(ROWS) // PATHS).cast(pl.String),
    )
    for name, given in STUDIES.items():
        measure(name, results, given)


if __name__ == "__main__":
    main()
