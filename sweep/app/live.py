"""Following a run, whoever started it."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from starlette.responses import Response

from scenario_gen.fence import check_code_allowed
from sweep.app import launch
from sweep.app.home import Home, check_solver, is_study
from sweep.app.ranking import Ranking, state
from sweep.app.visit import Visit
from sweep.launch.progress import STAGE
from sweep.runs.folder import Folder
from sweep.search.answer import answer
from sweep.study.errors import InputError


def page(visit: Visit) -> Response:
    folder = visit.home.place(visit["run"])
    return visit.html("live", name=visit.home.name(folder), study=study_of(visit.home, folder))


def study_of(home: Home, folder: Path) -> str | None:
    """The study file whose own run folder this is."""
    file = folder.parent.parent / f"{folder.name}.toml"
    within = folder.parent.name == "runs" and file.is_relative_to(home.root)
    return home.name(file) if within and is_study(file) else None


def progress(visit: Visit) -> Response:
    folder = visit.home.place(visit["run"])
    running = launch.is_running(folder)  # asked first, so that a run that ends now is not "stopped"
    problem = "" if running else launch.failure(visit.home, folder)
    try:
        run = visit.home.run(folder)
    except InputError as error:
        status, now = None, "starting" if running else "failed"
        problem = "" if running else problem or str(error)
    else:
        status = run.status()
        now = "running" if running else state(run, status)
    stage = Folder(folder).read_json(STAGE) if status and status.running else None
    shown = {"state": now, "status": status, "stage": stage, "problem": problem}
    return visit.part("progress", name=visit["run"], **shown)


def ranking(visit: Visit) -> Response:
    running, found, caveats = launch.is_running(visit.home.place(visit["run"])), None, []
    with suppress(InputError):  # the progress says what is wrong
        if (run := visit.home.run(visit["run"])).ledger.finished_rows:
            found, caveats = Ranking.of(run), [*answer(run), *run.caveats()]
    return visit.part("so_far", ranking=found, caveats=caveats, running=running)


def stop(visit: Visit) -> Response:
    launch.stop(visit.home.place(visit["run"]))
    return Response(status_code=204)


def resume(visit: Visit) -> Response:
    run = visit.home.run(visit["run"])
    check_solver(run.study)
    for data in run.record.data:
        for name in data.get("code", {}):
            check_code_allowed(name)
    launch.start(visit.home, run.path)
    return visit.go("/run", run=visit["run"])
