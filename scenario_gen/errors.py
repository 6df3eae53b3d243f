"""The error this package raises for input it cannot use."""


class DataError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the remedy."""
