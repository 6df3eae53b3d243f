"""The error this package raises for input it cannot use."""


class DataError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the remedy."""


class NoTable(DataError):
    """A sheet or file that is not a table of the series, which an archive may well hold."""


class Ambiguous(DataError):
    """A file that can be read in several ways, with the key that settles it."""

    def __init__(self, problem: str, advice: str = "") -> None:
        super().__init__(f"{problem}; {advice}" if advice else problem)
        self.problem = problem
