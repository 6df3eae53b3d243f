"""What every way of running tasks provides."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol


class ClusterError(RuntimeError):
    """A cluster cannot be started, joined or used. The message names the cause and the remedy."""


@dataclass(frozen=True, eq=False)
class Task:
    """A call `function(*args)`. An argument that came from `Pool.share` arrives as its value."""

    function: Callable[..., Any]
    args: tuple[Any, ...] = ()
    label: Any = None
    """The caller's own note. It stays in the launcher."""


@dataclass(frozen=True, eq=False)
class Outcome:
    task: Task
    value: Any = None
    error: str | None = None
    """Why the task failed after all its tries, in one line."""
    seconds: float = 0.0
    """The time spent in the function."""


class Pool(Protocol):
    def cpus(self) -> int:
        """How many tasks can run at once, as of now."""

    def share(self, value: Any) -> Any:
        """Store a value once for many tasks. It is freed when the returned handle is dropped."""

    def run(self, tasks: Iterator[Task]) -> Iterator[Outcome | None]:
        """Run tasks, yielding one outcome for each as it ends, in any order.

        Tasks are drawn only as room opens up, so the caller can size later ones on earlier
        outcomes, and `tasks` is asked again after every outcome, even once it has stopped. `None`
        is yielded when half a second passes without an outcome, which lets the caller save its
        work and show progress. Closing the iterator abandons what is in flight.
        """
