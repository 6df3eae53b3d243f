"""The study's `[lifetime]` table."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_serializer, model_validator

from scenario_gen.data_file import DataFile, Frames
from scenario_gen.table import Table
from sweep.finance.settings import MAX_YEARS
from sweep.study.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from scenario_gen.market import Market
    from solvers.ageing.cells import Renewal
    from solvers.ageing.laws import Law

FROM_FINANCE = {
    "finance.life_years": "lifetime.years",
    "finance.end_of_life_capacity": "lifetime.end_of_life_capacity",
    "finance.renewal": "lifetime.renewal",
    "finance.generation_fade_per_year": "lifetime.generation_fade_per_year",
}
"""Keys of `[finance]` that decide a life where `[lifetime]` lacks its own."""
PRICE_KEYS = frozenset({"outlook", "first_year", "after_curve", "generation_fade_per_year"})
"""The keys that change a life's prices and output. The others change the plant."""
_LAW_KEYS = {
    "none": (),
    "linear": ("calendar_fade_per_year", "fade_per_cycle"),
    "warranty": ("warranty",),
    "lfp": ("temperature_c",),
    "rainflow": ("temperature_c",),
}
_FADE_ADVICE = {
    "calendar_fade_per_year": "move it to [lifetime]",
    "fade_per_cycle": "move it to [lifetime]",
    "fade_elasticity": "remove it, since each year is solved at its own capacity",
    "cycle_life": "give lifetime.fade_per_cycle and lifetime.end_of_life_capacity instead",
}
OF_THE_LIFE = frozenset({*_FADE_ADVICE, *(name.partition(".")[2] for name in FROM_FINANCE)})
"""The keys of `[finance]` whose work a solved life does."""


class YearFile(DataFile):
    """A table with a row for each year."""

    sheet: str | None = Field(None, description="The sheet, where a workbook has several.")

    @model_serializer
    def _plainly(self) -> Any:
        """Its bare name where that says all, so that an axis of files reads well."""
        return self.file if self.sheet is None else {"file": self.file, "sheet": self.sheet}


class OutlookFile(YearFile):
    """Multipliers on prices, or their levels, by year."""

    def read(self, base: Path, history: Market) -> pl.DataFrame:
        from sweep.study.tables.outlook import read_outlook

        return read_outlook(base / self.file, self.sheet, history)


class WarrantyFile(YearFile):
    """The capacity left, by year and cycles a year."""

    def read(self, base: Path, history: Market) -> pl.DataFrame:
        from sweep.study.tables.warranty import read_warranty

        return read_warranty(base / self.file, self.sheet)


