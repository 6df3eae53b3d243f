"""The names that a strategy of the user's own works with."""

from solvers.strategies.gate import Gate, Orders

__all__ = ["Gate", "Orders"]
