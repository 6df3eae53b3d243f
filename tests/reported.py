"""Small runs on made-up prices, for the tests of what is shown of them."""

import html
import json
import re
import tomllib
from datetime import timedelta
from functools import cache

from click.testing import CliRunner

import sweep
from sweep.cli import main
from sweep.examples.made_up import TIMEZONE, made_up_prices

COSTS = {"energy_cost_per_kwh": [100, 400], "power_cost_per_kw": 150}
NAMES = (
    "</script><script>alert(1)</script>",
    "<b>bold</b>",
    "<a href='x'>%{x}</a>",
    "[red]a[/b]",
    "=1+1",
)
"""Each would be markup to one of a browser, Plotly, Rich and a spreadsheet."""
prices = cache(made_up_prices)


def study(folder, end="2025-01-21", **tables):
    """Three weeks by default, from a file that does not say that it is made up."""
    file = folder / "prices.csv"
    prices().drop("origin").write_csv(file)
    series = {name: {"file": str(file), "column": name} for name in ("day_ahead", "real_time")}
    return {
        "prices": {"timezone": TIMEZONE, "start": "2025-01-01", "end": end, **series},
        "storage": {"power_mw": 10, "duration_h": 2, "round_trip_efficiency": 0.86},
    } | tables


def launch(folder, **tables):
    return sweep.run(study(folder, **tables), folder / "run", workers=1)


def example_run(name, folder):
    """A shipped example, cut to three days, two paths and the last two values of most axes."""
    file = sweep.init(name, folder)
    given = tomllib.loads(file.read_text("utf-8"))
    changes = {
        f"{table}.{key}": value[-2:]
        for table in ("storage", "finance")
        for key, value in given.get(table, {}).items()
        if isinstance(value, list)
    }
    changes["prices.end"] = min(given["prices"]["end"], given["prices"]["start"] + timedelta(2))
    for table, key, value in (("scenarios", "paths", 2), ("forecast", "sample", 1)):
        if key in given.get(table, {}):
            changes[f"{table}.{key}"] = value
    return sweep.run(file, folder / "run", workers=1, overrides=changes)


def named_run(folder):
    """A run of a study with an awkward name, whose one axis is a choice of columns in `NAMES`."""
    table = prices().head(24 * 40)
    columns = {name: table["day_ahead"] * (9 - k) for k, name in enumerate(NAMES)}
    table.select("time", **columns).write_csv(folder / "prices.csv")
    file = folder / "[red]<img src=x onerror=alert(1)>.toml"
    file.write_text(
        f'[prices]\ntimezone = "{TIMEZONE}"\n'
        f'day_ahead = {{ file = "prices.csv", column = {list(NAMES)} }}\n'
        "[storage]\npower_mw = 1\nduration_h = 2\n"
    )
    return sweep.run(file, folder / "run", workers=1)


class Report:
    def __init__(self, run, **options):
        source = sweep.report(run, **options).read_text("utf-8")
        body, _, scripts = source.partition('<script type="application/json" id="content">')
        body = re.sub(r"<style>.*?</style>", "", body, flags=re.DOTALL)
        self.flags = re.findall(r'class="flag">(.*?)<', body)
        self.text = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())
        content = json.loads(scripts.partition("</script>")[0])
        self.views, self.table = content["views"], content["table"]
        self.everything = " ".join([self.text, *_shown(content)])

    def cells(self, heading):
        """A column of the table of cases."""
        at = [column["label"] for column in self.table["columns"]].index(heading)
        return [row[at] for row in self.table["rows"]]

    def bars(self, chart, side):
        return {t["name"]: t[side] for t in self.traces(chart) if t["type"] == "bar"}

    def traces(self, chart, name=None):
        return [t for t in self.views[chart][0]["data"] if name in (None, t.get("name"))]


def _shown(value, key=""):
    """The text of the charts and the table."""
    if isinstance(value, dict | list):
        for name, own in value.items() if isinstance(value, dict) else ((key, v) for v in value):
            yield from _shown(own, name)
    elif isinstance(value, str) and key != "legendgroup":
        yield value


def say(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == status, result.output or result.exception
    return result.output
