"""Solving whatever a run folder does not hold yet. The launcher is the folder's only writer."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from time import monotonic
from typing import Any

import numpy as np

from clusters.cpus import available_cpus
from clusters.inline import InlinePool
from clusters.pool import Outcome, Pool, Task
from scenario_gen.forecasts.base import Arrays
from sweep.launch.bench import Bench
from sweep.launch.progress import Progress
from sweep.launch.retries import Retries
from sweep.launch.sampling import Sampler
from sweep.launch.stopping import Unsaved
from sweep.launch.tasks import Planner, TaskRows
from sweep.planning.estimate import pays_to_start_ray, quick_core_seconds
from sweep.planning.families import solves
from sweep.planning.fits import Fits
from sweep.planning.project import Project
from sweep.planning.sampled import IN_FULL
from sweep.planning.work import Work
from sweep.runs.folder import RAY_LOGS, Folder
from sweep.runs.run import Run
from sweep.runs.shelf import Shelf
from sweep.runs.writer import Writer, load_fit, save_fit
from sweep.search.request import Request
from sweep.search.sampling import larger_sample
from sweep.study.errors import RunError
from sweep.worker.solving import forget_source

PACKAGES = (
    *("storage-sweep", "numpy", "scipy", "numba", "highspy", "pyomo", "pydantic", "polars"),
    "scikit-learn",
)
"""What must have the same version on every node for the numbers to be the same."""


@dataclass(eq=False)
class Launcher:
    folder: Folder
    progress: Progress
    stack: ExitStack
    """Ends the cluster, which is started only when there is work for it."""
    unsaved: Unsaved
    workers: int | None = None
    address: str | None = None
    _cluster: Pool | None = field(default=None, init=False)
    _inline_since: float | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.progress.folder = self.folder.path

    def solve(
        self, project: Project, now: Run, announce: Callable[[], None]
    ) -> tuple[int, Request | None]:
        """Solve or estimate the missing rows, and return how many failed; or else, if the sample
        proves too small, ask for a larger one. `announce` is called before any row is made."""
        work, ledger = now.record.work, now.ledger
        bench = cache(partial(self._bench, project, now))
        missing = work.units.paths - ledger.finished
        sampled = np.flatnonzero((work.sample_sizes(work.units.case) != IN_FULL) & (missing > 0))
        sampler = Sampler(project, work, sampled, self._shelf)
        if sampler.errors() is None:
            sampler.measure(bench())
        if request := larger_sample(now.record, sampler.errors() or {}):
            return 0, request
        announce()
        sampler.write_rows(bench())
        missing[sampled] = 0
        planner, writer = bench().planner, bench().writer
        pieces = Retries(planner.pieces(ledger, missing))
        collect = partial(_collect, work=work, planner=planner, writer=writer, retries=pieces)
        bench().stage("solves", int(missing.sum()), map(planner.task, pieces), collect)
        return writer.failed_rows, None

    @cached_property
    def _shelf(self) -> Shelf:
        return Shelf(self.folder)

    def _bench(self, project: Project, now: Run) -> Bench:
        """Choose the pool, and fit the forecasts that the missing rows need."""
        work, ledger = now.record.work, now.ledger
        needed = solves(project, work, work.units.paths - ledger.finished)
        missing = np.bincount(work.setups.of(work.units.case), needed, len(project.setups))
        fits = Fits.of(project.setups[number] for number in np.flatnonzero(missing).tolist())
        kept = {name: load_fit(self.folder, name) for name in fits.jobs}
        fitted = {name: arrays for name, arrays in kept.items() if arrays is not None}
        jobs = {name: job for name, job in fits.jobs.items() if name not in fitted}

        pool = self.pool(project, lambda: quick_core_seconds(project, work, needed, len(jobs)))
        self.stack.callback(forget_source)
        planner = Planner(project, work, pool, fits.by_source(fitted | self._fit(pool, jobs)))
        writer = Writer(self.folder, now.tally, ledger.known)
        return Bench(pool, planner, writer, self._shelf, self.progress, self.unsaved)

    def _outcomes(self, pool: Pool, tasks: Iterator[Task]) -> Iterator[Outcome | None]:
        outcomes: Any = pool.run(tasks)
        return self.stack.enter_context(closing(outcomes))

    def _fit(self, pool: Pool, jobs: dict[str, Callable[[], Arrays]]) -> dict[str, Arrays]:
        fitted: dict[str, Arrays] = {}
        if not jobs:
            return fitted
        errors = []
        with self.progress.counting("forecast fits", len(jobs)) as advance:
            for outcome in self._outcomes(pool, (Task(job, (), n) for n, job in jobs.items())):
                advance(1 if outcome else 0)
                if outcome and outcome.error:
                    errors.append(outcome.error)
                elif outcome:
                    fitted[outcome.task.label] = outcome.value
                    save_fit(self.folder, outcome.task.label, outcome.value)
        if errors:
            raise RunError(f"{len(errors)} of {len(jobs)} forecast fits failed: {errors[0]}")
        return fitted

    def pool(self, project: Project | None, seconds: Callable[[], float]) -> Pool:
        """For work of so many `seconds` on one core."""
        if self._cluster:
            return self._cluster
        if self.address:
            from clusters.remote import remote_pool

            self.progress.say(f"Joining the Ray cluster at {self.address}")
            cluster = remote_pool(self.address, packages(project), ["sweep.worker.solving"])
        else:
            workers = self.workers or available_cpus()
            # Rounds that have been long so far are likely to go on.
            spent = monotonic() - (self._inline_since or monotonic())
            if workers == 1 or not (self.workers or pays_to_start_ray(spent + seconds(), workers)):
                if self._inline_since is None:
                    self.progress.say("Solving in this process")
                    self._inline_since = monotonic()
                return InlinePool()
            from clusters.local import local_pool

            self.progress.say(f"Starting a local Ray cluster with {workers} workers")
            cluster = local_pool(
                workers, _shared_bytes(project) if project else 0, self.folder.path / RAY_LOGS
            )
        self._cluster = self.stack.enter_context(cluster)
        return self._cluster


def packages(project: Project | None) -> tuple[str, ...]:
    """PyTorch is an extra, which nodes need only for a study that uses it."""
    lstm = project and any(setup.case.forecast.method == "lstm" for setup in project.setups)
    return (*PACKAGES, "torch") if lstm else PACKAGES


def _shared_bytes(project: Project) -> int:
    """The size of the largest set of data that the workers are sent."""
    return max(
        sum(series.values.nbytes for series in inputs.history.series.values())
        + sum(int(frame.estimated_size()) for frame in inputs.files.values())
        for inputs in {setup.inputs for setup in project.setups}
    )


def _collect(
    outcome: Outcome, work: Work, planner: Planner, writer: Writer, retries: Retries
) -> int:
    """Take in a task's outcome, and return how many rows it settled."""
    piece: TaskRows = outcome.task.label
    cases = work.units.case[piece.units]
    if outcome.error is None:
        planner.learn(outcome)
        for part in outcome.value.parts:
            writer.put(part)
        for totals in outcome.value.totals:
            writer.add(work.units.key[piece.units], totals)
        for unit, path, reason in outcome.value.failures:
            writer.fail(int(cases[unit]), path, reason)
    elif retries.lost(piece):
        return 0
    else:
        for path in piece.paths[piece.wanted[:, 0]].tolist():
            writer.fail(int(cases[0]), path, outcome.error)
    return int(piece.wanted.sum())
