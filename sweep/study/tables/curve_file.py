"""Reading resilience curves: a row for each hour, or a row for each hour and volume."""

from __future__ import annotations

import re
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from scenario_gen.calendar import Floats, Ints
from scenario_gen.errors import DataError
from scenario_gen.market import Market
from scenario_gen.readers.table import parse_times, read_table

PRICE_TOLERANCE = 0.51
"""How far a curve's price at no volume may be from the day-ahead price: either may be rounded."""
_VOLUME = re.compile(r"([+-]?\d+(?:[.,]\d{1,2})?(?:e[+-]?\d+)?)\s*(?:mwh?)?")
_LAYOUTS = (
    "a file of curves needs `time` and a column for each net volume sold in MW, such as -500, 0 "
    "and 500; or else `time`, `volume_mw` and `price`"
)


def read_curves(file: Path, history: Market) -> pl.DataFrame:
    """Each volume's price less that at 0, with a row for each day-ahead step of the history.

    Steps before the period that the file lacks are NaN.
    """
    table = read_table(file)
    names = {name.lower().replace("−", "-"): name for name in table.columns}
    if "time" not in names:
        raise DataError(f"{file.name} has the columns {', '.join(table.columns)}; {_LAYOUTS}")
    times = table[names.pop("time")]
    volume = next((names[n] for n in names if re.fullmatch(r"volume[\W_]*(mwh?\W?)?", n)), None)
    if volume and "price" in names:
        volumes = _numbers(table[volume], file.name)
        prices, rows = _numbers(table[names["price"]], file.name), np.arange(table.height)
        time_s = _seconds(times, file.name, history, pl.Series(volumes))
    else:
        headed = _volume_columns(table, names, file.name)
        volumes = np.repeat(list(headed), table.height)
        prices = np.concatenate([_numbers(table[name], file.name) for name in headed.values()])
        rows = np.tile(np.arange(table.height), len(headed))
        time_s = _seconds(times, file.name, history, None)[rows]

    volumes_mw, column = np.unique(volumes + 0.0, return_inverse=True)
    if 0 not in volumes_mw or len(volumes_mw) < 2:
        raise DataError(
            f"{file.name} has prices at the volumes {', '.join(f'{v:g}' for v in volumes_mw)}; "
            "give the undisturbed price at the volume 0, and prices on either side of it"
        )
    starts_s, row = np.unique(time_s, return_inverse=True)
    cell = row * len(volumes_mw) + column
    counts = np.bincount(cell, minlength=len(starts_s) * len(volumes_mw))
    if counts.max() > 1:
        raise DataError(
            f"{file.name}, row {rows[cell == counts.argmax()][1] + 1} of the data: an earlier row "
            "has a price for the same time and volume; remove one"
        )
    if not counts.all():
        hour, point = divmod(int(counts.argmin()), len(volumes_mw))
        raise DataError(
            f"{file.name} has no price for {volumes_mw[point]:g} MW at "
            f"{_shown(starts_s[hour], history)}; give every curve the same volumes"
        )
    curves = prices[np.argsort(cell)].reshape(len(starts_s), -1)
    undisturbed = curves[:, volumes_mw.searchsorted(0)]
    of_step = _curve_of_step(starts_s, file.name, history)
    if undisturbed.any():
        _check_undisturbed(undisturbed, of_step, starts_s, file.name, history)
    shifts = np.where(of_step[:, None] >= 0, (curves - undisturbed[:, None])[of_step], np.nan)
    return pl.DataFrame(shifts, schema=[repr(v) for v in volumes_mw.tolist()], orient="row")


