"""The options that settle how a data file is read: one for each key of a series in a study."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import wraps
from typing import Any

import click

_OPTIONS = (
    click.option("--column", help="The column of values, where several could be."),
    click.option("--node", help="The hub, zone or product, where the file holds several."),
    click.option("--timezone", help="The market's clock, such as Europe/Berlin."),
    click.option("--file-timezone", help="The clock of the file's times, if it is another."),
    click.option("--sheet", help="The workbook's sheet."),
    click.option("--time-column", help="The column of dates or times."),
    click.option("--hour-column", help="The column of hours or periods, beside the dates."),
    click.option("--header-row", type=int, help="The line of the headings, from 1; 0 if none."),
    click.option("--encoding", help="The text's encoding, such as cp1250 or shift_jis."),
    click.option(
        "--date-order",
        type=click.Choice(["day_first", "month_first", "year_first"]),
        help="How to read a date such as 01/02/2024.",
    ),
    click.option(
        "--stamps", type=click.Choice(["start", "end"]), help="What a time marks of its interval."
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option(
        "--unit",
        type=click.Choice(
            [
                *("per_mwh", "per_kwh", "cents_per_kwh", "cents_per_mwh", "per_mw_block"),
                *("per_mw_15min", "per_mw_30min", "per_mw_4h", "per_mw_day"),
            ]
        ),
        metavar="UNIT",
        help="The unit of the file's prices, such as cents_per_kwh or per_mw_day.",
    ),
    click.option("--session", type=click.IntRange(min=1), help="The OMIE intraday session."),
    click.option("--evening-before", is_flag=True, help="The session's hours of the day before."),
    click.option("--start", metavar="DATE", help="When values with no dates begin."),
    click.option("--step-minutes", type=int, help="The step of values with no dates."),
    click.option("--typical-year", is_flag=True, help="Take the values for a typical year."),
)


def reading_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command, and name them in those of its errors that ask for a key."""

    @wraps(function)
    def command(**keys: Any) -> None:
        from sweep.study.errors import InputError

        try:
            function(**keys)
        except InputError as error:
            text = re.sub(r"the file's `timezone`", "`file_timezone`", str(error))
            asked = re.findall(r"`(\w+)`|\bset (\w+) =|prices\.(timezone)", text)
            options = [f"--{key.replace('_', '-')}" for key in map("".join, asked) if key in keys]
            if not options:
                raise
            listed = ", ".join(dict.fromkeys(options))
            raise InputError(f"{error}\nOn the command line: {listed}") from None

    decorated: Callable[..., None] = command
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
