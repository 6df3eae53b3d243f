"""Sharing a year's cycles among its days by a price on throughput.

Each day could use some *lots* of energy, each worth so much a MWh. It takes those that are worth
more than the price. That is set each morning at the level at which days like those seen so far
would bring the year back to its even pace within two months. With foresight, it is the one level
that clears the whole year.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import compiled

PACE_DAYS = 60
"""Longer would gain more where cycles are very scarce, but can starve a season not yet seen."""


@compiled
def ration(
    lots: Floats, order: Ints, needed: Floats, first: int, budget: float, sees_future: bool
) -> Floats:
    """`(days,)`: the MWh allowed on each day of a year, which is the days from `first` on.

    `lots` is `(days, lots)`, and `order` has its flat places, the dearest first. `needed` is what
    each day must draw whatever the price. A day also gets its share of what no day wants.
    """
    days, count = lots.shape
    allowed, left = np.empty(days - first), budget
    for day in range(first, days):
        # Either the days to come are known, or those seen so far stand for them.
        opens, stop = (day, days) if sees_future else (0, day + 1)
        ahead = days - day if sees_future else min(days - day, PACE_DAYS)
        weight = 1.0 if sees_future else (ahead - 1) / (day + 1)
        spare, taken = left - budget * (days - day - ahead) / (days - first), needed[day]
        for other in range(opens, stop):
            spare -= needed[other] * (weight + (other == day and not sees_future))
        for place in order:
            other, lot = place // count, lots[place // count, place % count]
            if spare <= 0:
                break
            if opens <= other < stop and lot > 0:
                wanted = lot * (weight + (other == day and not sees_future))
                taken += lot * min(spare / wanted, 1.0) if other == day else 0.0
                spare -= wanted
        allowed[day - first] = taken + max(spare, 0.0) / ahead
        left -= allowed[day - first]
    return allowed
