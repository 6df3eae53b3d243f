"""The manual's tables that are made from the code: `python -m tests.study_reference`."""

import json
from datetime import date, datetime
from inspect import cleandoc
from pathlib import Path
from typing import Literal, get_args, get_origin

from scenario_gen.data_file import DataFile
from solvers.strategies.combinations import REFUSED
from sweep.study.keys import key
from sweep.study.schema import Case
from sweep.study.tables.reserve_presets import PRESETS

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- What follows is written by `python -m tests.study_reference`. -->\n"
KINDS = {str: "text", date: "date", datetime: "date or time"}
NUMBER = "≥0"
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def pages():
    """What each such page should hold."""
    return {
        DOCS / "study.md": _with_keys(DOCS / "study.md"),
        DOCS / "strategies.md": _with_table(DOCS / "strategies.md", "refused", _refused()),
        DOCS / "reserves.md": _with_table(DOCS / "reserves.md", "presets", _presets()),
    }


def _with_table(page, name, rows):
    opening, closing = f"<!-- table: {name} -->\n", "<!-- end of table -->"
    before, rest = page.read_text("utf-8").split(opening)
    header, *body = ("| " + " | ".join(row) + " |\n" for row in rows)
    table = header + "|---" * (header.count("|") - 1) + "|\n" + "".join(body)
    return f"{before}{opening}\n{table}\n{rest[rest.index(closing) :]}"


def _refused():
    yield "With", "A study cannot have", "Because"
    for way, features, reason in REFUSED:
        yield way, ", ".join(features), reason


def _presets():
    yield "`preset`", "Direction", "Block", "Gate", "`sustain_h`", "Other rules", "Holds"
    for name, preset in PRESETS.items():
        rules = dict(preset.rules)
        start = rules.pop("block_start_hour", None)
        block = f"{rules.pop('block_h')} h" + (f" from {start}:00" if start else "")
        usual = rules.pop("direction"), block, rules.pop("gate"), str(rules.pop("sustain_h"))
        others = ", ".join(
            f"`{key}={own}`" for key, own in rules.items() if key != "deployed_price"
        )
        yield f"`{name}`", *usual, others, f"{preset.first}–{preset.last or ''}"


def _with_keys(page):
    sections, pending, seen = [], [*list(Case.model_fields)[1:], "design"], []
    while pending:
        name = pending.pop(0)
        name += ".NAME" if key(name).entries else ""
        model = key(name).table
        parent = next((earlier for earlier in seen if issubclass(model, earlier)), None)
        seen.append(model)
        about = cleandoc(model.__doc__ or "").partition("\n\n")[0].replace("\n", " ")
        if parent:
            about = f"{about} It has the keys of {_kind(parent)}, and these.".strip()
        lines = []
        for own in model.model_fields:
            if parent and own in parent.model_fields:
                continue
            found = key(f"{name}.{own}")
            inner = key(f"{found.name}.NAME") if found.entries else found
            if _nested(inner) and inner.table not in [*seen, *(key(n).table for n in pending)]:
                pending.append(inner.name)
            assert found.field.description, f"{found.name} has no description"
            values = f" ({values})" if (values := _values(found)) else ""
            lines.append(f"- `{own}`{values}: {found.field.description}")
        sections.append(f"## {_title(name)}\n\n{about}".strip() + "\n\n" + "\n".join(lines) + "\n")
    return page.read_text("utf-8").partition(MARK)[0] + MARK + "\n" + "\n".join(sections)


def _nested(found):
    return found.table and not _is_file(found.table)


def _is_file(model):
    """Whether a table is a file's name, and at most its sheet."""
    return issubclass(model, DataFile) and set(model.model_fields) <= {"file", "sheet"}


def _title(name):
    return key(name).table.__name__ if "." in name.removesuffix(".NAME") else f"[{name}]"


def _values(found):
    """The default in bold, and the other values that a key takes, as the page's legend says."""
    default = "required" if found.field.is_required() else _default(found)
    if found.choices:
        kinds = [_spelt(choice) for choice in found.choices]
        kinds += ["[your class](own-code.md)"] * found.takes_own_code
    else:
        kinds = [kind for option in found.options for kind in _kinds(option, found)]
    plain = kinds in ([NUMBER], [_spelt(True), _spelt(False)])
    others = [kind for kind in kinds if kind != default and not (plain and default)]
    return ", ".join([*([f"**{default}**"] if default else []), *others])


def _kinds(option, found):
    if option is type(None):
        return []
    if option is bool or get_origin(option) is Literal:
        return [_spelt(choice) for choice in get_args(option) or (True, False)]
    if option not in (int, float):
        return [_kind(option)]
    bounds = {
        sign: f"{getattr(rule, name):,.10g}"
        for rule in _rules(found.field)
        for name, sign in BOUNDS.items()
        if getattr(rule, name, None) not in (None, 1e9)
    }
    if set(bounds) == {"≥", "≤"} and bounds["≥"][0] != "-":
        span = f"{bounds['≥']}–{bounds['≤']}"
    else:
        span = " ".join(sign + bound for sign, bound in bounds.items())
    if option is int:
        return [f"integer {span}".strip()]
    return [NUMBER if span == "≥0" else span or "any number"]


def _spelt(value):
    whole = isinstance(value, float) and value.is_integer()
    text = json.dumps(int(value) if whole else value, default=str)
    return text if type(value) in (int, float) else f"`{text}`"


def _rules(field):
    """A field's bounds, wherever in its annotation they stand."""
    yield from field.metadata
    options = [field.annotation]
    while options:
        option = options.pop()
        for note in getattr(option, "__metadata__", ()):
            yield from getattr(note, "metadata", [note])
        options += [] if get_origin(option) is tuple else get_args(option)


def _kind(option):
    if get_origin(option) is dict:
        entry = get_args(option)[1]
        return "named values" if get_args(entry) else f"one {_kind(entry)} for each name"
    if get_origin(option) is tuple:
        return "list"
    if option in KINDS:
        return KINDS[option]
    if _is_file(option):
        return "file or workbook" if "sheet" in option.model_fields else "file"
    return f"[{option.__name__}](#{option.__name__.lower()})"


def _default(found):
    return "" if found.default in (None, {}, ()) else _spelt(found.default)


if __name__ == "__main__":
    for file, text in pages().items():
        file.write_text(text, "utf-8")
