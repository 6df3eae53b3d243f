"""The paths' prices against history, so that a reader can judge whether they are plausible."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from scenario_gen.market import Market
from sweep.reporting import charts
from sweep.reporting.charts import INK, Chart, Spec, View
from sweep.reporting.subject import Subject
from sweep.reporting.wording import capital, count, spaced
from sweep.study.errors import InputError, as_input_error

_PATHS = 100
_SHAPE_PRICES = ("seed", "prices.", "scenarios.", "reserves.")
_STATISTICS = ("mean price", "daily high less low")
Profile = tuple[np.ndarray, ...]
"""`_STATISTICS` for each day of the period, and then the mean in each slot of the day."""


def price_fan(subject: Subject) -> Chart:
    title, history = "Prices against history", subject.setup.inputs.history
    names = [
        name
        for name, series in history.series.items()
        if series.role.kind != "quantity" and not series.role.sparse
    ]
    shown = min(subject.best["paths"], _PATHS)
    profiles: dict[str, list[Profile]] = {name: [] for name in names}
    try:
        with as_input_error():
            source = subject.run.replay.source(subject.setup, forecasting=False)
            for path in map(source.path, range(shown)):
                for name in names if path is not history else ():
                    profiles[name].append(_profile(path, name))
    except InputError as error:
        return Chart("price-fan", title, f"The paths cannot be made again here: {error}", wide=True)
    views = [
        _view(subject, name, statistic, profiles[name])
        for name in names
        for statistic in range(len(_STATISTICS))
    ]
    caption = (
        f"{capital(subject.name)} ran on history itself, so there is no fan of paths around it."
    )
    if profiles[names[0]]:
        which = "first " if shown < subject.best["paths"] else ""
        caption = (
            f"{capital(subject.name)}'s {which}{count(shown, 'path')}, and the prices in the data."
        )
    if any(subject.axes.keys[axis].startswith(_SHAPE_PRICES) for axis in subject.assumed):
        caption += f" These are for {subject.middle_case}."
    caption += " On the right is the average day, on the market's clock."
    return Chart("price-fan", title, caption, views, wide=True)


def _profile(market: Market, name: str) -> Profile:
    days = market.clock(name)[market.first_day :]
    grid = market.grid(name)
    means = np.add.reduceat(market[name].values, grid.bounds[:-1]) / np.diff(grid.bounds)
    return means[market.first_day :], np.ptp(days, axis=1), days.mean(axis=0)


def series_name(subject: Subject, name: str) -> str:
    """A series of prices, within a sentence. A reserve's goes by the reserve's own name."""
    reserves = {f"reserve_{own}": own for own in subject.case.reserves}
    return spaced(reserves.get(name, name))


def _view(subject: Subject, name: str, statistic: int, paths: Sequence[Profile]) -> View:
    history, colour = subject.setup.inputs.history, subject.colours.of(name)
    real = _profile(history, name)
    days = pl.Series(history.calendar.days[history.first_day :])
    hours = np.arange(len(real[-1])) * 24 / len(real[-1])
    # Day by day, a long period's line would hide the fan behind it.
    block = 1 if len(days) <= 120 else 7 * (len(days) // 2000 + 1)
    starts = np.arange(len(days) // block) * block

    def in_blocks(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))

    by_day = _fan(
        days.gather(starts + block // 2),
        in_blocks(real[statistic]),
        [in_blocks(path[statistic]) for path in paths],
        colour,
    )
    on_right = {"xaxis": "x2", "yaxis": "y2", "showlegend": False}
    by_hour = _fan(hours, real[-1], [path[-1] for path in paths], colour)
    by_hour = [trace | on_right for trace in by_hour]
    unit = "MWh" if history[name].role.kind in ("price", "linked_price") else "MW·h"
    title = f"{subject.currency or 'Price'} per {unit}"
    title += f", {block}-day means" if block > 1 else ""
    margin = timedelta(3 * (len(days) == 1))
    layout = {
        "showlegend": True,
        "hovermode": "x unified",
        "xaxis": {
            "domain": [0, 0.7],
            "type": "date",
            "range": [days[0] - margin, days[-1] + margin],
        },
        "yaxis": {"title": {"text": title}, "hoverformat": ",.1f"},
        "xaxis2": {"domain": [0.76, 1], "anchor": "y2", "dtick": 6, "ticksuffix": ":00"},
        "yaxis2": {"anchor": "x2", "side": "right", "hoverformat": ",.1f"},
    }
    return View(
        [*by_day, *by_hour],
        layout,
        f"{capital(series_name(subject, name))}: {_STATISTICS[statistic]}",
    )


def _fan(x: Any, real: np.ndarray, paths: Sequence[np.ndarray], colour: str) -> list[Spec]:
    traces = []
    if len(paths) > 1:
        for name, tail, opacity in (("Middle 90%", 0.05, 0.14), ("Middle 50%", 0.25, 0.26)):
            low, high = np.quantile(paths, [tail, 1 - tail], axis=0)
            traces += charts.band(x, low, high, name, charts.tint(colour, opacity))
    lines = [("Median of paths", np.median(paths, axis=0), colour)] if paths else []
    for name, values, own in (*lines, ("History", real, INK)):
        mode = "lines" if len(values) > 1 else "markers"
        dash = "dot" if own == colour else "solid"
        drawn = charts.line(x, values, name, own, 1.5, dash=dash)
        traces.append(drawn | {"legendgroup": name, "mode": mode})
    return traces
