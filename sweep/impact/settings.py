"""The study's `[price_impact]` table."""

from sweep.study.extension import Extension


class PriceImpact(Extension):
    """How the plant's own trades move the price."""
