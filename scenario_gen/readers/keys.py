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
        description="A file, glob or list to join, relative to the study."
    )
    column: str | None = Field(None, description="The column of values.")
    node: str | None = Field(
        None,
        coerce_numbers_to_str=True,
        description="The hub, zone or reserve product. `*` makes an axis of all.",
    )
    sheet: str | None = Field(
        None, description="The workbook's sheet; by default all that hold the series."
    )
    time_column: str | None = Field(None, description="The column of dates or times.")
    hour_column: str | None = Field(
        None, description="The column of hours or numbered periods, beside the dates."
    )
    header_row: int | None = Field(
        None, ge=0, description="The line of the headings, from 1; 0 for none."
    )
    encoding: str | None = Field(
        None, description="The text's encoding, such as `cp1250` or `shift_jis`."
    )
    start: datetime | None = Field(None, description="When values with no dates begin.")
    step_minutes: int | None = Field(
        None, gt=0, description="For values with no dates, their step; a year's count tells it."
    )
    typical_year: bool = Field(
        False,
        description="Lay a year of values, dated or not, over the period by calendar day.",
    )
    timezone: str | None = Field(
        None,
        description="The clock of times without a UTC offset; by default the file's own, or else "
        "`prices.timezone`.",
    )
    date_order: Literal["day_first", "month_first", "year_first"] | None = Field(
        None, description="How to read a date such as 01/02/2024."
    )
    stamps: Literal["start", "end"] | None = Field(
        None,
        description="What a time marks of its interval; by default what the file says, or else "
        "`start`. Hours numbered from 1 are `end`.",
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark, where a number such as 1.234 leaves it open."
    )
    unit: PriceUnit | None = Field(
        None,
        description="The unit of the prices; by default the file's. For a reserve, `per_mwh` is "
        "per MW and hour, and `per_mw_block` covers the row's block.",
    )
    session: int | None = Field(
        None, ge=1, description="The intraday session, in OMIE's `marginalpibc` files."
    )
    evening_before: bool = Field(
        False,
        description="Read the hours that the session trades on the evening before its delivery "
        "day.",
    )
