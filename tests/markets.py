"""Markets for tests, built without any file."""

from datetime import date, timedelta

import numpy as np

from scenario_gen import role
from scenario_gen.calendar import Calendar
from scenario_gen.market import Market, Series


def random_market(
    days=60, first_day=20, start=date(2021, 2, 15), zone="Europe/Berlin", rt_minutes=60, seed=0
):
    """Noisy day-ahead and real-time prices with a daily shape and some negative hours."""
    rng = np.random.default_rng(seed)
    calendar = Calendar(zone, [start + timedelta(day) for day in range(days)])
    hour = calendar.grid(60).slot
    day_ahead = 35 - 25 * np.cos(4 * np.pi * (hour - 2) / 24) + rng.normal(0, 10, len(hour))
    real_time = np.repeat(day_ahead, 60 // rt_minutes)
    real_time = real_time + 8 * rng.standard_t(4, len(real_time))
    series = {
        "day_ahead": Series(day_ahead.round(2), 60, role.DAY_AHEAD),
        "real_time": Series(real_time.round(2), rt_minutes, role.REAL_TIME),
    }
    return Market(calendar, series, first_day)
