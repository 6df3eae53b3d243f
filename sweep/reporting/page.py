"""Putting the report together."""

from __future__ import annotations

from base64 import b64encode
from dataclasses import asdict
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from sweep.reporting import drivers, money, spread
from sweep.reporting.answer import answer
from sweep.reporting.assumptions import assumptions
from sweep.reporting.case_table import case_table
from sweep.reporting.charts import for_plotly
from sweep.reporting.price_fan import price_fan
from sweep.reporting.subject import Subject
from sweep.reporting.week import week
from sweep.reporting.wording import count
from sweep.runs.run import Run

_FOLDER = Path(__file__).parent
_SECTIONS = {
    "Drivers": (drivers.heat_map, drivers.tornado),
    "Risk": (spread.distribution, spread.leaders, drivers.risk_frontier, spread.convergence),
    "Money": (money.revenue, money.cash_flows),
    "Operation": (price_fan, week),
}


def page(run: Run) -> str:
    subject = Subject(run)
    charts = {name: [draw(subject) for draw in drawers] for name, drawers in _SECTIONS.items()}
    every = [chart for section in charts.values() for chart in section]
    drawn = {name: [chart for chart in section if chart.views] for name, section in charts.items()}
    table = case_table(subject)
    views = {
        chart.id: [for_plotly({"data": view.data, "layout": view.layout}) for view in chart.views]
        for chart in every
        if chart.views
    }
    scripts = [get_plotlyjs().replace("\r\n", "\n"), (_FOLDER / "page.js").read_text("utf-8")]
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("page.html.j2").render(
        **asdict(answer(subject)),
        name=run.study.name,
        scope=_scope(subject),
        subject=subject,
        sections={name: section for name, section in drawn.items() if section},
        absent=[chart for chart in every if not chart.views],
        table_caption=table["caption"],
        assumptions=assumptions(subject),
        content={"views": views, "table": table},
        scripts=scripts,
        # The browser runs these two scripts and no other, whatever a name may hold.
        hashes=[b64encode(sha256(script.encode()).digest()).decode() for script in scripts],
        version=version("storage-sweep"),
    )


def _scope(subject: Subject) -> list[str]:
    history = subject.setup.inputs.history
    first, last = history.calendar.days[history.first_day], history.calendar.days[-1]
    return [
        f"{first.day} {first:%b %Y} to {last.day} {last:%b %Y}",
        count(subject.case_count, "case"),
        count(subject.best["paths"], "path"),
    ]
