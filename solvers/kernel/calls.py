"""Meeting reserve calls that nobody foresaw, and restoring the level that they move.

Time runs forward. When a trade's gate closes, the gap between the true and the planned level is
known, and as much of it is ordered as that trade's spare power allows. In a step, calls come before
the schedule: a store that runs empty or full first cuts its trades, and then fails its calls.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel.compiled import compiled
from solvers.kernel.layout import ETA_IN, ETA_OUT, HIGH, LEAK, LOW, STEP_H

CALLED_UP, CALLED_DOWN, ROOM_UP, ROOM_DOWN, TRUE_UP, TRUE_DOWN, STEP_ROWS = range(7)
"""The rows of a table of steps, in MW: the calls, and the spare power as foreseen and as it is."""
ORDERED, FAILED_UP, FAILED_DOWN = range(3)


@compiled
def meet_calls(
    plant: Floats, outside: Floats, level: float, table: Floats, trades: Ints, flows: Floats
) -> Floats:
    """Turn planned flows into those done. Return the MW ordered and failed, `(3, steps)`.

    `outside` is a step's inflow and outflow in MWh. `trades` is `(3, trades)`: the first step that
    each one's gate does not know, ascending, and its own first step and stop.
    """
    steps, leak = flows.shape[1], plant[LEAK]
    per_in, per_out = plant[STEP_H] * plant[ETA_IN], plant[STEP_H] / plant[ETA_OUT]
    result, effect = np.zeros((3, steps)), np.zeros(steps)
    gap = pending = 0.0
    trade, tiny = 0, 1e-10 * plant[HIGH]
    for t in range(steps):
        while trade < trades.shape[1] and trades[0, trade] <= t:
            first, stop, surplus = trades[1, trade], trades[2, trade], gap + pending
            trade += 1
            if abs(surplus) <= tiny:
                continue
            each = surplus / (stop - first)  # met first by easing the flow that opposes it
            if each > 0:
                eased = min(flows[0, first], each / per_in)
                more = eased + (each - eased * per_in) / per_out
            else:
                eased = min(flows[1, first], -each / per_out)
                more = (each + eased * per_out) / per_in - eased
            for s in range(first, stop):
                more = min(max(more, -table[ROOM_DOWN, s]), table[ROOM_UP, s])
            for s in range(first, stop):
                charge, discharge = _shifted(flows[0, s], flows[1, s], more)
                effect[s] = per_in * (charge - flows[0, s]) - per_out * (discharge - flows[1, s])
                result[ORDERED, s], pending = more, pending + effect[s]

        more = min(max(result[ORDERED, t], -table[TRUE_DOWN, t]), table[TRUE_UP, t])
        charge, discharge = _shifted(flows[0, t], flows[1, t], more)
        up, down, aim = table[CALLED_UP, t], table[CALLED_DOWN, t], leak * flows[2, t]
        after = level + per_in * (charge + down) - per_out * (discharge + up) - outside[1]
        after += min(max(aim - after, 0.0), outside[0])
        lacking, excess = leak * plant[LOW] - after, after - leak * plant[HIGH]
        if lacking > tiny:
            cut = min(discharge, lacking / per_out)
            failed = min(up, lacking / per_out - cut)
            discharge, result[FAILED_UP, t] = discharge - cut, failed
            charge += (lacking - per_out * (cut + failed)) / per_in if failed == up else 0.0
        elif excess > tiny:
            cut = min(charge, excess / per_in)
            charge, result[FAILED_DOWN, t] = charge - cut, min(down, excess / per_in - cut)
        level = min(max(after / leak, plant[LOW]), plant[HIGH])
        gap, pending = level - flows[2, t], pending - effect[t]
        flows[0, t], flows[1, t], flows[2, t] = charge, discharge, level
    return result


@compiled
def _shifted(charge: float, discharge: float, more: float) -> tuple[float, float]:
    """The flows that deliver that much more, by first easing the one that opposes it."""
    eased = min(charge, more) if more > 0 else -min(discharge, -more)
    if more > 0:
        return charge - eased, discharge + more - eased
    return charge + eased - more, discharge + eased
