"""Estimating units from a sample: its stages, each as tasks for the pool.

Every stage asks the shelf what is lacking, so a launch may stop anywhere.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from clusters.pool import Outcome, Task
from scenario_gen.calendar import Floats, Ints
from sweep.launch.bench import Bench
from sweep.launch.tasks import TASK_SECONDS, TaskRows
from sweep.planning.project import Project
from sweep.planning.sampled import METHOD, years_of
from sweep.planning.setup import MarketSetup
from sweep.planning.work import Work
from sweep.runs.chunks import SAMPLE_ERROR
from sweep.runs.shelf import Shelf
from sweep.study.digest import digest
from sweep.worker.figures import ROWS
from sweep.worker.sample.estimating import Estimator, estimate
from sweep.worker.sample.population import PILOT, Population
from sweep.worker.sample.years import SolvedYear, describe_paths, solve_year
from sweep.worker.sizes import POWER, at_one_mw, scaled

_YEARS_A_TASK, _YEARS_READ = 200, 5000
"""How many years a task describes, and how many solved years the launcher holds at a time."""


class Group(NamedTuple):
    """Plants on the same years, which share their sample."""

    source_key: str
    years: int
    paths: int

    def key(self, what: str) -> str:
        return f"{what} {METHOD} {self.source_key} {self.years}"


@dataclass(eq=False)
class SampledPlant:
    """What is solved for some units: one plant of 1 MW, where that stands for all its sizes."""

    key: str
    setup: MarketSetup
    storage: dict[str, Any]
    size: int
    scales: dict[int, float] = field(default_factory=dict)
    """By unit."""
    failed: bool = False


Groups = dict[Group, list[SampledPlant]]


class Sampler:
    def __init__(self, project: Project, work: Work, units: Ints, shelf: Shelf) -> None:
        self._work, self._shelf = work, shelf
        self._population = lru_cache(2)(self._read_population)
        self._groups: Groups = defaultdict(list)
        self._bench: Bench
        self._seconds: dict[Group, float] = {}
        plants: dict[tuple[str, int], SampledPlant] = {}
        cases = work.units.case[units]
        each = [units, cases, work.setups.of(cases), work.sample_sizes(cases)]
        each += years_of(work.study, cases), work.paths(cases)
        for unit, case, number, size, *shape in np.column_stack(each).tolist():
            setup, scale = project.setups[number], at_one_mw(work.study.case(case))[1]
            storage = work.plant(case) | ({POWER: 1.0} if scale != 1 else {})
            group = Group(setup.source_key, *shape)
            key = digest(group.key(setup.key), group.paths, sorted(storage.items()))
            if (key, size) not in plants:
                plants[key, size] = SampledPlant(key, setup, storage, size)
                self._groups[group].append(plants[key, size])
            plants[key, size].scales[unit] = scale

    def errors(self) -> dict[int, float] | None:
        """The error of each unit that has not failed, or None until all have been measured."""
        plants = [own for plants in self._groups.values() for own in plants if not own.failed]
        if not all(map(self._is_measured, plants)):
            return None
        kept = self._shelf.read([_error_key(own) for own in plants])
        return {
            unit: float(kept[_error_key(own)][own.size]["error"])
            for own in plants
            for unit in own.scales
        }

    def measure(self, bench: Bench) -> None:
        def keep(plant: SampledPlant, error: float) -> None:
            self._shelf.add(_error_key(plant), plant.size, {"error": np.array(error)})

        self._fill(bench, lacking := _among(self._groups, lambda own: not self._is_measured(own)))
        self._ask("", lacking, Estimator.error, keep)

    def write_rows(self, bench: Bench) -> None:
        """Estimate the rows, from samples that have been measured."""
        errors = self.errors() or {}

        def keep(plant: SampledPlant, rows: dict[str, Any]) -> None:
            estimated, every = rows.pop("estimated"), np.ones(len(rows["path"]), np.int64)
            for unit, scale in plant.scales.items():
                marks = {"estimated": estimated, SAMPLE_ERROR: errors[unit] * every}
                own = {**scaled(rows, scale, ROWS), **marks, "unit": unit * every}
                bench.writer.add(self._work.units.key, own)

        self._fill(bench, self._groups)
        self._ask("plants estimated", self._groups, Estimator.rows, keep)

    def _is_measured(self, plant: SampledPlant) -> bool:
        return plant.size in self._shelf.places(_error_key(plant))

    def _fill(self, bench: Bench, groups: Groups) -> None:
        """Put on the shelf all that these plants' estimates rest on."""
        self._bench = bench
        self._describe(_among(groups))
        groups, pilots, later, unsolved = _among(groups), {}, {}, set()
        for group, plants in groups.items():
            places = self._places(group, max(own.size for own in plants))
            worn = self._population(group).pilot_capacities()
            for plant in plants:
                pilots[plant] = worn if _ages(plant) else np.ones(PILOT)
                later[plant] = np.ones(plant.size - PILOT)
                if any(self._lacks(group, plant, place) for place in places[: plant.size]):
                    unsolved.add(plant)
        groups = _among(groups, unsolved.__contains__)
        self._solve(groups, pilots, 0)
        self._ask("", _among(groups, _ages), Estimator.capacities, later.__setitem__, pilot=True)
        self._solve(groups, later, PILOT)

    def _lacks(self, group: Group, plant: SampledPlant, place: int) -> bool:
        held = self._shelf.places
        return place not in held(plant.key) or _cell(place) not in held(group.key("products"))

    def _describe(self, groups: Groups) -> None:
        wanted: dict[str, tuple[Group, list[int]]] = {}
        for group in sorted(groups, key=lambda own: own.paths):
            held = self._shelf.places(key := group.key("proxies"))
            wanted[key] = group, [path for path in range(group.paths) if path not in held]

        def tasks() -> Iterator[Task]:
            for group, paths in wanted.values():
                step = max(1, _YEARS_A_TASK // group.years)
                for some in (paths[at : at + step] for at in range(0, len(paths), step)):
                    arguments = self._arguments(groups[group][:1], some)
                    yield Task(describe_paths, (*arguments, group.years), (group, some))

        def collect(outcome: Outcome) -> int:
            group, paths = outcome.task.label
            if outcome.error:
                for own in (own for own in groups if own[:2] == group[:2]):
                    self._fail(groups[own], paths[0], f"{outcome.error} (on this path or the next)")
            for path, arrays in zip(paths, outcome.value or (), strict=False):
                self._shelf.add(group.key("proxies"), path, arrays)
            return len(paths) * group.years

        total = sum(group.years * len(paths) for group, paths in wanted.values())
        self._bench.stage("years of prices drawn", total, tasks(), collect)

    def _solve(self, groups: Groups, capacities: dict[SampledPlant, Floats], first: int) -> None:
        """Solve each plant's years from the `first` drawn, as far as it has `capacities`."""
        wanted: dict[tuple[Group, int], dict[str, tuple[SampledPlant, float]]] = defaultdict(dict)
        for group, plants in _among(groups).items():
            places = self._places(group, max(own.size for own in plants))[first:]
            for plant in plants:
                for place, capacity in zip(places, capacities[plant].tolist(), strict=False):
                    if self._lacks(group, plant, place):
                        wanted[group, place][plant.key] = plant, capacity

        def tasks() -> Iterator[Task]:
            for (group, place), by_key in wanted.items():
                left, (path, year) = list(by_key.values()), divmod(_cell(place), group.years)
                while left := [own for own in left if not own[0].failed]:
                    count = max(1, int(TASK_SECONDS / self._seconds.get(group, TASK_SECONDS / 4)))
                    (plants, shares), left = zip(*left[:count], strict=True), left[count:]
                    checked = place < 0 and (-1 - place) % PILOT == 0
                    arguments = *self._arguments(plants, [path]), year, list(shares), checked
                    yield Task(solve_year, arguments, (group, place, plants))

        def collect(outcome: Outcome) -> int:
            group, place, plants = outcome.task.label
            solved: SolvedYear | None = outcome.value
            if solved:
                self._seconds[group] = max(solved.seconds / len(plants), 1e-3)
                self._shelf.add(group.key("products"), _cell(place), {"": solved.products})
            found = solved.units if solved else [str(outcome.error)] * len(plants)
            path, year = divmod(_cell(place), group.years)
            for plant, own in zip(plants, found, strict=True):
                if isinstance(own, str):
                    self._fail([plant], path, own + f" (in year {year + 1})" * (group.years > 1))
                else:
                    self._shelf.add(plant.key, place, own)
            return len(plants)

        what = "years of the sample solved" if first else "trial years solved"
        self._bench.stage(what, sum(map(len, wanted.values())), tasks(), collect)

    def _ask(
        self,
        what: str,
        groups: Groups,
        question: Callable[..., Any],
        keep: Callable[[SampledPlant, Any], None],
        pilot: bool = False,
    ) -> None:
        """Put a question to each plant's `Estimator`, and `keep` its answer."""
        groups = _among(groups)

        def tasks() -> Iterator[Task]:
            for group, plants in groups.items():
                for size in sorted({own.size for own in plants}):
                    alike = [own for own in plants if own.size == size]
                    ask = partial(question, count=size) if pilot else question
                    yield from self._questions(group, alike, PILOT if pilot else size, ask)

        def collect(outcome: Outcome) -> int:
            if outcome.error:
                self._fail(outcome.task.label, 0, outcome.error)
            for plant, answer in zip(outcome.task.label, outcome.value or (), strict=False):
                keep(plant, answer)
            return len(outcome.task.label)

        self._bench.stage(what, sum(map(len, groups.values())), tasks(), collect)

    def _questions(
        self, group: Group, plants: list[SampledPlant], size: int, ask: Callable[[Estimator], Any]
    ) -> Iterator[Task]:
        places, key = self._places(group, size), group.key("products")
        kept = self._shelf.read([key])[key]
        products = np.array([kept[_cell(place)][""] for place in places])
        shared = self._bench.pool.share(self._population(group)), self._bench.pool.share(products)
        for block in _in_blocks(plants, _YEARS_READ // size):
            solved = self._shelf.read([own.key for own in block])
            for some in _in_blocks(block, min(8, 40_000 // (group.paths * group.years))):
                given = [([solved[own.key][at] for at in places], *_ageing(own)) for own in some]
                yield Task(estimate, (*shared, given, ask), some)

    def _places(self, group: Group, size: int) -> list[int]:
        """Where the years drawn are shelved: by their cells, and the pilot's apart from those."""
        cells = self._population(group).drawn(size)
        return np.r_[-1 - cells[:PILOT] * PILOT - np.arange(PILOT), cells[PILOT:]].tolist()

    def _read_population(self, group: Group) -> Population:
        paths = self._shelf.read([key := group.key("proxies")])[key]
        sums = np.array([paths[path]["sums"] for path in range(group.paths)])
        return Population(sums, paths[0]["periods"], self._groups[group][0].setup.case.seed)

    def _arguments(self, plants: Sequence[SampledPlant], paths: list[int]) -> tuple[Any, ...]:
        units = np.array([next(iter(own.scales)) for own in plants])
        piece = TaskRows(units, np.array(paths), np.ones((len(paths), len(units)), bool))
        *shared, batch = self._bench.planner.arguments(piece)
        solved = [(own.setup.method_key, own.storage) for own in plants]
        return *shared, replace(batch, units=solved)

    def _fail(self, plants: Sequence[SampledPlant], path: int, reason: str) -> None:
        """One failed year leaves a plant without rows, since the rest are a biased sample."""
        for plant in (own for own in plants if not own.failed):
            plant.failed = True
            for unit in plant.scales:
                self._bench.writer.fail(int(self._work.units.case[unit]), path, reason)


def _among(groups: Groups, wanted: Callable[[SampledPlant], bool] = bool) -> Groups:
    """The wanted plants that have not failed, in the groups that have any."""
    kept = {key: [p for p in own if not p.failed and wanted(p)] for key, own in groups.items()}
    return {group: plants for group, plants in kept.items() if plants}


def _cell(place: int) -> int:
    return place if place >= 0 else (-1 - place) // PILOT


def _error_key(plant: SampledPlant) -> str:
    return f"{plant.key} error"


def _ages(plant: SampledPlant) -> bool:
    lifetime = plant.setup.case.lifetime
    return lifetime is not None and lifetime.law_name != "none"


def _ageing(plant: SampledPlant) -> tuple[Any, Any]:
    lifetime = plant.setup.case.lifetime
    return lifetime, lifetime and lifetime.law(plant.setup.inputs.frames(lifetime))


def _in_blocks(plants: list[SampledPlant], size: int) -> Iterator[list[SampledPlant]]:
    size = max(size, 1)
    return (plants[at : at + size] for at in range(0, len(plants), size))
