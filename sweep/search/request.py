"""What one round of a run asks of the next."""

from typing import NamedTuple

from sweep.runs.record import Record


class Request(NamedTuple):
    """It depends on finished rounds alone, so that workers and restarts change no number."""

    record: Record
    """The study with the cases and paths that are wanted now."""
    reason: str
    """For the progress display; empty where there is nothing to say."""
