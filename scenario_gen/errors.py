"""The error this package raises for input it cannot use."""

from collections.abc import Iterable
from copy import copy
from typing import NamedTuple, Self


class Question(NamedTuple):
    """What a file leaves open, for a program that would ask its user."""

    key: str
    """The keyword of `sweep.inspect` that settles it."""
    options: tuple[str, ...] = ()
    """The possible answers, likeliest first. There are none where it must be typed."""


class DataError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the remedy."""

    question: Question | None = None

    def asking(self, key: str, options: Iterable[str] = ()) -> Self:
        self.question = Question(key, tuple(options))
        return self

    def within(self, where: str) -> Self:
        """The same error, with its place in front."""
        placed = copy(self)
        placed.args = (f"{where}: {self}",)
        return placed


class NoTable(DataError):
    """A sheet or file that is not a table of the series, which an archive may well hold."""


class Ambiguous(DataError):
    """A file that can be read in several ways, with the key that settles it."""

    def __init__(self, problem: str, advice: str = "") -> None:
        super().__init__(f"{problem}; {advice}" if advice else problem)
        self.problem = problem
