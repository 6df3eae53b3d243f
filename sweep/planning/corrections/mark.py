"""One thing that a release had wrong."""

from typing import NamedTuple


class Mark(NamedTuple):
    what: str
    """Completes "release 0.2 had … wrong". It goes into keys, so it is never reworded."""
    release: str
    """The last release that had it wrong, such as "0.2"."""
    applies: object
    """Whether it concerns the case."""
    solved_anew: bool = True
    """False where operating totals stay as they were, as after a correction to finance."""
