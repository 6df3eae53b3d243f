"""Exact dynamic programming over rewards that jump and have gaps, as steps and minimums cause."""
