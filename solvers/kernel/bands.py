"""Which thresholds between scenario prices a feasible bid can use.

A higher price never clears more purchases or fewer sales. So if one scenario is at least as dear as
another in every step, any bid that separates them leaves it with less energy at the end. When all
scenarios must end at the same level, no such bid can carry a quantity, and the thresholds between
the two go. That makes further scenarios comparable, and so on. Real days differ mostly in their
price level, so usually nothing is left, and the best bids are the best schedule for the mean price.
"""

from solvers.arrays import Flags, Floats, Ints
from solvers.kernel.compiled import compiled


@compiled
def price_bands(prices: Floats, bounds: Ints, same_end: Flags, band: Ints) -> None:
    """Add to `band`, `(scenarios, laid out)`, how many usable thresholds lie under each price."""
    for w in range(len(same_end)):
        _bands(
            prices[:, bounds[w] : bounds[w + 1]], same_end[w], band[:, bounds[w] : bounds[w + 1]]
        )


@compiled
def _bands(prices: Floats, same_end: bool, band: Ints) -> None:
    count, steps = prices.shape
    for t in range(steps):
        for s in range(count):
            repeated = False
            for earlier in range(s):
                repeated |= prices[earlier, t] == prices[s, t]
            if not repeated:
                for other in range(count):
                    band[other, t] += prices[other, t] > prices[s, t]

    merging = same_end
    while merging:
        merging = False
        for dear in range(count):
            for cheap in range(count):
                above = below = False
                for t in range(steps):
                    above |= band[dear, t] > band[cheap, t]
                    below |= band[dear, t] < band[cheap, t]
                if above and not below:
                    merging = True
                    for t in range(steps):
                        low, high = band[cheap, t], band[dear, t]
                        for s in range(count):
                            band[s, t] -= min(max(band[s, t], low), high) - low
