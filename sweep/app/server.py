"""Starting the app, and which function answers each address."""

from __future__ import annotations

import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from functools import partial
from importlib.resources import files as package_files
from pathlib import Path
from secrets import token_urlsafe
from urllib.parse import parse_qsl

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route

from scenario_gen.fence import fenced
from sweep.app import files, live, results, runs, studies
from sweep.app.guard import Guard
from sweep.app.home import Home
from sweep.app.visit import Visit
from sweep.study.errors import InputError, RunError, as_input_error, as_memory_error

_PAGES: dict[str, Callable[[Visit], Response]] = {
    "GET /": runs.page,
    "GET /runs/outcome": runs.outcome,
    "GET /bridge": runs.bridge,
    "GET /new": studies.new,
    "POST /new": studies.create,
    "GET /study": studies.page,
    "POST /study/edit": studies.edit,
    "POST /study/check": studies.check,
    "POST /study/save": studies.save,
    "GET /files": files.cards,
    "POST /files/read": files.read,
    "POST /files/use": files.use,
    "GET /run": live.page,
    "GET /run/progress": live.progress,
    "GET /run/ranking": live.ranking,
    "POST /run/stop": live.stop,
    "POST /run/resume": live.resume,
    "GET /results": results.page,
    "POST /results/price": results.price,
    "POST /results/seek": results.seek,
    "GET /results/report": results.report,
    "GET /results/download": results.download,
}
_HERE = Path(__file__).parent
_STATIC = (
    *(_HERE / "static").iterdir(),
    _HERE.parent / "reporting/charts.js",
    Path(str(package_files("plotly") / "package_data/plotly.min.js")),
)


def serve(folder: Path, port: int, browse: bool, workers: int | None) -> None:
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}; give 1 or more")
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; give one for the studies and runs")
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"cannot use port {port}: {error.strerror}; leave out --port") from None
    home, token = Home(folder.resolve(), workers), token_urlsafe(24)
    address = f"http://127.0.0.1:{listener.getsockname()[1]}/?token={token}"
    print(address, flush=True)
    print(f"Serving {home.root}. Ctrl-C ends the app, and runs carry on.", file=sys.stderr)
    if browse:  # a browser in the terminal would not return
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    config = uvicorn.Config(
        application(home, token),
        log_level="warning",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    uvicorn.Server(config).run([listener])


def application(home: Home, token: str) -> Guard:
    async def answer(page: Callable[[Visit], Response], request: Request) -> Response:
        form = parse_qsl((await request.body()).decode(errors="replace"), keep_blank_values=True)
        visit = Visit(home, token, {**request.query_params, **dict(form)})
        return await run_in_threadpool(page, visit)

    async def guarded(page: Callable[[Visit], Response] | None, request: Request) -> Response:
        try:
            with fenced(home.root), as_input_error(), as_memory_error():
                return await (answer(page, request) if page else files.upload(home, request))
        except (InputError, RunError, OSError) as error:
            if "text/html" not in request.headers.get("accept", ""):
                return PlainTextResponse(str(error).encode(errors="replace"), 400)
            shown = Visit(home, token, {}).html("page", problem=str(error))
            shown.status_code = 400
            return shown

    routes = [Route("/files", partial(guarded, None), methods=["PUT"])]
    for address, page in _PAGES.items():
        method, path = address.split()
        routes.append(Route(path, partial(guarded, page), methods=[method]))
    routes += [Route(f"/static/{file.name}", partial(_static, file)) for file in _STATIC]
    return Guard(Starlette(routes=routes), token)


def _static(file: Path, _: Request) -> Response:
    """The address holds this server's token, so a browser never keeps an older release's file."""
    return FileResponse(file, headers={"cache-control": "private, max-age=86400"})