def _volume_columns(table: pl.DataFrame, names: dict[str, str], file: str) -> dict[float, str]:
    """Remarks and row numbers are passed over. Other columns may be prices that lost their name."""
    if not any(map(_VOLUME.fullmatch, names)):
        raise DataError(f"{file} has no column that names a volume; {_LAYOUTS}")
    headed: dict[float, str] = {}
    for plain, name in names.items():
        column = table[name]
        if found := _VOLUME.fullmatch(plain):
            volume = float(found[1].replace(",", "."))
            if headed.setdefault(volume, name) != name:
                raise DataError(f"{file} has two columns for {volume:g} MW; remove one")
        elif column.dtype.is_numeric() and not (column.diff().drop_nulls() == 1).all():
            raise DataError(
                f"{file}: the column `{name}` does not name a volume of its own; remove it, or "
                "name it with a plain number such as -250 or 12.5"
            )
    return headed


def _numbers(column: pl.Series, file: str) -> Floats:
    plain = column.str.replace(",", ".") if column.dtype == pl.String else column
    numbers = plain.cast(pl.Float64, strict=False).to_numpy()
    bad = ~np.isfinite(numbers)
    if bad.any() or column.dtype == pl.String:
        value = column[row := int(bad.argmax())]
        raise DataError(
            f"{file}, row {row + 1} of the data: `{column.name}` is "
            f"{'blank' if value is None else repr(value)}; give a number"
        )
    return numbers


def _seconds(times: pl.Series, file: str, history: Market, within: pl.Series | None) -> Ints:
    parsed = parse_times(times, history.calendar.timezone, file, within=within)
    return parsed.dt.epoch("s").to_numpy()


def _curve_of_step(starts_s: Ints, file: str, history: Market) -> Ints:
    """`(steps,)`: each day-ahead step's curve, or −1. An hourly curve holds through its hour."""
    grid = history.grid("day_ahead")
    step_s, wanted_s = 60 * grid.step_minutes, grid.start_s
    offset_s = (starts_s - wanted_s[0]) % 3600
    if (between := offset_s % step_s > 0).any():
        raise DataError(
            f"{file} has a curve at {_shown(starts_s[between.argmax()], history)}, which starts no "
            f"{grid.step_minutes}-minute step of prices.day_ahead; give one for each hour or step"
        )
    if not offset_s.any():
        wanted_s = wanted_s - (wanted_s - wanted_s[0]) % 3600
    found = np.minimum(starts_s.searchsorted(wanted_s), len(starts_s) - 1)
    lacking = starts_s[found] != wanted_s
    opens = grid.bounds[history.first_day]
    if lacking[opens:].any():
        raise DataError(
            f"{file} has no curve for {_shown(wanted_s[opens + lacking[opens:].argmax()], history)}"
            f"; it runs from {_shown(starts_s[0], history)} to {_shown(starts_s[-1], history)}. "
            "Add what is missing, or set prices.start and prices.end"
        )
    return np.where(lacking, -1, found)


def _check_undisturbed(
    undisturbed: Floats, of_step: Ints, starts_s: Ints, file: str, history: Market
) -> None:
    """Curves on another clock, or of another market, show in their prices at no volume."""
    covered = of_step >= 0
    used, curve = np.unique(of_step[covered], return_inverse=True)
    market = np.bincount(curve, history["day_ahead"].values[covered]) / np.bincount(curve)
    off = np.abs(undisturbed[used] - market) > PRICE_TOLERANCE
    if off.mean() > 0.05:  # a few may be gaps that were filled, or later corrections
        first = int(off.argmax())
        raise DataError(
            f"{file} has the price {undisturbed[used[first]]:g} at the volume 0 for "
            f"{_shown(starts_s[used[first]], history)}, where prices.day_ahead has "
            f"{market[first]:g}, and {off.mean():.0%} of its curves differ so; check its time "
            "zone, or give changes in price, which are 0 at the volume 0"
        )


def _shown(time_s: int | np.integer, history: Market) -> str:
    time = datetime.fromtimestamp(int(time_s), ZoneInfo(history.calendar.timezone))
    return f"{time:%Y-%m-%d %H:%M %Z}"
