"""A strategy of your own. The study names it as `mine.py:Cautious`."""

import sweep


class Cautious:
    """Trades as if the forecast's swings were only `trust` times as large."""

    def __init__(self, trust: float = 1.0) -> None:
        self.trust = trust

    def bid(self, gate: sweep.Gate) -> sweep.Orders:
        """Called once for each day, when its day-ahead orders are due."""
        prices = gate.forecast("day_ahead")  # gate.published("day_ahead") has the real ones so far
        return gate.optimise(day_ahead=prices.mean() + self.trust * (prices - prices.mean()))
