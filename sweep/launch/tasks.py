"""Cutting the unfinished work into tasks of about a second, one at a time as they are asked for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from clusters.pool import Outcome, Pool, Task
from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.base import Arrays
from sweep.planning.families import families, plants_of_any_size
from sweep.planning.project import Project
from sweep.planning.setup import MarketSetup, kind
from sweep.planning.work import Work
from sweep.runs.parts import keyed, pack, width
from sweep.study.identity import Hashes
from sweep.worker.batch import Batch, Solved
from sweep.worker.path_source import FittedInputs
from sweep.worker.solving import solve_batch

if TYPE_CHECKING:
    from sweep.runs.ledger import Ledger

TASK_SECONDS = 1.0
TASKS_A_SECOND = 50
"""The most that the launcher is asked to handle; on more cores, tasks grow instead."""
BLOCK_UNITS, BLOCK_PATHS = 256, 1024
"""Units in a block share each path that is made. A study of few paths has wider blocks."""
_PACKED_ROWS = 20_000
"""A task of this many rows makes its own parts, which the launcher has only to write."""


class TaskRows(NamedTuple):
    """Rows that share a `PathSource`."""

    units: Ints
    paths: Ints
    wanted: NDArray[np.bool_]
    """`(paths, units)`"""

    def only(self, places: Any) -> TaskRows:
        """The rows of the units at those places."""
        return TaskRows(self.units[places], self.paths, self.wanted[:, places])


def solve_and_pack(solve: Callable[..., Solved], keys: Hashes, *arguments: Any) -> Solved:
    solved, alike = solve(*arguments), defaultdict(list)
    for totals in solved.totals:
        alike[tuple(totals), width(totals)].append(keyed(keys, totals))
    return replace(solved, totals=[], parts=list(map(pack, alike.values())))


def make_batch(
    setups: list[MarketSetup], plants: list[dict[str, Any]], paths: Ints, wanted: NDArray[np.bool_]
) -> Batch:
    """`setups` and `plants` have an entry for each unit, and the setups share a source."""
    first = setups[0]
    methods = {setup.method_key: setup.method for setup in set(setups)}
    units = [(setup.method_key, plant) for setup, plant in zip(setups, plants, strict=True)]
    case = first.case
    return Batch(
        first.source_key,
        case.seed,
        case.scenarios,
        case.forecast,
        methods,
        units,
        paths,
        wanted,
        first.scaling,
    )


class Planner:
    """Sizes each task on the times of earlier ones. The cut changes no result."""

    def __init__(
        self, project: Project, work: Work, pool: Pool, fitted: Mapping[str, Mapping[str, Arrays]]
    ) -> None:
        """`fitted` holds each source's fitted forecasts."""
        self._project, self._work, self._pool, self._fitted = project, work, pool, fitted
        self._setup_of = work.setups.of(work.units.case)
        self._family_of = families(project, work, np.arange(len(self._setup_of)))
        self._source_of = _numbered([setup.source_key for setup in project.setups])
        # Setups that differ only in a number, such as a multiplier, take about equally long.
        self._kind_of = _numbered([kind(setup) for setup in project.setups])
        self._row_seconds = np.full(self._kind_of.max() + 1, np.inf)
        self._path_seconds = self._spent = 0.0
        self._rows_timed = self._rows_left = 0
        self._plant = lru_cache(4 * BLOCK_UNITS)(work.plant)
        self._shared: dict[str, tuple[Any, Any]] = {}

    def pieces(self, ledger: Ledger, missing: Ints) -> Iterator[TaskRows]:
        """`missing` is how many rows of each unit are to be solved: none, or all that it lacks."""
        self._rows_left = int(missing.sum())
        units = self._work.units
        open_units = np.flatnonzero(missing)
        sources = self._source_of[self._setup_of[open_units]]
        # Strategies on one plant lie side by side, since they may share their bids.
        plants = plants_of_any_size(self._project, self._work, open_units)
        # Plants keep the order of their cases, so that a chunk of the tables needs few parts.
        cases, (distinct, plant) = units.case[open_units], np.unique(plants, return_inverse=True)
        earliest = np.full(len(distinct), np.iinfo(np.int64).max)
        np.minimum.at(earliest, plant, cases)
        order = np.lexsort((cases, self._setup_of[open_units], earliest[plant], sources))
        ends = np.flatnonzero(np.diff(sources[order])) + 1
        for source in np.split(open_units[order], ends) if len(order) else []:
            paths = int(units.paths[source].max())
            wide = max(BLOCK_UNITS, BLOCK_UNITS * 64 // paths)
            stops = self._family_ends(source)[wide - 1 :: wide]
            for block in np.split(source, np.unique(stops[stops < len(source)])):
                for first in range(0, paths, BLOCK_PATHS):
                    stripe = np.arange(first, min(first + BLOCK_PATHS, paths))
                    yield from self._cut(TaskRows(block, stripe, ledger.missing(block, stripe)))

    def task(self, piece: TaskRows) -> Task:
        if np.count_nonzero(piece.wanted) < _PACKED_ROWS:
            return Task(solve_batch, self.arguments(piece), piece)
        keys = self._work.units.key[piece.units]
        return Task(partial(solve_and_pack, solve_batch, keys), self.arguments(piece), piece)

    def arguments(self, piece: TaskRows) -> tuple[Any, Any, Batch]:
        """Those of `solve_batch`."""
        setups = [self._project.setups[number] for number in self._setup_of[piece.units].tolist()]
        cases = self._work.units.case[piece.units].tolist()
        plants = list(map(self._plant, cases))
        first = setups[0]
        shared = self._share(
            "shared", first.fit_key, FittedInputs(first.inputs, self._project.generator(first))
        )
        fits = self._fitted[first.source_key]
        fitted = self._share("fits", (first.inputs.digest, sorted(fits)), fits) if fits else {}
        return shared, fitted, make_batch(setups, plants, piece.paths, piece.wanted)

    def learn(self, outcome: Outcome) -> None:
        piece, seconds = outcome.task.label, outcome.value.unit_seconds
        kinds, rows = self._kinds(piece.units), piece.wanted.sum(axis=0)
        for number in np.unique(kinds[rows > 0]):
            own = kinds == number
            # A few quick rows say little of the rest, so tasks grow at most fourfold at a time.
            least = min(float(self._row_seconds[number]), TASK_SECONDS) / 4
            self._row_seconds[number] = max(seconds[own].sum() / rows[own].sum(), least)
        self._path_seconds = max(outcome.seconds - seconds.sum(), 0) / len(piece.paths)
        self._spent += outcome.seconds
        self._rows_timed += int(rows.sum())

    def _cut(self, block: TaskRows) -> Iterator[TaskRows]:
        """Whole paths while they fit in a task, else some of one path's units."""
        wanted, kinds = block.wanted, self._kinds(block.units)
        paths = np.flatnonzero(wanted.any(axis=1))
        while len(paths):
            target = self._target()
            costs: Floats = np.minimum(self._row_seconds[kinds], target)
            units = np.flatnonzero(wanted[paths[0]])
            spent = np.cumsum(costs[units])
            if spent[-1] > target:
                # Never so few that making the path and its forecast is most of the task.
                enough = max(target, min(4 * self._path_seconds, 10 * target))
                last = max(1, int(spent.searchsorted(enough, "right"))) - 1
                taken, units = paths[:1], units[: self._family_ends(block.units[units])[last]]
            else:
                tasks = round(len(paths) * (spent[-1] + self._path_seconds + 1e-6) / target)
                taken = paths[: max(1, len(paths) // max(tasks, 1))]
                units = np.flatnonzero(wanted[taken].any(axis=0))
            cells = np.ix_(taken, units)
            piece = TaskRows(block.units[units], block.paths[taken], wanted[cells])
            wanted[cells] = False
            paths = paths[0 if wanted[paths[0]].any() else len(taken) :]
            self._rows_left -= int(piece.wanted.sum())
            yield piece

    def _target(self) -> float:
        """Tasks shrink towards the end, so that all workers finish together."""
        cpus = max(self._pool.cpus(), 1)
        target = max(TASK_SECONDS, cpus / TASKS_A_SECOND)
        if not self._rows_timed:
            return target
        left = self._rows_left * self._spent / self._rows_timed
        return min(target, max(left / (4 * cpus), target / 8))

    def _family_ends(self, units: Ints) -> Ints:
        """For each unit, the place after the last of its sizes, which one solve serves."""
        family = self._family_of[units]
        ends = np.flatnonzero(np.r_[family[1:] != family[:-1], True]) + 1
        return ends.repeat(np.diff(ends, prepend=0))

    def _kinds(self, units: Ints) -> Ints:
        return self._kind_of[self._setup_of[units]]

    def _share(self, slot: str, key: Any, value: Any) -> Any:
        if slot not in self._shared or self._shared[slot][0] != key:
            self._shared[slot] = key, self._pool.share(value)
        return self._shared[slot][1]


def _numbered(names: list[str]) -> Ints:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names])
