"""What the stages of one round work with, and the loop that runs a stage's tasks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from clusters.pool import Outcome, Pool, Task
from sweep.launch.progress import Progress
from sweep.launch.stopping import Unsaved
from sweep.launch.tasks import Planner
from sweep.runs.shelf import Shelf
from sweep.runs.writer import Writer


@dataclass(frozen=True, eq=False)
class Bench:
    pool: Pool
    planner: Planner
    writer: Writer
    shelf: Shelf
    progress: Progress
    unsaved: Unsaved

    def stage(
        self, what: str, total: int, tasks: Iterator[Task], collect: Callable[[Outcome], int]
    ) -> None:
        """`collect` takes in an outcome, and returns how much of the `total` that settled.

        A stage with no name for `what` it counts shows no progress.
        """
        if not total:
            return
        self.unsaved.save, progress = self._save, self.progress if what else Progress(False)
        outcomes: Any = self.pool.run(tasks)
        try:
            with progress.counting(what, total) as advance, closing(outcomes):
                for outcome in outcomes:
                    with self.unsaved.collecting():
                        count = collect(outcome) if outcome else 0
                        self.writer.save_if_due()
                        self.shelf.save_if_due()
                    advance(count)
        finally:
            with self.unsaved.lock:
                self._save()

    def _save(self) -> None:
        self.writer.save()
        self.shelf.save()
