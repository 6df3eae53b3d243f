"""Running tasks in the calling process."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

from clusters.pool import Outcome, Task
from clusters.worker import one_line


class InlinePool:
    """Runs each task once, one at a time, without Ray."""

    def cpus(self) -> int:
        return 1

    def share(self, value: Any) -> Any:
        return value

    def run(self, tasks: Iterator[Task]) -> Iterator[Outcome | None]:
        for task in tasks:
            start = time.perf_counter()
            try:
                value, error = task.function(*task.args), None
            except Exception as failure:
                value, error = None, one_line(failure)
            yield Outcome(task, value, error, time.perf_counter() - start)
