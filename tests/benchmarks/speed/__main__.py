"""Every speed target, as a Markdown table: `python -m tests.benchmarks.speed [PART ...]`.

Each comparison first checks that both sides reach the same optimum. Run it on an idle machine.
"""

import argparse
import sys
import time

from tests.benchmarks.speed import launcher, releases, rows, runs, sampling, solves, stacks

PARTS = {
    part.__name__: part
    for part in (
        *(solves.day, solves.never, solves.bids, solves.case_one),
        *(stacks.stack, stacks.processors, stacks.limits, stacks.priced),
        *(stacks.stack_run, stacks.lives),
        *(runs.run, runs.growth),
        *(releases.exact_plain, releases.plain_run, releases.case_one_run),
        *(releases.exact_germany, releases.exact_ercot, releases.exact_stack),
        *(releases.first_compile, releases.priced_offers),
        *(launcher.start, launcher.million, rows.tasks, rows.rows),
        sampling.sample,
        *(sampling.germany, sampling.ercot, sampling.coverage),
        *(runs.workers, stacks.lives_in_full, rows.rows_in_full),
    )
}
LONG = ("workers", "plain_run", "lives_in_full", "rows_in_full", "germany", "ercot", "coverage")
"""Several minutes each, so they run only when they are named, or with `all`."""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    names = parser.parse_args().parts or [name for name in PARTS if name not in LONG]
    names = list(PARTS) if names == ["all"] else names
    if unknown := [name for name in names if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]}; the parts are {', '.join(PARTS)}")
    print("| Work | Measured | Target | Times |\n|---|---|---|---|")
    missed = 0
    for name in names:
        began = time.perf_counter()
        for figure in PARTS[name]():
            print(figure.row(), flush=True)
            missed += figure.missed
        print(f"{name} took {time.perf_counter() - began:.0f} s", file=sys.stderr)
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
