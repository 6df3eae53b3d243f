"""The list of runs, and the bridge between two."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path

import polars as pl
from starlette.responses import Response

import sweep
from scenario_gen.fence import check_inside
from sweep.app.home import Home
from sweep.app.launch import is_running
from sweep.app.ranking import Ranking, state
from sweep.app.study_text import typed
from sweep.app.visit import Visit
from sweep.reporting.charts import INK, ORANGE, TEAL, for_plotly, rows_axis
from sweep.reporting.wording import amount
from sweep.runs.folder import MANIFEST
from sweep.runs.run import Run
from sweep.study.errors import InputError
from sweep.study.keys import key

_UNSET = "not set"


def page(visit: Visit) -> Response:
    """It reads each run's record alone. The rest is asked for as a row comes into view."""
    home = visit.home
    folders, studies = home.contents()
    changed = {folder: folder.stat().st_mtime for folder in folders}
    folders.sort(key=lambda folder: (not is_running(folder), -changed[folder]))
    settings = [_settings(own, (own / MANIFEST).stat().st_mtime_ns) for own in folders]
    rows = [
        (home.name(folder), f"{datetime.fromtimestamp(changed[folder]):%d %b %Y, %H:%M}", own)
        for folder, own in zip(folders, differences(settings), strict=True)
    ]
    return visit.html("runs", rows=rows, studies=[home.name(file) for file in studies])


def differences(runs: Sequence[Mapping[str, str]]) -> list[dict[str, str]]:
    """Each run's settings, but for those that it shares with most runs."""
    known, usual = [run for run in runs if run], {}
    for name in dict.fromkeys(name for run in known for name in run):
        ((value, times),) = Counter(run.get(name, _UNSET) for run in known).most_common(1)
        usual[name] = value if 2 * times > len(known) else _UNSET
    return [
        {
            name: own
            for name, value in usual.items()
            if run and (own := run.get(name, _UNSET)) != value
        }
        for run in runs
    ]


@lru_cache(4096)
def _settings(folder: Path, _version: int) -> dict[str, str]:
    """Empty for a damaged run, whose row says why."""
    with suppress(ValueError):
        check_inside(folder / "studies", folder.name)
        record = Run(folder).record
        study, data = record.study, record.data[0]
        given = {
            name: own for name, own in study.fixed.items() if own not in ({}, key(name).default)
        }
        given |= {name: _distinct(study.columns[name].values) for name in study.axes.values()}
        design = study.design.model_dump(mode="json", exclude_defaults=True)
        given |= {f"design.{name}": value for name, value in design.items()}
        period = f"{data['days'][data['first_day']]} to {data['days'][-1]}, #{data['digest'][:6]}"
        return {name: typed(value) for name, value in given.items()} | {"data": period}
    return {}


def _distinct(values: Sequence[object]) -> list[object]:
    return list({repr(value): value for value in values}.values())


def outcome(visit: Visit) -> Response:
    folder = visit.home.place(visit["run"])
    running = is_running(folder)
    try:
        found = _outcome(visit.home, folder, folder.stat().st_mtime_ns, running)
    except InputError as error:
        found = ("running", None, "") if running else ("unreadable", None, str(error))
    return visit.part(
        "outcome", name=visit["run"], state=found[0], ranking=found[1], problem=found[2]
    )


@lru_cache(4096)
def _outcome(home: Home, folder: Path, *_version: int) -> tuple[str, Ranking | None, str]:
    """Every write passes through a temporary file in the run folder, and so changes its time."""
    run = home.run(folder)
    status = run.status()
    return state(run, status), Ranking.of(run, top=1) if status.finished else None, ""


def bridge(visit: Visit) -> Response:
    old, new = (visit.home.run(visit[side]) for side in ("old", "new"))
    causes, ranking, notes = sweep.bridge(old, new), Ranking.of(new, top=1), new.caveats()
    total = causes.select(pl.col("old", "new", "npv_change").sum()).row(0, named=True)
    moved = causes.filter(pl.col("npv_change").abs() > 1e-9 * abs(total["old"]))
    bars = {
        "type": "waterfall",
        "orientation": "h",
        "measure": ["absolute", *["relative"] * moved.height, "total"],
        "x": [total["old"], *moved["npv_change"], total["new"]],
        "increasing": {"marker": {"color": TEAL}},
        "decreasing": {"marker": {"color": ORANGE}},
        "totals": {"marker": {"color": INK}},
    }
    layout = {"yaxis": rows_axis(["Old NPV", *moved["label"], "New NPV"]), "showlegend": False}
    return visit.html(
        "bridge",
        old=visit["old"],
        new=visit["new"],
        causes=[*causes.to_dicts(), total | {"label": "NPV", "settings": ""}],
        views=[for_plotly({"data": [bars], "layout": layout})],
        amount=partial(amount, currency=ranking.currency),
        choice=ranking.names[0],
        caveats=[*notes, *(f"The old run: {own}" for own in old.caveats() if own not in notes)],
    )
