"""The errors this package raises."""


class SettingsError(ValueError):
    """Settings that cannot be met or combined. The message names the keys and the remedy."""


class SolveError(RuntimeError):
    """An optimisation that ended without a usable solution."""


class InfeasibleError(SolveError):
    """An optimisation that has no solution at all."""
