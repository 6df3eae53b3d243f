"""The study's `[generation]` and `[markets]` tables."""

from sweep.hybrid.generation import Generation
from sweep.hybrid.markets import Markets

__all__ = ["Generation", "Markets"]
