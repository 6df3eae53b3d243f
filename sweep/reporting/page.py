"""Putting the report together."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Mapping, Sequence
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

import polars as pl
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from sweep.analysis.selection import Where
from sweep.reporting import answer, cautions, drivers, life, money, spread, tiles
from sweep.reporting.assumptions import assumptions
from sweep.reporting.case_table import case_table
from sweep.reporting.charts import Chart, for_plotly
from sweep.reporting.decision import decision_tables
from sweep.reporting.findings import findings
from sweep.reporting.price_fan import price_fan
from sweep.reporting.searching import search
from sweep.reporting.sites import sites
from sweep.reporting.subject import Subject
from sweep.reporting.week import week
from sweep.reporting.wording import capital, count
from sweep.runs.run import Run

_FOLDER = Path(__file__).parent
_NO_NAMES = ("", "study", "run", "runs", "out", "results")
_SECTIONS = {
    "Drivers": (drivers.heat_map, drivers.tornado),
    "Risk": (spread.distribution, spread.leaders, spread.risk_frontier, spread.convergence),
    "Money": (money.revenue, money.revenue_by_year, money.cash_flows),
    "Life": (life.revenue_fan, life.capacity_fan, life.year_against_life),
    "Operation": (price_fan, week),
}


def page(run: Run, where: Where = None, case_id: str | None = None) -> str:
    subject = Subject(run, where, case_id)
    charts = {"Search": search(subject), "Sites": sites(subject)}
    charts |= {name: [draw(subject) for draw in drawers] for name, drawers in _SECTIONS.items()}
    every = [chart for section in charts.values() for chart in section]
    drawn = {name: [chart for chart in section if chart.views] for name, section in charts.items()}
    table = case_table(subject)
    views = {
        chart.id: [
            for_plotly({"data": view.data, "layout": view.layout})
            | {"caption": view.caption or chart.caption}
            for view in chart.views
        ]
        for chart in every
        if chart.views
    }
    own = "\n".join((_FOLDER / name).read_text("utf-8") for name in ("charts.js", "page.js"))
    scripts = [get_plotlyjs().replace("\r\n", "\n"), own]
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("page.html.j2").render(
        name=_name(run),
        scope=[*_scope(subject), *_selection(subject, where)],
        flags=cautions.flags(subject),
        headline=answer.headline(subject),
        verdict=answer.verdict(subject),
        settings=answer.settings(subject),
        warnings=cautions.warnings(subject),
        tiles=list(tiles.tiles(subject)),
        details=list(tiles.details(subject)),
        findings=findings(subject),
        notes=cautions.notes(subject),
        subject=subject,
        decision=decision_tables(subject),
        sections={name: section for name, section in drawn.items() if section},
        absent=_absent(every),
        table_caption=table["caption"],
        assumptions=assumptions(subject),
        content={"views": views, "table": table},
        scripts=scripts,
        # The browser runs these two scripts and no other, whatever a name may hold.
        hashes=[b64encode(sha256(script.encode()).digest()).decode() for script in scripts],
        version=version("storage-sweep"),
    )


def _name(run: Run) -> str:
    """The study's. `sweep init` calls every file study.toml, and then its folder names it."""
    folders = [run.folder.path.resolve(), *run.folder.path.resolve().parents][:3]
    names = [Path(run.study.name).stem, *(folder.name for folder in folders)]
    name = next((name for name in names if name.lower() not in _NO_NAMES), "study")
    return capital(name.replace("_", " "))


def _scope(subject: Subject) -> list[str]:
    history = subject.setup.inputs.history
    first, last = history.calendar.days[history.first_day], history.calendar.days[-1]
    ends = subject.field.selected.select(fewest=pl.min("paths"), most=pl.max("paths"))
    fewest, most = ends.collect().row(0)
    return [
        f"{first.day} {first:%b %Y} to {last.day} {last:%b %Y}",
        count(subject.case_count, "case"),
        f"{fewest:,} to " * (fewest < most) + count(most, "path"),
    ]


def _selection(subject: Subject, where: Where) -> list[str]:
    if isinstance(where, Mapping):
        lists = {name: v if isinstance(v, list | tuple) else [v] for name, v in where.items()}
        where = [f"{name}={','.join(map(str, values))}" for name, values in lists.items()]
    given = where if isinstance(where, list | tuple) else [] if where is None else [where]
    return [f"only {subject.axes.condition(own) if isinstance(own, str) else own}" for own in given]


def _absent(charts: Sequence[Chart]) -> list[tuple[str, str]]:
    """The titles of the charts that are not drawn, and why; once for each reason."""
    titles: dict[str, list[str]] = {}
    for chart in charts:
        if chart.caption and not chart.views:
            titles.setdefault(chart.caption, []).append(chart.title)
    return [(" · ".join(names), reason) for reason, names in titles.items()]
