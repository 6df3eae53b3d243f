"""A first study for a user's own price file."""

from __future__ import annotations

import json
import os
import textwrap
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from scenario_gen.errors import DataError
from scenario_gen.history import read_history
from scenario_gen.market import Market
from scenario_gen.prices import Prices
from scenario_gen.readers.cache import shared_reads
from scenario_gen.readers.names import printable
from scenario_gen.readers.source import Source
from scenario_gen.sites import Wanted, find_sites
from sweep.planning.inspection import source_for
from sweep.study.errors import as_input_error

_FORECAST_DAYS = 30
"""With fewer days, the history that `weighted_days` needs would use up most of the data."""
_FINANCE_DAYS = 28

_STUDY = """\
# What would a battery earn on prices like these?  Run it with:  sweep run study.toml
# A list, or a range such as {{ from = 1, to = 4, steps = 4 }}, makes any setting an axis.

[prices]
{notes}timezone = {timezone}  # the market's clock: a day runs from its midnight
day_ahead = {source}
# start = {first}  # the period valued, both ends included; by default, all usable days
# end = {last}
{gaps}
# Years differ: prices have halved or doubled from one year to the next. So the study is run on
# many paths, each of which scales these prices by a random factor with a mean of 1, and the
# results show a range. A path keeps its factor for the whole life, unless you add [lifetime].
# Remove this table to value the prices exactly as they were.
[scenarios]
year_volatility = "fitted"  # how much years differ: 0.45, refined by the file's whole years

[forecast]
{forecast}

[strategy]
name = "self_schedule"  # each day, follow the best schedule for the forecast

[storage]
power_mw = 10
duration_h = [1, 2, 4]
round_trip_efficiency = 0.86
wear_cost_per_mwh = 0  # for each MWh discharged

# These costs are placeholders: put in your own, in the currency of the prices.{caution}
[finance]
energy_cost_per_kwh = 200
power_cost_per_kw = 150
life_years = 15
discount_rate = 0.07
"""
_GAPS = {
    "error": "",
    "interpolate": 'gaps = "interpolate"  # or "skip_days", to leave out days with a gap\n',
    "skip_days": 'gaps = "skip_days"  # the file has gaps too long to interpolate\n',
}
"""From the mildest remedy to the strongest."""


def study_for_prices(
    file: Path,
    directory: Path,
    *,
    column: str | None = None,
    node: str | None = None,
    timezone: str | None = None,
    file_timezone: str | None = None,
    **keys: Any,
) -> str:
    """The text of a commented study, to be saved in `directory`, that runs on `file` as it is.

    The other arguments are those of `inspect`.
    """
    source = source_for(file, column=column, node=node, timezone=file_timezone, **keys)
    with as_input_error(), shared_reads():
        sites = _sites(source, timezone or None)
        if not timezone and not sites[0].read(Path(), None).timezone:
            raise DataError(
                f"{Path(file).name} does not say when the market's day begins; give its clock, as "
                "in --timezone Europe/Berlin or --timezone America/New_York"
            ).asking("timezone")
        remedies = (_mildest_remedy(site, timezone or None) for site in sites)
        gaps, history = max(remedies, key=lambda found: list(_GAPS).index(found[0]))
    days = history.calendar.days
    table = source.model_dump(mode="json", exclude_defaults=True) | {
        "file": _seen_from(directory, Path(file))
    }
    if len(days) >= _FORECAST_DAYS:
        forecast = 'method = ["weighted_days", "perfect"]  # a simple forecast, and its benchmark'
    else:
        forecast = 'method = "perfect"  # a benchmark; "weighted_days" needs more days'
    caution = (
        "\n# A year's profit is scaled up from under a month of prices, so NPV and IRR say little."
    )
    return _STUDY.format(
        notes="".join(_comment(note) for note in history.notes),
        timezone=_toml(history.calendar.timezone),
        source="{ " + ", ".join(f"{key} = {_toml(value)}" for key, value in table.items()) + " }",
        first=days[0] if len(days) < _FORECAST_DAYS else days[_FORECAST_DAYS - 1],
        last=days[-1],
        gaps=_GAPS[gaps],
        forecast=forecast,
        caution=caution if len(days) < _FINANCE_DAYS else "",
    )


def _sites(source: Source, timezone: str | None) -> list[Source]:
    """The series itself, or one for each site that a `*` in it stands for."""
    for key in "node", "column":
        if "*" in (pattern := getattr(source, key) or ""):
            wanted = Wanted(source, key, [pattern], "day_ahead")
            names = find_sites(wanted, Path(), timezone, None, None)[0].values()
            return [source.model_copy(update={key: name}) for name in names]
    return [source]


def _mildest_remedy(source: Source, timezone: str | None) -> tuple[str, Market]:
    """The first `gaps` setting under which the file can be used, and the history it gives."""

    def history(gaps: Literal["error", "interpolate", "skip_days"]) -> tuple[str, Market]:
        prices = Prices.model_validate({"timezone": timezone, "gaps": gaps, "day_ahead": source})
        return gaps, read_history(prices, prices.series(), Path())

    with suppress(DataError):
        return history("error")
    with suppress(DataError):
        return history("interpolate")
    return history("skip_days")


def _seen_from(directory: Path, file: Path) -> str:
    """A relative path where the file is near the study, so that the two can move together."""
    file = file.expanduser().parent.resolve() / file.name
    with suppress(ValueError):  # on another drive
        relative = Path(os.path.relpath(file, directory.resolve()))
        if len(Path(os.path.commonpath([file, directory.resolve()])).parts) > 1:
            return relative.as_posix()
    return file.as_posix()


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(note: str) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(printable(note), 96))
