"""The study's `[generation]` and `[markets]` tables."""

from sweep.study.extension import Extension


class Generation(Extension):
    """The wind and solar plants beside the store."""


class Markets(Extension):
    """The intraday and balancing markets, and how imbalance is settled."""
