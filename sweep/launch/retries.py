"""Finding a case that crashes its worker, and keeping it from taking others with it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sweep.launch.tasks import TaskRows


@dataclass(eq=False)
class Retries:
    """Iterates over the planned pieces, with those to be tried again first.

    It can yield more after it has stopped, once a task still in flight is lost.
    """

    planned: Iterator[TaskRows]
    waiting: list[TaskRows] = field(default_factory=list)
    _culprits: set[int] = field(default_factory=set)

    def __iter__(self) -> Retries:
        return self

    def __next__(self) -> TaskRows:
        piece = self.waiting.pop() if self.waiting else next(self.planned)
        if not self._culprits or len(piece.units) == 1:
            return piece
        guilty = np.isin(piece.units, list(self._culprits))
        self.waiting += [piece.only([place]) for place in np.flatnonzero(guilty)]
        return self.waiting.pop() if guilty.all() else piece.only(~guilty)

    def lost(self, piece: TaskRows) -> bool:
        """Halve a piece whose task kept failing. Return whether it is to be tried again."""
        if middle := len(piece.units) // 2:
            self.waiting += [piece.only(slice(middle)), piece.only(slice(middle, None))]
        else:
            self._culprits.add(int(piece.units[0]))
        return middle > 0
