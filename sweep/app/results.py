"""A run's results: the report, and what they come to under other finance inputs."""

from __future__ import annotations

import shutil
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

from starlette.background import BackgroundTask
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response

import sweep
from sweep.app.home import Home, check_solver
from sweep.app.live import study_of
from sweep.app.ranking import Ranking
from sweep.app.study_text import parsed, typed
from sweep.app.visit import SOLVING, Visit
from sweep.reporting.wording import setting
from sweep.runs.earlier import EARLIER
from sweep.runs.run import Run
from sweep.runs.tables import tables_of
from sweep.runs.valuation import repriced, solved_keys
from sweep.search.answer import answer
from sweep.study.errors import InputError

_PANEL = {
    "Costs": {
        "energy_cost_per_kwh": "Energy cost per kWh",
        "power_cost_per_kw": "Power cost per kW",
        "fixed_investment": "Fixed investment",
        "fixed_om_per_kw_year": "Upkeep per kW a year",
    },
    "Toll": {
        "toll_per_kw_year": "Toll per kW a year",
        "toll_share": "Share tolled",
        "toll_years": "Toll term (years)",
        "floor_per_kw_year": "Floor per kW a year",
    },
    "Debt": {
        "debt_share": "Share borrowed",
        "debt_rate": "Interest rate",
        "debt_years": "Loan term (years)",
        "debt_cover_target": "Debt cover target",
    },
    "Rates": {
        "discount_rate": "Discount rate",
        "tax_rate": "Tax rate",
        "capture_share": "Share of profit captured",
        "life_years": "Life (years)",
    },
}
_ONLY_TRIED = (
    "Only the choices that the run tried are ranked, on all their paths. For a search under these "
    "inputs, put them in the study and run it again."
)
_INPUTS = {name: text for group in _PANEL.values() for name, text in group.items()}


def _opened(visit: Visit) -> Run:
    folder = visit.home.place(visit["run"])
    return _kept(visit.home, folder, folder.stat().st_mtime_ns)


@lru_cache(8)
def _kept(home: Home, folder: Path, _version: int) -> Run:
    if not (run := home.run(folder)).ledger.finished_rows:
        raise InputError(f"{home.name(folder)} has no finished case yet")
    run.ledger.totals(run.ledger.units.key[:0])  # read ahead of the first change
    return run


def _changes(visit: Visit, run: Run) -> dict[str, Any]:
    """The inputs that differ from the study's. A blank leaves one as it is."""
    given = {name: parsed(visit[name]) for name in _INPUTS if visit[name].strip()}
    if several := [name for name, value in given.items() if not isinstance(value, int | float)]:
        raise InputError(f"finance.{several[0]} is {visit[several[0]]}; give one number")
    return {name: own for name, own in given.items() if [own] != _values(run, name)}


def _values(run: Run, name: str) -> list[Any]:
    return list(dict.fromkeys(run.study.values(f"finance.{name}")))


def _priced(visit: Visit) -> Run:
    run = _opened(visit)
    changes = _changes(visit, run)
    run = _repriced(run, *changes.items()) if changes else run
    asked = "equity_irr" in visit["by"] + visit["figure"]
    if asked and "equity_irr_mean" not in run.scan("summary").collect_schema():
        raise InputError("equity IRR needs a loan; give the share borrowed")
    return run


@lru_cache(4)
def _repriced(run: Run, *changes: tuple[str, Any]) -> Run:
    return repriced(run, dict(changes))


def page(visit: Visit) -> Response:
    run = _opened(visit)
    fields = {}
    for name in _INPUTS.keys() - solved_keys(run.study):
        values = _values(run, name)
        many = f"{len(values):,} values" if len(values) > 3 else typed(values)
        fields[name] = ("", many) if len(values) > 1 else (typed(values), "")
    return visit.html(
        "results",
        name=visit["run"],
        study=study_of(visit.home, run.path),
        earlier=any(run.path.glob(f"{EARLIER}/*/summary.parquet")),
        panel=_PANEL,
        fields=fields,
        tables=tables_of(run.study),
    )


def price(visit: Visit) -> Response:
    run, priced = _opened(visit), _priced(visit)
    ranking, changes = Ranking.of(priced, visit["by"] or None, top=8), _changes(visit, run)
    before = _as_run(run, visit["by"]) if changes else None
    return visit.part(
        "priced",
        ranking=ranking,
        before=before,
        changed=len(changes),
        said=[_ONLY_TRIED] if changes and run.study.has_goal else list(answer(priced)),
    )


@lru_cache(8)
def _as_run(run: Run, by: str) -> Ranking | None:
    """None if the run as it was solved has no such figure."""
    try:
        return Ranking.of(run, by or None, top=1)
    except InputError:
        return None


def seek(visit: Visit) -> Response:
    """For the best choice under the panel's inputs."""
    run, name, figure = _priced(visit), visit["key"], visit["figure"]
    ranking, target = Ranking.of(run, visit["by"] or None, top=1), parsed(visit["target"])
    best = ranking.best
    try:
        value = sweep.seek(run, name, figure, target, best["case_id"])
    except InputError as error:  # the panel has no range to look in
        raise InputError(str(error).partition(". Give the range")[0]) from None
    middle = ", on its middle assumptions" * (best["cases"] > 1)
    found = f"{_INPUTS.get(name, name)}: {setting(value)}"
    return JSONResponse({"text": f"{found}, for {ranking.names[0]}{middle}."})


def report(visit: Visit) -> Response:
    """The report allows its own scripts alone, so the app's rule on scripts gives way to it."""
    policy = {"content-security-policy": "frame-ancestors 'self'"}
    return HTMLResponse(_report(_priced(visit)), headers=policy)


@lru_cache(4)
def _report(run: Run) -> bytes:
    check_solver(run.study)
    with TemporaryDirectory(prefix="sweep-") as scratch, SOLVING:
        return sweep.report(run, Path(scratch, "report.html")).read_bytes()


def download(visit: Visit) -> Response:
    run, name = _priced(visit), visit["file"]
    tables = (f"{own}.{kind}" for own in tables_of(run.study) for kind in ("csv", "parquet"))
    if name not in ("workbook.xlsx", "report.html", *tables):
        raise InputError(f"there is no download {name!r}")
    file = Path(mkdtemp(prefix="sweep-"), name)
    try:
        if name == "report.html":
            file.write_bytes(_report(run))
        elif name == "workbook.xlsx":
            sweep.workbook(run, file, Ranking.of(run, visit["by"] or None, top=1).best["case_id"])
        else:
            sweep.export(run.scan(file.stem), file)
    except BaseException:
        shutil.rmtree(file.parent)
        raise
    return FileResponse(file, filename=name, background=BackgroundTask(shutil.rmtree, file.parent))
