"""How far a search or a race has come, as a run's record keeps it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from sweep.planning.goal import choice_numbers
from sweep.study.study import Study


@dataclass(frozen=True)
class Standing:
    """Choices go by `choice_numbers`."""

    used: Sequence[int]
    """For each choice, how many paths it is judged on."""
    rounds: Sequence[int]
    """For each choice, the last round that gave it paths, from 1."""
    margins: Sequence[float]
    """For each limit, how far inside it a choice must be, since an earlier winner was lucky."""
    column: str = ""
    """The column of `summary` that is maximised."""
    stage: Literal["open", "chosen", "checking", "done"] = "open"
    """Comparing choices; content with them; running the winner on fresh paths; and finished."""
    winner: int | None = None
    rejected: Sequence[int] = ()
    """Winners that broke a limit on the fresh paths."""
    tolerance: float = 0.0
    """`design.tolerance` in the unit of the column."""
    near_choices: Sequence[int] = ()
    near_ranges: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """The choices within that of the winner, and by searched key, that region's ends."""
    cut_short: bool = False
    """Whether the cases or the paths ran out before the tolerance was reached."""
    notes: Sequence[str] = ()
    """What a reader must know of the answer."""

    @classmethod
    def at_start(cls, study: Study, case_paths: Sequence[int]) -> Standing:
        numbers = choice_numbers(study)
        used = np.zeros(numbers.max() + 1, np.int64)
        np.maximum.at(used, numbers, case_paths)
        return cls(used.tolist(), [1] * len(used), [0.0] * len(study.design.subject_to))
