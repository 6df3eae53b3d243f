"""The table in a JSON document, wherever and however an API nests it.

A table is a list of records, a list of lists, parallel lists of values, or values keyed by time.
Where a document holds several, the longest that has dates is the one meant.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from scenario_gen.errors import DataError
from scenario_gen.readers.dates import DATE
from scenario_gen.readers.names import quoted

Row = dict[str, Any]
_TIME = re.compile(DATE + r"|^\d{10}(\d{3})?$")
_VALUE = "value"
"""The name of a bare value, until the key of its list names it."""


def json_table(text: str) -> tuple[list[Row], tuple[str, ...]]:
    """The rows, and what the rest of the document says, as a title would."""
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in text.splitlines() if line.strip()]
        rows, titles = _rows(document), tuple(_titles(document))
    except (ValueError, RecursionError) as error:
        raise DataError(f"it is not valid JSON ({error}); download it again") from None
    if not any(rows):
        raise DataError(f"it is JSON that holds no table: {quoted(text.strip())}")
    return rows, titles


def _rows(value: Any) -> list[Row]:
    if isinstance(value, list):
        return [row for item in value for row in _item(item)]
    if not isinstance(value, dict) or not value:
        return []
    if all(_TIME.match(key) for key in value):
        return [{"time": key} | row for key, item in value.items() for row in _item(item)]
    if all(key.isdigit() for key in value):
        return _rows(list(value.values()))
    tables = {key: _rows(inner) for key, inner in value.items()}
    key = max(tables, key=lambda key: (_is_dated(tables[key]), len(tables[key])))
    if not (rows := tables[key]):
        return []
    beside = {name: table for name, table in tables.items() if name != key and table}
    if not isinstance(value[key], dict) or _is_bare(rows):
        rows = _renamed(rows, {_VALUE: key}) if _is_bare(rows) else rows
        for name, table in beside.items():
            if _is_bare(table) and len(table) == len(rows):
                rows = [a | b for a, b in zip(rows, _renamed(table, {_VALUE: name}), strict=True)]
            elif "column 1" in table[0] and len(table) == len(rows):
                rows = [a | b for a, b in zip(rows, table, strict=True)]
    for name, table in beside.items():
        if name in ("fields", "columns"):  # the headings of a list of lists
            headings = [str(row.get("name", row.get(_VALUE))) for row in table]
            rows = _renamed(rows, {f"column {i + 1}": own for i, own in enumerate(headings)})
    return rows


def _item(item: Any) -> list[Row]:
    """One entry of a list: a row, or a table of its own, such as one area's."""
    if isinstance(item, list):
        return [{f"column {i + 1}": cell for i, cell in enumerate(item)}]
    if not isinstance(item, dict):
        return [{_VALUE: item}]
    row = dict(_cells(item))
    if any(isinstance(cell, dict | list) for cell in item.values()):
        inner = _rows(item)
        if _is_dated(inner):
            about = {name: cell for name, cell in row.items() if isinstance(cell, str)}
            return [about | own for own in inner]
    return [row]


def _cells(record: Row, within: str = "") -> Iterator[tuple[str, Any]]:
    for key, cell in record.items():
        if isinstance(cell, dict):
            yield from _cells(cell, key)
        elif not isinstance(cell, list):
            yield f"{key} ({within})" if within else key, cell


def _is_dated(rows: list[Row]) -> bool:
    return bool(rows) and any(_TIME.match(str(cell)) for cell in rows[0].values())


def _is_bare(rows: list[Row]) -> bool:
    return rows[0].keys() - {"time"} == {_VALUE}


def _renamed(rows: list[Row], names: dict[str, str]) -> list[Row]:
    return [{names.get(name, name): cell for name, cell in row.items()} for row in rows]


def _titles(value: Any, within: str = "") -> Iterator[str]:
    if not isinstance(value, dict) or all(_TIME.match(key) or key.isdigit() for key in value):
        return
    if isinstance(offset_s := value.get("utc_offset_seconds"), int):  # it holds for every row
        hours, minutes = divmod(abs(offset_s) // 60, 60)
        yield f"UTC{'-' if offset_s < 0 else '+'}{hours:02}{minutes:02}"
    for key, inner in value.items():
        if isinstance(inner, str):
            yield f"{key} in {inner}" if "unit" in within.lower() else f"{key}: {inner}"
        yield from _titles(inner, key)
