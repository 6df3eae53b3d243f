"""Every speed target, as a Markdown table: `python -m tests.benchmarks.speed [PART ...]`.

Each comparison first checks that both sides reach the same optimum. Run it on an idle machine.
"""

import argparse

from tests.benchmarks.speed import launcher, runs, solves

PARTS = {
    part.__name__: part
    for part in (
        *(solves.day, solves.never, solves.bids, solves.case_one),
        *(runs.run, runs.workers, runs.growth),
        *(launcher.start, launcher.million, launcher.tasks),
    )
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    names = parser.parse_args().parts or list(PARTS)
    if unknown := [name for name in names if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]}; the parts are {', '.join(PARTS)}")
    print("| Work | Measured | Target | Times |\n|---|---|---|---|")
    missed = 0
    for name in names:
        for figure in PARTS[name]():
            print(figure.row(), flush=True)
            missed += figure.missed
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
