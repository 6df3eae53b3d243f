"""What is known about a column of results, so that nothing is decided from its spelling."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

Measure = Literal[
    "money", "money/MWh", "money/MW·h", "money/kWh", "money/MW", "MWh", "MW",
    "share", "ratio", "count", "years", "days", "flag", "text",
]  # fmt: skip
_GROW_WITH_SIZE = ("money", "MWh", "MW")


@dataclass(frozen=True)
class Figure:
    """One column, or with `{}` in its name and label, one for each reserve, session or segment."""

    name: str
    unit: Measure
    label: str
    """What people read, within a sentence."""
    part_of_profit: bool = False
    over_years: Literal["sum", "max", "mean"] = "sum"
    """How a life's row is made from its years."""
    of_the_store: bool = False
    """Whether an outage of the store lowers it."""
    lower_is_better: bool = False
    member: str = ""
    """What stood for `{}`, in a figure that was looked up by its full name."""

    @property
    def scales(self) -> bool:
        """Whether it doubles when every MW and MWh of the study does."""
        return self.unit in _GROW_WITH_SIZE

    def of(self, member: str) -> Figure:
        return replace(
            self, name=self.name.format(member), label=self.label.format(member), member=member
        )


class Catalogue:
    """The figures of a table, by name. A folder keeps names alone, so they are looked up here."""

    def __init__(self, *groups: Iterable[Figure]) -> None:
        self._declared = [figure for group in groups for figure in group]
        self._found: dict[str, Figure | None] = {own.name: own for own in self._declared}
        if len(self._found) < len(self._declared):
            raise ValueError("a figure is declared twice")
        families = sorted((f for f in self._declared if "{}" in f.name), key=lambda f: -len(f.name))
        self._families = [(re.compile(own.name.format("(.+)")), own) for own in families]

    def __iter__(self) -> Iterator[Figure]:
        return iter(self._declared)

    def find(self, name: str) -> Figure | None:
        if name not in self._found:
            matches = ((own, pattern.fullmatch(name)) for pattern, own in self._families)
            self._found[name] = next((own.of(match[1]) for own, match in matches if match), None)
        return self._found[name]

    def __getitem__(self, name: str) -> Figure:
        if (figure := self.find(name)) is None:
            raise KeyError(f"the column {name} is not declared as a Figure")
        return figure

    def parts(self, names: Iterable[str]) -> list[str]:
        """Those of the names that are parts of profit, in their order."""
        return [name for name in names if (own := self.find(name)) and own.part_of_profit]
