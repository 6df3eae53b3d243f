"""A file's curves over the period valued, as they turn out and as they can be foreseen."""

import numpy as np
import polars as pl

from scenario_gen.market import Market
from solvers.markets.impact import Curves

RECENT_DAYS = 14


def period_curves(frame: pl.DataFrame, history: Market) -> tuple[Curves, Curves]:
    """The actual curves, and each hour's mean curve over the recent days that the file has.

    A day's curves come out with its prices, so a bid can rest on earlier days' only. Where there
    are none, no impact is foreseen.
    """
    grid, first_day = history.grid("day_ahead"), history.first_day
    volumes_mw = np.array(frame.columns, dtype=np.float64)
    shifts = frame.to_numpy()[: grid.bounds[-1]]
    by_day = grid.to_clock(shifts)
    days = np.arange(first_day, len(by_day))
    total, count = np.zeros((2, len(days), *by_day.shape[1:]))
    for back in range(1, RECENT_DAYS + 1):
        earlier = by_day[np.maximum(days - back, 0)]
        known = ~np.isnan(earlier) & (days >= back)[:, None, None]
        total, count = total + np.where(known, earlier, 0.0), count + known
    foreseen = grid.from_clock(np.moveaxis(total / np.maximum(count, 1), 2, 0), first_day).T
    return Curves(volumes_mw, shifts[grid.bounds[first_day] :]), Curves(volumes_mw, foreseen)
