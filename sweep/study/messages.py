"""Turning pydantic's findings into messages that say what is wrong and what to do."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

_BOUNDS = {
    "less_than_equal": "at most",
    "less_than": "below",
    "greater_than_equal": "at least",
    "greater_than": "above",
}
_KINDS = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "string_type": "text in quotes",
    "bool": "true or false",
    "date": "a date such as 2024-01-31",
    "datetime": "a date or time such as 2024-01-31 or 2024-01-31T13:00:00",
    "dict": "a table",
    "tuple": "a list",
    "model": 'a table such as { file = "prices.csv" }',
}


def shown(value: Any, longest: int | None = 80) -> str:
    """A value much as a study file spells it."""
    text = json.dumps(value, default=str, ensure_ascii=False)
    return text if longest is None or len(text) <= longest else f"{text[: longest - 3]}..."


def explain(name: str, value: Any, problems: Sequence[Mapping[str, Any]]) -> str:
    """The message for one bad value. A key with several types has a problem for each."""
    wanted = dict.fromkeys(_wanted(value, problem) for problem in problems)
    return f"{name} is {shown(value)}; give {' or '.join(wanted)}"


def explain_table(error: ValidationError, table: str = "") -> str:
    """The message for a missing key, or for keys that contradict each other."""
    problem = error.errors()[0]
    name = ".".join(str(part) for part in (table, *problem["loc"]) if part != "")
    if problem["type"] == "missing":
        return f"{name} is missing; add it" if "." in name else f"the table [{name}] is missing"
    if problem["type"] == "value_error":
        return f"{f'in [{name}], ' if name else ''}{problem['ctx']['error']}"
    return explain(name, problem["input"], [problem])


def _wanted(value: Any, problem: Mapping[str, Any]) -> str:
    kind, context = problem["type"], problem.get("ctx", {})
    if kind in _BOUNDS:
        (bound,) = context.values()
        if kind.startswith("less") and bound == 1 and isinstance(value, int | float):
            return f"a fraction, such as {value / 100 if 2 <= value <= 100 else 0.9:g}"
        return f"a value {_BOUNDS[kind]} {bound:,.15g}"
    if kind == "string_too_long":
        return f"at most {context['max_length']} characters"
    if kind == "string_too_short":
        return "text that is not empty"
    if kind == "value_error":
        return f"another value ({context['error']})"
    if kind == "literal_error":
        return str(context["expected"]).replace("'", '"')
    if kind in ("missing", "extra_forbidden"):
        return f"it {'with' if kind == 'missing' else 'without'} {problem['loc'][-1]}"
    known = _KINDS.get(kind) or _KINDS.get(kind.partition("_")[0])
    return known or f"another value ({problem['msg']})"
