"""The keys that say where a series is, and settle how it is read."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from scenario_gen.table import Table

PriceUnit = Literal[
    "per_mwh", "per_kwh", "cents_per_kwh", "cents_per_mwh",
    "per_mw_block", "per_mw_15min", "per_mw_30min", "per_mw_4h", "per_mw_day",
]  # fmt: skip


class Keys(Table):
    file: str | tuple[str, ...] = Field(
        description="A file, a glob or a list of them to join, relative to the study."
    )
    column: str | None = Field(None, description="The column of values, where several could be.")
    node: str | None = Field(
        None,
        coerce_numbers_to_str=True,
        description="The hub, zone or reserve product, where the file holds several. `*` makes an "
        "axis of them.",
    )
    sheet: str | None = Field(
        None, description="The workbook's sheet; by default, all that hold the series, joined."
    )
    time_column: str | None = Field(
        None, description="The column of dates or times, where several could be."
    )
    hour_column: str | None = Field(
        None, description="The column of hours or numbered periods, beside a column of dates."
    )
    header_row: int | None = Field(
        None, ge=0, description="The line or row that holds the headings, from 1; 0 if none does."
    )
    encoding: str | None = Field(
        None, description="The text's encoding, such as `cp1250` or `shift_jis`."
    )
    start: datetime | None = Field(
        None, description="For values with no dates, the date or time at which the first begins."
    )
    step_minutes: int | None = Field(
        None, gt=0, description="For values with no dates, their step; a year's count tells it."
    )
    typical_year: bool = Field(
        False,
        description="Lay a year of values over the period by calendar day: weather of another "
        "year, or 8,760 values with no dates.",
    )
    timezone: str | None = Field(
        None,
        description="The clock of the file's times, where they have no UTC offset; by default, "
        "the one its layout or header states, and else `prices.timezone`.",
    )
    date_order: Literal["day_first", "month_first", "year_first"] | None = Field(
        None, description="How to read a date such as 01/02/2024, where the file does not show it."
    )
    stamps: Literal["start", "end"] | None = Field(
        None,
        description="Whether a time marks its interval's start or its end. Hours numbered from 1 "
        "are `end`. By default, what the layout or header says, and else `start`.",
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark, where a number such as 1.234 leaves it open."
    )
    unit: PriceUnit | None = Field(
        None,
        description="The unit of the file's prices; by default, what its header says. For a "
        "reserve, `per_mwh` is per MW and hour, and `per_mw_block` is for the row's whole block.",
    )
    session: int | None = Field(
        None, ge=1, description="The intraday session, in OMIE's `marginalpibc` files."
    )
    evening_before: bool = Field(
        False,
        description="Read the hours that the session trades on the evening before its delivery "
        "day, instead of those of the day itself.",
    )
