"""A run's axes in words. Axes that move together count as one, whose values are combinations."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from sweep.analysis.figures import is_money, is_rate
from sweep.analysis.levels import factors_of, move_together
from sweep.reporting.vocabulary import key_name, key_unit, phrase, value_text
from sweep.reporting.wording import capital, clipped, listed, name_of, setting, with_currency
from sweep.runs.run import Run
from sweep.study.kinds import assumed_axes

Group = tuple[str, ...]
_PLACES = (".node", ".column")
_MOST_NAMED, _LONGEST = 3, 44
_CONDITION = re.compile(r"\s*([\w.]+)\s*(<=|>=|!=|==?|<|>)(.+)", re.DOTALL)
_RELATIONS = {"<=": "≤", ">=": "≥", "!=": "≠", "==": "="}


class Axes:
    def __init__(self, run: Run, currency: str) -> None:
        self._run, self.keys, self._currency = run, run.study.axes, currency

    @cached_property
    def shown(self) -> list[str]:
        """The axes, without those that only repeat another, as a site's several series do."""
        return [axis for axis in self.keys if self._repeats.get(axis, axis) == axis]

    @cached_property
    def site(self) -> str | None:
        """The axis that chooses where the plant stands."""
        assumed = assumed_axes(self._run.study)
        places = (axis for axis in self.shown if self.keys[axis].endswith(_PLACES))
        return next((axis for axis in places if axis not in assumed), None)

    @property
    def site_axes(self) -> list[str]:
        return [axis for axis, first in self._repeats.items() if first == self.site]

    def name(self, *axes: str) -> str:
        """Within a sentence, such as "strategy and regulation offered"."""
        names = [self._name(axis) for axis in axes]
        if len(names) > _MOST_NAMED:
            names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more"]
        return listed(names)

    def heading(self, axis: str) -> str:
        """Over bare numbers, and so with their unit."""
        unit = key_unit(self.keys[axis], self._currency)
        return capital(self.name(axis)) + f" ({unit})" * bool(unit)

    def value(self, axis: str, value: Any, digits: int = 6) -> str:
        return value_text(self.keys[axis], value, self._currency, digits)

    def combination(self, row: Mapping[str, Any], axes: Sequence[str]) -> str:
        """Such as "quantity bids · with regulation · 2 h"."""
        phrases = (
            phrase(self.keys[axis], row[axis], self._currency)
            for axis in axes
            if axis in self.shown
        )
        return " · ".join(clipped(text, _LONGEST) for text in dict.fromkeys(phrases))

    def described(self, row: Mapping[str, Any], axes: Sequence[str]) -> str:
        """To follow "with" in a sentence, such as "regulation and duration 2 h"."""
        texts = [
            self.combination(row, [axis]).removeprefix("with ")
            if isinstance(row[axis], bool) or self.keys[axis] == "strategy.name"
            else f"{self.name(axis)} {clipped(self.value(axis, row[axis], 4), _LONGEST)}"
            for axis in axes
            if axis in self.shown
        ]
        return listed(texts)

    def level(self, values: Mapping[str, Any]) -> str:
        """The value of one axis, or the combination of several."""
        if len(values) > 1:
            return self.combination(values, list(values)[: _MOST_NAMED + 1])
        return self.value(*next(iter(values.items())))

    def group_level(self, values: Mapping[str, Any]) -> str:
        """`level`, where one axis's value also names those of the axes that move with it."""
        axis, value = next(iter(values.items()))
        factor = self._together.get(axis, {})
        if len(values) == 1 and list(factor.get(axis, ())).count(value) == 1:
            at = list(factor[axis]).index(value)
            values = {name: own[at] for name, own in factor.items()}
        return self.level(values)

    def group(self, axis: str) -> Group:
        """The axis, with those that move together with it."""
        axis = self._repeats.get(axis, axis)
        return tuple(self._together.get(axis, [axis]))

    def column_name(self, column: str) -> str:
        """An axis or a figure."""
        return self.name(column) if column in self.keys else name_of(column)

    def condition(self, text: str) -> str:
        """Such as "chance of loss ≤ 10%", for `loss_chance <= 0.1`."""
        if (parts := _CONDITION.fullmatch(text)) is None:
            return text
        column, relation, values = parts.groups()
        column = next((axis for axis, key in self.keys.items() if key == column), column)
        words = [self._bound(column, value.strip(" '\"")) for value in values.split(",")]
        return (
            f"{self.column_name(column)} {_RELATIONS.get(relation, relation)} {listed(words, 'or')}"
        )

    def _bound(self, column: str, text: str) -> str:
        try:
            number = float(text)
        except ValueError:
            flag = {"true": True, "false": False}.get(text.lower(), text)
            return self.value(column, flag) if column in self.keys else text
        if column in self.keys:
            return self.value(column, number)
        if is_rate(column):
            return f"{setting(100 * number)}%"
        return with_currency(setting(number, 10), self._currency * is_money(column))

    @cached_property
    def _repeats(self) -> dict[str, str]:
        """For each axis of places, the first of its factor that it follows one for one."""
        found = {}
        for factor in factors_of(self._run):
            places = {a: own for a, own in factor.items() if self.keys[a].endswith(_PLACES)}
            for axis, own in places.items():
                found[axis] = next(a for a, first in places.items() if _follows(own, first))
        return found

    @cached_property
    def _together(self) -> dict[str, dict[str, Sequence[Any]]]:
        shown = ({a: v for a, v in own.items() if a in self.shown} for own in factors_of(self._run))
        return {axis: own for own in shown if move_together(self._run, own) for axis in own}

    def _name(self, axis: str) -> str:
        if axis == self.site:
            return "site"
        dotted = self.keys[axis]
        name = key_name(dotted)
        shared = sum(key_name(other) == name for other in self.keys.values()) > 1
        return f"{dotted.partition('.')[0].replace('_', ' ')} {name}" if shared else name


def _follows(values: Sequence[Any], first: Sequence[Any]) -> bool:
    return len(set(zip(values, first, strict=True))) == len(set(first)) == len(set(values))
