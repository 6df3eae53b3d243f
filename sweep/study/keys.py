"""Looking dotted keys up in the schema, and checking values against them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, cached_property
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from scenario_gen.own_code import is_own_code
from sweep.study.design import Design
from sweep.study.errors import InputError
from sweep.study.messages import explain, shown
from sweep.study.schema import Case


@dataclass(frozen=True, eq=False)
class Key:
    name: str
    field: FieldInfo

    @cached_property
    def options(self) -> tuple[Any, ...]:
        """The types that its value may have."""
        return tuple(_options(self.field.annotation))

    @cached_property
    def table(self) -> type[BaseModel] | None:
        """The model of its value, if that is a table of further keys."""
        models = (o for o in self.options if isinstance(o, type) and issubclass(o, BaseModel))
        return next(models, None)

    @cached_property
    def entries(self) -> Any:
        """The type of its entries, if it is a table whose keys the user names."""
        return next((get_args(o)[1] for o in self.options if get_origin(o) is dict), None)

    @cached_property
    def list_depth(self) -> int:
        """How deeply one value may nest lists. Only a deeper list is an axis."""
        return _list_depth(self.field.annotation)

    def lists_words(self, value: Any) -> bool:
        """Whether `value` is an axis of the words that a key takes instead of a list of numbers."""
        has_words = any(get_origin(option) is Literal for option in self.options)
        return has_words and isinstance(value, list) and any(isinstance(v, str) for v in value)

    @property
    def default(self) -> Any:
        plain = not self.field.is_required() and self.field.default_factory is None
        return self.field.default if plain else None

    @property
    def choices(self) -> Sequence[str] | None:
        extra: Any = self.field.json_schema_extra
        return extra.get("enum") if isinstance(extra, dict) else None

    @property
    def takes_own_code(self) -> bool:
        """Whether it may name a class of the user's, beside its `choices`."""
        extra: Any = self.field.json_schema_extra
        return isinstance(extra, dict) and "own_code" in extra

    def checked(self, values: Sequence[Any]) -> list[Any]:
        """The values in their one JSON form, or an `InputError` that names a bad one."""
        if bool not in self.options and bool in set(map(type, values)):
            raise InputError(f"{self.name} is not a true-or-false setting; give it a value")
        if self.choices is not None:
            for value in values:
                if value not in self.choices and not (self.takes_own_code and is_own_code(value)):
                    close = get_close_matches(str(value), self.choices, 1)
                    hint = f"did you mean {shown(close[0])}? The choices are" if close else "give"
                    options = ", ".join(self.choices)
                    options += ', or your own class, as "mine.py:Name"' * self.takes_own_code
                    raise InputError(f"{self.name} is {shown(value)}; {hint} one of: {options}")
        try:
            parsed = self._adapter.validate_python(values)
        except ValidationError as error:
            problems = error.errors()
            first = problems[0]["loc"][0]
            own = [problem for problem in problems if problem["loc"][0] == first]
            raise InputError(explain(self.name, values[int(first)], own)) from None
        return self._adapter.dump_python(parsed, mode="json", exclude_unset=True)

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        kind: Any = self.field.annotation
        if self.field.metadata:
            kind = Annotated[kind, *self.field.metadata]
        return TypeAdapter(list[kind], config=ConfigDict(allow_inf_nan=False))


@cache
def key(name: str) -> Key:
    """The key of that dotted name, or an `InputError` that suggests the nearest."""
    parent_name, _, last = name.rpartition(".")
    if not parent_name:
        fields = {**Case.model_fields, "design": FieldInfo.from_annotation(Design)}
    elif (parent := key(parent_name)).entries:
        return Key(name, FieldInfo.from_annotation(parent.entries))
    elif parent.table:
        fields = parent.table.model_fields
    else:
        raise InputError(f"{name} is not a known key: {parent_name} takes a value, not a table")
    if last not in fields:
        raise InputError(f"{name} is not a known key; {_nearest(last, parent_name, fields)}")
    return Key(name, fields[last])


def full_name(name: str) -> str:
    """The dotted name of a key that may be given bare, or under its column's name."""
    if "." in name or name == "seed":
        return key(name).name
    matches = [
        dotted for dotted in table_keys() if name in (dotted.partition(".")[2], column_name(dotted))
    ]
    # A life takes these from `[finance]` too, so the bare name serves with or without one.
    if f"finance.{name}" in matches and f"lifetime.{name}" in matches:
        matches.remove(f"lifetime.{name}")
    if len(matches) > 1:
        raise InputError(f"{name} could be {' or '.join(matches)}; give the one you mean")
    return matches[0] if matches else key(name).name


def column_name(name: str) -> str:
    """An axis's column: its key, except that `method` and `name` take their table's name."""
    table, _, rest = name.partition(".")
    if name == "lifetime.years":  # `years` is a column of the results
        return "lifetime_years"
    return table if rest in ("", "method", "name") else rest.replace(".", "_")


def table_keys() -> list[str]:
    """The dotted names of every top-level table's keys."""
    tables = {name: key(name).table for name in Case.model_fields}
    return [
        f"{name}.{own}" for name, table in tables.items() if table for own in table.model_fields
    ]


def _nearest(name: str, parent: str, fields: Mapping[str, Any]) -> str:
    elsewhere = [dotted for dotted in table_keys() if dotted.partition(".")[2] == name]
    if elsewhere:
        return "it belongs in " + " or ".join(f"[{k.partition('.')[0]}]" for k in elsewhere)
    close = get_close_matches(name.lower(), fields, 1) or [f for f in fields if name.lower() in f]
    if close:
        return f"did you mean {parent}{'.' if parent else ''}{close[0]}?"
    return f"the keys here are: {', '.join(fields)}"


def _options(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _options(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _options(member)
    else:
        yield annotation


def _list_depth(annotation: Any) -> int:
    tuples = (option for option in _options(annotation) if get_origin(option) is tuple)
    return max((1 + _list_depth(get_args(option)[0]) for option in tuples), default=0)