class Lifetime(Table):
    """With this table every year of the life is solved, on its own prices and capacity."""

    years: float = Field(
        15.0,
        gt=0,
        le=MAX_YEARS,
        description="The longest life. It takes the place of `finance.life_years`.",
    )
    first_year: int | None = Field(
        None,
        ge=1900,
        le=2200,
        description="The calendar year in which the life begins; by default the first of its "
        "curve, outlook or build-out.",
    )
    outlook: OutlookFile | None = Field(
        None,
        description="A table of `year`, with multipliers or levels of the price, the spread and "
        "each reserve.",
    )
    after_curve: Literal["repeat", "hold"] = Field(
        "repeat",
        description="When the years of the prices run out: start them again, or keep the last.",
    )
    availability: float = Field(
        1.0, gt=0, le=1, description="The share of each year in which the plant can run."
    )
    ageing: Literal["none", "linear", "warranty", "lfp", "rainflow"] | None = Field(
        None,
        description="How capacity fades. By default `warranty` if one is given, `linear` if a "
        "fade is, and otherwise `none`.",
    )
    calendar_fade_per_year: float = Field(
        0.0, ge=0, lt=1, description="For `linear`: the share of rated energy lost each year."
    )
    fade_per_cycle: float = Field(
        0.0, ge=0, lt=1, description="For `linear`: the share lost in each full cycle."
    )
    warranty: WarrantyFile | None = Field(
        None,
        description="For `warranty`: a table of `year`, and the share of capacity left at each "
        "number of cycles a year.",
    )
    temperature_c: float = Field(
        25.0, ge=0, le=60, description="For `lfp` and `rainflow`: the cells' temperature."
    )
    generation_fade_per_year: float = Field(
        0.0, ge=0, lt=1, description="The share of its output that a farm loses each year."
    )
    end_of_life_capacity: float = Field(
        0.0, ge=0, lt=1, description="The share of rated energy at which the cells are spent."
    )
    renewal: Literal["none", "augment", "replace"] = Field(
        "none",
        description="`none`: spent cells end the life. `replace`: they are all bought again. "
        "`augment`: lost capacity is bought back at `end_of_life_capacity`, or yearly without it.",
    )
    renewal_years: tuple[Annotated[int, Field(ge=2, le=2300)], ...] | None = Field(
        None,
        description="Renew at the start of these years of the life, instead of waiting for "
        "`end_of_life_capacity`. With `first_year`, they may be calendar years.",
    )
    renewal_payback_years: float | None = Field(
        None,
        ge=0,
        le=MAX_YEARS,
        description="The time that new cells need to repay their cost: none are bought with less "
        "of the life left. By default a quarter of the life, but from 2 to 5 years.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        fades = self.calendar_fade_per_year or self.fade_per_cycle
        if self.ageing == "warranty" and self.warranty is None:
            raise ValueError('ageing = "warranty" needs the table, such as warranty = "table.csv"')
        if self.ageing is None and self.warranty and fades:
            raise ValueError(
                'a warranty and a fade are given; set ageing to "warranty" or "linear"'
            )
        if self.ageing == "linear" and self.model_fields_set.isdisjoint(_LAW_KEYS["linear"]):
            raise ValueError('ageing = "linear" needs calendar_fade_per_year or fade_per_cycle')
        if self.renewal_years and "renewal" not in self.model_fields_set:
            raise ValueError('renewal_years needs renewal = "augment" or "replace"')
        for given, year in zip(self.renewal_years or (), self.named_years, strict=True):
            if not 2 <= year <= MAX_YEARS:
                raise ValueError(
                    f"renewal_years has {given}; give years of the life, from 2, or calendar "
                    "years after first_year"
                )
        return self

    @property
    def law_name(self) -> str:
        fades = self.calendar_fade_per_year or self.fade_per_cycle
        return self.ageing or ("warranty" if self.warranty else "linear" if fades else "none")

    @property
    def named_years(self) -> tuple[int, ...]:
        """`renewal_years`, counted from 1."""
        before = (self.first_year or 1) - 1
        return tuple(y - before if y > MAX_YEARS else y for y in self.renewal_years or ())

    def keys_read(self) -> set[str]:
        """Cases that differ only in other keys share their work."""
        keys = {"years", "availability", "ageing", "outlook", *_LAW_KEYS[self.law_name]}
        keys |= {"generation_fade_per_year", "after_curve"}
        if self.outlook or self.named_years != (self.renewal_years or ()):
            keys.add("first_year")
        if self.law_name != "none" or self.renewal_years:
            keys |= {"end_of_life_capacity", "renewal"}
            if self.renewal != "none":
                keys |= {"renewal_years", "renewal_payback_years"}
        return keys

    def law(self, frames: Frames) -> Law:
        from solvers.ageing import laws

        if self.law_name == "warranty":
            from sweep.study.tables.warranty import warranty_law

            assert self.warranty
            return warranty_law(frames[self.warranty], self.warranty.file, self.policy())
        if self.law_name == "linear":
            return laws.Linear(self.calendar_fade_per_year, self.fade_per_cycle)
        if self.law_name == "none":
            return laws.Linear()
        return (laws.Lfp if self.law_name == "lfp" else laws.Rainflow)(self.temperature_c)

    def policy(self) -> Renewal:
        from solvers.ageing.cells import Renewal

        payback = self.renewal_payback_years
        payback = min(max(self.years / 4, 2), 5) if payback is None else payback
        return Renewal(
            self.years, self.renewal, self.end_of_life_capacity, self.named_years, payback
        )


def has_lifetime(given: Collection[str]) -> bool:
    """Whether a study that gives these dotted keys has the table."""
    return any(name.partition(".")[0] == "lifetime" for name in given)


def taken_from_finance(given: Collection[str]) -> dict[str, str]:
    """The keys of `[lifetime]` that a study leaves to `[finance]`, with the key that stands in."""
    pairs = FROM_FINANCE.items() if has_lifetime(given) else ()
    return {own: theirs for theirs, own in pairs if own not in given}


def check_against_finance(given: Collection[str]) -> None:
    if not has_lifetime(given):
        return
    for name, advice in _FADE_ADVICE.items():
        if f"finance.{name}" in given:
            raise InputError(f"finance.{name} cannot be used with [lifetime]; {advice}")
    for theirs, own in FROM_FINANCE.items():
        if theirs in given and own in given and own != "lifetime.years":
            raise InputError(f"{theirs} and {own} are both given; keep the one in [lifetime]")
