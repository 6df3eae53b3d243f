"""A study's data files: taking them in, showing how each is read, and naming it in the study."""

from __future__ import annotations

import filecmp
import glob
import os
import re
from itertools import count
from pathlib import Path
from secrets import token_hex
from typing import Any

import polars as pl
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response

import sweep
from scenario_gen.readers.keys import Keys
from sweep.app.home import Home
from sweep.app.studies import study_file
from sweep.app.study_text import setting, uses, with_settings
from sweep.app.visit import Visit
from sweep.examples.starter import study_for_prices
from sweep.planning.inspection import Inspection, source_for
from sweep.reporting.charts import TEAL, for_plotly, line
from sweep.study.errors import InputError
from sweep.study.keys import key
from sweep.study.tables.reserve_presets import PRESETS

_DATA = "data"
_CODE = (".py", ".pyc", ".pyw", ".pyz", ".pyd", ".pth", ".so")
_NOT_DATA = (*_CODE, ".toml", ".md", ".html", ".png", ".pdf", ".log")
_ROLES = {
    "prices.day_ahead": "Day-ahead prices",
    "prices.real_time": "Real-time prices",
    **{f"reserves.{name}.prices": f"Reserve prices: {name}" for name in PRESETS},
}
_KEYS = [*(name for name in Keys.model_fields if name != "file"), "file_timezone"]
_MOST_BUCKETS = 2000


async def upload(home: Home, request: Request) -> Response:
    """Keep the request's content in the study's `data` folder. No file is ever replaced."""
    visit = Visit(home, "", request.query_params)
    name = Path(visit["name"])
    if not re.fullmatch(r"[^./\\\x00-\x1f][^/\\\x00-\x1f]{0,149}", visit["name"]):
        raise InputError("give the file a plain name, with no folder and no dot in front")
    if name.suffix.lower() in (*_CODE, ".toml") or name.name == "manifest.json":
        raise InputError("the app takes data files, and never code or settings")
    (folder := home.place(study_file(visit).parent / _DATA)).mkdir(exist_ok=True)
    partial = folder / f".{token_hex(8)}"
    try:
        with partial.open("xb") as file:
            async for chunk in request.stream():
                file.write(chunk)
        if not partial.stat().st_size:
            raise InputError("the file is empty; download it again")
        names = (f"{name.stem} ({n}){name.suffix}" if n > 1 else name for n in count(1))
        for target in (home.place(folder / own) for own in names):
            if not target.exists() or filecmp.cmp(partial, target, shallow=False):
                partial.replace(target)
                break
        return JSONResponse({"file": f"{_DATA}/{target.name}"})
    except ClientDisconnect:
        return Response(status_code=400)
    finally:
        partial.unlink(missing_ok=True)


def cards(visit: Visit) -> Response:
    """Files whose names differ only in a date share a card, which offers them joined."""
    base, groups = study_file(visit).parent, dict[str, list[str]]()
    for file in [*sorted(visit.home.place(base / _DATA).glob("*")), *sorted(base.glob("*"))]:
        if file.is_file() and file.name[0] != "." and file.suffix.lower() not in _NOT_DATA:
            name = file.relative_to(base).as_posix()
            dated = re.sub(
                r"\d{4}([-_.]?\d+)*", lambda own: re.sub(r"\d", "?", own[0]), glob.escape(name)
            )
            groups.setdefault(dated, []).append(name)
    listed = [[pattern, *names] if len(names) > 1 else names for pattern, names in groups.items()]
    return visit.part("cards", groups=listed, roles=_ROLES)


def _answers(visit: Visit) -> dict[str, Any]:
    """The keywords of `inspect`: those on the card, or at first those that the study has."""
    if "timezone" in visit.fields:
        return {name: visit[name] for name in _KEYS if visit[name]}
    own = next(iter(uses(visit["text"], visit["file"]).values()), {})
    known = own | {"file_timezone": own.get("timezone")}
    known["timezone"] = setting(visit["text"], "prices.timezone")
    return {name: known[name] for name in _KEYS if isinstance(known.get(name), str | int)}


def read(visit: Visit) -> Response:
    base, answers, found, problem = study_file(visit).parent, _answers(visit), None, ""
    used = uses(visit["text"], visit["file"])
    if used and not any(issubclass(key(name).table or object, Keys) for name in used):
        return visit.part("notes", lines=[f"The study reads this table as {', '.join(used)}."])
    try:
        found = sweep.inspect(base / visit["file"], **answers)
        question = found.question
    except InputError as error:
        question, problem = error.question, str(error).replace(f"{base}{os.sep}", "")
    fields: dict[str, tuple[str, ...]] = dict.fromkeys(["timezone", *answers], ())
    if found:
        fields |= {"file_timezone": ()} if found.file_timezone else {}
        several = {"column": found.columns, "node": found.nodes}
        fields |= {name: own for name, own in several.items() if len(own) > 1}
    if question:
        fields[question.key] = question.options
    return visit.part(
        "reading",
        found=found,
        problem=problem,
        asked=question and question.key,
        fields=fields,
        answers=answers,
        views=found and [_chart(found)],
    )


def _chart(found: Inspection) -> Any:
    """Each stretch's lowest and highest value and its first gap, so that no spike is smoothed."""
    zone, value = found.timezone or "UTC", pl.col("value")
    stretch = pl.int_range(pl.len()) // (found.steps // _MOST_BUCKETS + 1)
    kept = (value == value.min()) | (value == value.max()) | value.is_null()
    rows = found.frame.filter((kept & value.is_first_distinct()).over(stretch))
    times = rows["time"].dt.convert_time_zone(zone).dt.strftime("%Y-%m-%d %H:%M")
    axes = {"xaxis": {"title": {"text": zone}}, "yaxis": {"title": {"text": found.unit or ""}}}
    return for_plotly({"data": [line(times, rows["value"], found.column, TEAL, 1)], "layout": axes})


def use(visit: Visit) -> Response:
    """The study's text with the file in it. For a study that is empty, the text of `sweep init`."""
    base, answers, text, role = (
        study_file(visit).parent,
        _answers(visit),
        visit["text"],
        visit["role"],
    )
    if role not in _ROLES or (not text.strip() and role != "prices.day_ahead"):
        raise InputError("start with the day-ahead prices")
    if not text.strip():
        return JSONResponse({"text": study_for_prices(base / visit["file"], base, **answers)})
    found = sweep.inspect(base / visit["file"], **answers)
    zone, own_zone = answers.pop("timezone", found.timezone), answers.pop("file_timezone", None)
    changes: dict[str, Any] = {}
    if zone and role == "prices.day_ahead":
        changes["prices.timezone"] = zone
    elif zone != setting(text, "prices.timezone"):  # the study must read it as the card did
        own_zone = found.file_timezone
    source = source_for(visit["file"], **answers, timezone=own_zone)
    changes[role] = source.model_dump(mode="json", exclude_defaults=True)
    if role.startswith("reserves."):
        changes[role.replace(".prices", ".preset")] = role.split(".")[1]
    return JSONResponse({"text": with_settings(text, changes)})
