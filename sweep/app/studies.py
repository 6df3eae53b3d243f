"""Making a study, editing it, checking it and starting it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any
from zoneinfo import available_timezones

from starlette.responses import JSONResponse, Response

import sweep
from clusters.cpus import available_cpus
from scenario_gen.readers.text import decode
from sweep.app import launch
from sweep.app.home import check_solver, is_study
from sweep.app.study_text import parsed, place_of, setting, typed, with_settings
from sweep.app.visit import SOLVING, Visit
from sweep.examples import FOLDER, catalogue
from sweep.launch.progress import duration
from sweep.planning.check import checked_project
from sweep.reporting.wording import count as counted
from sweep.runs.exporting import replacing
from sweep.runs.folder import checksum
from sweep.study.errors import InputError, as_input_error
from sweep.study.keys import key
from sweep.study.load import load_study

_FORM = {
    "Market": {
        "prices.timezone": "Clock",
        "prices.currency": "Currency",
        "strategy.name": "Strategy",
        "forecast.method": "Forecast",
    },
    "Sizes": {
        "storage.power_mw": "Power (MW)",
        "storage.duration_h": "Duration (h)",
        "storage.round_trip_efficiency": "Round-trip efficiency",
    },
    "Costs": {
        "finance.energy_cost_per_kwh": "Energy cost per kWh",
        "finance.power_cost_per_kw": "Power cost per kW",
        "finance.fixed_om_per_kw_year": "Upkeep per kW a year",
        "finance.discount_rate": "Discount rate",
    },
    "Years": {
        "prices.start": "First day of prices",
        "prices.end": "Last day of prices",
        "finance.life_years": "Life (years)",
        "scenarios.paths": "Price paths",
    },
}
_FIELDS = [name for group in _FORM.values() for name in group]
_EXAMPLES = {name: title for name, title in catalogue().items() if not (FOLDER / name).is_dir()}
"""One with a folder of its own brings Python code."""
_MOST_PROBLEMS = 8


def new(visit: Visit) -> Response:
    names = (f"study-{number}" for number in count(1))
    name = next(own for own in names if not (visit.home.root / own).exists())
    return visit.html("new", name=name, examples=_EXAMPLES)


def create(visit: Visit) -> Response:
    if not re.fullmatch(r"\w[\w .-]{0,79}", name := visit["name"].strip()):
        raise InputError("give the study a name of letters, digits, spaces, dots and hyphens")
    if (folder := visit.home.place(name)).exists():
        raise InputError(f"{name} exists already; give another name")
    if visit["example"] in _EXAMPLES:
        sweep.init(visit["example"], folder)
    elif visit["example"]:
        raise InputError(f"the app has no example {visit['example']!r}")
    else:
        folder.mkdir()
        (folder / "study.toml").touch()
    return visit.go("/study", study=f"{name}/study.toml")


def study_file(visit: Visit) -> Path:
    if not is_study(file := visit.home.place(visit["study"])):
        raise InputError(f"{visit['study']} is not a study file")
    return file


def page(visit: Visit) -> Response:
    content = (file := study_file(visit)).read_bytes()
    lists = {name: key(name).choices for name in _FIELDS if key(name).choices}
    return visit.html(
        "study",
        name=visit.home.name(file),
        text=decode(content),
        version=checksum(content),
        form=_FORM,
        defaults={name: typed(key(name).default) for name in _FIELDS},
        lists=lists | {"prices.timezone": sorted(available_timezones())},
    )


def _key_of(field: str, text: str) -> str:
    """A `[lifetime]` may state the life itself."""
    own = field == "finance.life_years" and setting(text, "lifetime.years") is not None
    return "lifetime.years" if own else field


def edit(visit: Visit) -> Response:
    """The text with one field of the form changed, if one is given, and what the form shows."""
    text = visit["text"]
    if visit["key"] in _FIELDS:
        text = with_settings(text, {_key_of(visit["key"], text): parsed(visit["value"])})
    fields = {name: typed(setting(text, _key_of(name, text))) for name in _FIELDS}
    return JSONResponse({"text": text, "fields": fields})


def check(visit: Visit) -> Response:
    """The text's problems with their places; or if `closely`, and it has none, its estimate."""
    file, text, found = study_file(visit), visit["text"], None
    if not text.strip():
        return JSONResponse({"problems": [], "summary": "Add a file of day-ahead prices."})
    if not (problems := _problems(file, text)) and visit["closely"]:
        with _draft(file, text) as draft, SOLVING:
            try:
                found, searches = sweep.check(draft), load_study(draft).has_goal
            except InputError as error:
                problems = [_placed(error, draft, text)]
    if found is None:
        return JSONResponse({"problems": problems})
    cores = visit.home.workers or available_cpus()
    summary = (
        f"{counted(found.cases, 'case')} on the prices of {found.start} to "
        f"{found.end}. The {'first round' if searches else 'run'} takes roughly "
        f"{duration(found.seconds(cores))}."
    )
    return JSONResponse({"problems": [], "summary": summary, "notes": found.notes})


def _problems(file: Path, text: str) -> list[dict[str, Any]]:
    """Loading stops at the first fault, so each bad key is left out in turn to find the next."""
    problems: list[dict[str, Any]] = []
    lines = text.split("\n")
    for _ in range(_MOST_PROBLEMS):
        with _draft(file, "\n".join(lines)) as draft:
            try:
                check_solver(load_study(draft))
                break
            except InputError as error:
                own = _placed(error, draft, "\n".join(lines))
        alone = own["key"] and own["message"].startswith(f"{own['key']} is ")
        if alone or not problems:
            problems.append(own)
        if not alone or "=" not in lines[own["line"]]:
            break
        lines[own["line"]] = ""
    return problems


def _placed(error: InputError, draft: Path, text: str) -> dict[str, Any]:
    message = str(error).replace(f"{draft.name}: ", "").replace(f"{draft.parent}/", "")
    name, line = place_of(message, text)
    field = next((own for own in _FIELDS if _key_of(own, text) in (name, message.split()[0])), None)
    return {"message": message, "key": name, "line": line, "field": field}


@contextmanager
def _draft(file: Path, text: str) -> Iterator[Path]:
    """Unsaved text as a hidden file beside the study, where the names of its data files hold."""
    with NamedTemporaryFile(dir=file.parent, prefix=".draft-", suffix=".toml") as draft:
        draft.write(text.encode())
        draft.flush()
        yield Path(draft.name)


def save(visit: Visit) -> Response:
    """Write the study, and if `run` is given, start it."""
    file, text = study_file(visit), visit["text"]
    content = file.read_bytes()
    if decode(content).replace("\r\n", "\n") != text:
        if checksum(content) != visit["version"]:
            raise InputError(
                f"{file.name} was changed elsewhere since this page opened, so it was not saved; "
                "copy your text and reload the page"
            )
        with replacing(file) as temporary:
            temporary.write_bytes(content := text.encode())
    answer = {"version": checksum(content)}
    if visit["run"]:
        try:
            with as_input_error():
                check_solver(study := load_study(file))
                checked_project(study, file.parent)
                folder = visit.home.place(file.parent / "runs" / file.stem)
                launch.start(visit.home, folder, file)
            answer["go"] = visit.url("/run", run=visit.home.name(folder))
        except InputError as error:
            answer["problem"] = f"It is saved, but cannot run: {error}"
    return JSONResponse(answer)
