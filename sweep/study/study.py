"""A study: fixed settings, and factors whose product is its cases."""

from __future__ import annotations

import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from math import prod
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import ValidationError

from sweep.presets import implied
from sweep.study import keys
from sweep.study.design import Design
from sweep.study.errors import InputError
from sweep.study.factor import Factor
from sweep.study.messages import explain_table, shown
from sweep.study.schema import Case
from sweep.study.tables.lifetime import taken_from_finance

if TYPE_CHECKING:
    from sweep.study.space import Space

PRESET = "storage.preset"
_MOST_PROBES = 1000


class Column(NamedTuple):
    """A setting that differs between cases."""

    factor: int
    values: Sequence[Any]
    """Its value at each of that factor's levels; None where it keeps its default."""


@dataclass(frozen=True, eq=False)
class Study:
    """Cases are numbered as nested loops would give them, with the last factor innermost."""

    name: str
    fixed: Mapping[str, Any]
    """Values by dotted key. A table that is present but empty stands as `{}`."""
    factors: Sequence[Factor] = ()
    design: Design = field(default_factory=Design)
    notes: Sequence[str] = field(default=(), kw_only=True)
    """What loading it found, such as the sites that a `*` leaves out."""
    space: Space | None = None
    """What a search may try. The first factor then holds the choices tried so far."""

    @property
    def has_goal(self) -> bool:
        """Whether its run looks for the best choice, by a search or a race."""
        return bool(self.space or self.design.maximise or self.design.subject_to)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(factor) for factor in self.factors)

    @cached_property
    def strides(self) -> tuple[int, ...]:
        return tuple(prod(self.shape[number + 1 :]) for number in range(len(self.shape)))

    @property
    def case_count(self) -> int:
        return prod(self.shape)

    @cached_property
    def axes(self) -> dict[str, str]:
        """The dotted key behind each axis column of the tables, in the factors' order."""
        dotted = [key for factor in self.factors for key in factor.columns]
        names = [keys.column_name(key) for key in dotted]
        return {
            key.replace(".", "_") if names.count(name) > 1 else name: key
            for name, key in zip(names, dotted, strict=True)
        }

    @cached_property
    def constants(self) -> dict[str, Any]:
        """`fixed`, with what a fixed preset implies and what `[lifetime]` takes from finance."""
        preset = self.fixed.get(PRESET)
        given = {**self.fixed, **(implied(preset, self._given) if preset else {})}
        return self._with_life(given)

    @cached_property
    def columns(self) -> dict[str, Column]:
        """The factors' settings by dotted key, with what an axis of presets implies."""
        columns = {
            key: Column(number, values)
            for number, factor in enumerate(self.factors)
            for key, values in factor.columns.items()
        }
        if PRESET in columns:
            number, names = columns[PRESET]
            each = {name: implied(name, self._given) for name in names}
            for key in dict.fromkeys(key for settings in each.values() for key in settings):
                columns[key] = Column(number, [each[name].get(key) for name in names])
        return self._with_life(columns)

    def level(self, index: Any, factor: int) -> Any:
        """A factor's level in one case, or in each of an array of cases."""
        return index // self.strides[factor] % self.shape[factor]

    def settings(self, index: int, tables: Collection[str] | None = None) -> dict[str, Any]:
        """One case as nested dictionaries: all of it, or only some top-level tables."""
        nested: dict[str, Any] = {}
        for table, parents, last, factor, value in self._entries:
            if tables is not None and table not in tables:
                continue
            place = nested
            for parent in parents:
                place = place.setdefault(parent, {})
            if factor is not None:
                value = value[self.level(index, factor)]
            if value is not None:
                place[last] = dict(value) if isinstance(value, dict) else value
        return nested

    def case(self, index: int) -> Case:
        try:
            return Case.model_validate(self.settings(index))
        except ValidationError as error:
            raise InputError(explain_table(error) + self.where(index)) from None

    def where(self, index: int) -> str:
        """The end of a message about one case."""
        values = []
        for name, key in self.axes.items():
            factor, levels = self.columns[key]
            values.append(f"{name} = {shown(levels[self.level(index, factor)])}")
        return f" (in the case with {', '.join(values)})" if values else ""

    def probes(self) -> Iterator[int]:
        """Cases to check beforehand: all of a small study, and the corners of a large one.

        Rules between keys are monotone in each number, so where they fail, they fail in a corner.
        """
        if self.case_count <= _MOST_PROBES:
            yield from range(self.case_count)
            return
        offsets = [
            [level * stride for level in _extreme_levels(factor)]
            for factor, stride in zip(self.factors, self.strides, strict=True)
        ]
        if prod(map(len, offsets)) <= _MOST_PROBES:
            yield from map(sum, product(*offsets))
        else:
            choose = random.Random(0).choice
            yield from (sum(map(choose, offsets)) for _ in range(_MOST_PROBES))

    def gives(self, name: str) -> bool:
        """Whether the study, or a preset of it, sets that dotted key or a key of that table."""
        return any(f"{own}.".startswith(f"{name}.") for own in (*self.constants, *self.columns))

    def values(self, name: str) -> list[Any]:
        """The values that a dotted key takes in the study's cases."""
        default = keys.key(name).default
        if name in self.columns:
            return [default if value is None else value for value in self.columns[name].values]
        return [self.constants.get(name, default)]

    def _with_life(self, settings: dict[str, Any]) -> dict[str, Any]:
        pairs = taken_from_finance(self._given).items()
        return settings | {own: settings[theirs] for own, theirs in pairs if theirs in settings}

    @cached_property
    def _given(self) -> set[str]:
        return {*self.fixed, *self.axes.values()}

    @cached_property
    def _entries(self) -> list[tuple[str, list[str], str, int | None, Any]]:
        constants = [(key, None, value) for key, value in self.constants.items()]
        entries = []
        # Tables come before their own keys, which would otherwise be overwritten.
        for key, factor, value in sorted(
            [*constants, *((key, *column) for key, column in self.columns.items())],
            key=lambda entry: entry[0].count("."),
        ):
            parts = key.split(".")
            entries.append((parts[0], parts[:-1], parts[-1], factor, value))
        return entries


def _extreme_levels(factor: Factor) -> list[int]:
    if len(factor.columns) > 1 and len(factor) <= _MOST_PROBES // 4:
        return list(range(len(factor)))
    levels: set[int] = set()
    for values in factor.columns.values():
        numbers = [value for value in values if isinstance(value, int | float)]
        if numbers:
            levels |= {values.index(min(numbers)), values.index(max(numbers))}
        if len(numbers) < len(values):
            others = enumerate(values)
            levels |= {*{str(v): at for at, v in others if not isinstance(v, int | float)}.values()}
    return sorted(levels)
