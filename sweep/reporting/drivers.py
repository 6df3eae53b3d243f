"""Charts of how the figure changes from case to case: heat map, tornado and frontier."""

from __future__ import annotations

from itertools import combinations

import numpy as np
import polars as pl

from sweep.analysis.frontier import frontier
from sweep.analysis.selection import cases
from sweep.analysis.sensitivity import levels_of
from sweep.reporting import charts
from sweep.reporting.charts import FAINT, INK, ORANGE, TEAL, Chart, Spec, View
from sweep.reporting.subject import Subject
from sweep.reporting.wording import clipped, figure_text, label, name_of, percent

_MAP_AXES, _MAP_LEVELS, _TORNADO_AXES, _POINTS = 6, 15, 12, 2000
_RISING = [[0, "#f1f6f5"], [1, TEAL]]
_DIVERGING = [[0, "#c65f16"], [0.5, "#f7f5f0"], [1, TEAL]]


def heat_map(subject: Subject) -> Chart:
    summary = subject.run.scan("summary")
    varied = [a for a in subject.run.axes if summary.select(pl.n_unique(a)).collect().item() > 1]
    partners = {
        name for names in subject.drivers["moves_with"].drop_nulls() for name in names.split(", ")
    }
    rest = sorted(varied, key=lambda axis: axis in partners)
    axes = list(dict.fromkeys([*subject.drivers["axis"], *rest]))[:_MAP_AXES]
    title = f"{label(subject.figure)} across the settings"
    if not axes:
        return Chart("heat-map", title, "There is one case, so there are no settings to compare.")
    pairs: list[tuple[str, ...]] = [*combinations(axes, 2)] or [(axes[0],)]
    caption = f"Mean {name_of(subject.figure)}"
    caption += ", averaged over the other axes." if len(varied) > 2 else "."
    if (hurdle := _common_hurdle(subject)) is not None:
        caption += f" Green is above {figure_text(subject.figure, hurdle)}, where a case pays."
    return Chart("heat-map", title, caption, [_map(subject, pair, hurdle) for pair in pairs])


def _common_hurdle(subject: Subject) -> float | None:
    varies = subject.figure == "irr" and "finance.discount_rate" in subject.run.study.columns
    return None if varies else subject.hurdle


def _map(subject: Subject, axes: tuple[str, ...], hurdle: float | None) -> View:
    where = None if subject.forecast_axis in axes else subject.where
    table = cases(subject.run, where).select(*axes, subject.mean).collect()
    values = table[subject.mean].to_numpy()
    x, columns = _levels(table[axes[0]], values)
    y, rows = _levels(table[axes[1]], values) if axes[1:] else (np.zeros_like(x), [""])
    totals, counts = np.zeros((2, len(rows), len(columns)))
    kept = (x >= 0) & (y >= 0)
    np.add.at(totals, (y[kept], x[kept]), values[kept])
    np.add.at(counts, (y[kept], x[kept]), 1)
    means = totals / np.where(counts > 0, counts, np.nan)
    texts = [[figure_text(subject.figure, v) if v == v else "" for v in row] for row in means]
    scale: Spec = {"colorscale": _RISING}
    if hurdle is not None:
        scale = {"colorscale": _DIVERGING, "zmid": hurdle}
    trace = {
        "type": "heatmap",
        "z": means,
        "text": texts,
        "texttemplate": "%{text}",
        "hovertext": [[f"{column} · {row}".strip(" ·") for column in columns] for row in rows],
        "hovertemplate": "%{hovertext}: %{text}<extra></extra>",
        "hoverongaps": False,
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
        **scale,
    }
    layout = {
        side: charts.named_axis([*map(clipped, names)], title={"text": label(axis)})
        for side, names, axis in (("xaxis", columns, axes[0]), ("yaxis", rows, (*axes, "")[1]))
    }
    return View([trace], layout, " × ".join(map(label, axes)))


def _levels(axis: pl.Series, values: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Of too many names, only the best are kept; the others' level is −1."""
    found, names = levels_of(axis)
    level = found.cast(pl.Int64).to_numpy()
    if len(names) <= _MAP_LEVELS:
        return level, names
    best = np.argsort(-np.bincount(level, values) / np.bincount(level))[:_MAP_LEVELS]
    place = np.full(len(names), -1)
    place[best] = np.arange(len(best))
    return place[level], [names[at] for at in best]


def tornado(subject: Subject) -> Chart:
    figure, drivers = subject.figure, subject.drivers.head(_TORNADO_AXES)
    title = f"What moves the {name_of(figure)}"
    if drivers.is_empty():
        return Chart("tornado", title, "No setting that varies between the cases changes it.")
    middle = subject.competing.select(pl.mean(subject.mean)).collect().item()
    low, high = drivers.select(pl.min("worst"), pl.max("best")).row(0)
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "y": range(drivers.height),
            "base": middle,
            "x": drivers[end] - middle,
            "width": min(0.55, 0.25 * drivers.height),
            "marker": {"color": colour},
            "text": [clipped(level, 20) for level in drivers[f"{end}_level"]],
            "textposition": np.where(
                (drivers[end] - middle).abs() > 0.3 * (high - low), "inside", "outside"
            ),
            "textangle": 0,
            "insidetextfont": {"color": "white"},
            "cliponaxis": False,
            "hovertext": [
                f"{level}: {figure_text(figure, value)}"
                for level, value in drivers.select(f"{end}_level", end).rows()
            ],
            "hoverinfo": "text",
        }
        for end, colour in (("worst", ORANGE), ("best", TEAL))
    ]
    names = [
        clipped(label(axis))
        + ("" if others is None else f", with {len(others.split(', '))} more")
        + ("" if share is None else f"\n{percent(min(max(share, 0), 1), 0)} of the variance")
        for axis, others, share in drivers.select("axis", "moves_with", "first_order").rows()
    ]
    margin = 0.2 * (high - low)
    layout = {
        "barmode": "overlay",
        "showlegend": False,
        "xaxis": charts.figure_axis(figure) | {"range": [low - margin, high + margin]},
        "yaxis": charts.rows_axis(names),
        **charts.upright(middle, f"mean of all cases, {figure_text(figure, middle)}"),
    }
    caption = "Each bar runs from an axis's worst value to its best, averaged over the other axes."
    if drivers["first_order"].null_count() < drivers.height:
        caption += " Shares of the variance are first-order Sobol indices."
    return Chart("tornado", title, caption, [View(bars, layout)], max(340, 44 * len(names) + 90))


def risk_frontier(subject: Subject) -> Chart:
    title, figure = "Return against risk", subject.figure
    if subject.best["paths"] < 2 or subject.ranked.height < 2:
        return Chart("frontier", title, "A frontier needs several cases, each on several paths.")
    table, risk = frontier(subject.run, by=subject.mean, where=subject.where), f"{figure}_cvar10"
    form = charts.number_format(figure)

    def points(on_frontier: bool, name: str, colour: str, size: int) -> Spec:
        chosen = table.filter(pl.col("on_frontier") == on_frontier)
        chosen = chosen.gather_every(chosen.height // _POINTS + 1)
        return charts.line(chosen[risk], chosen[subject.mean], name, colour) | {
            "mode": "lines+markers" if on_frontier else "markers",
            "marker": {"color": colour, "size": size, "line": {"color": INK, "width": 0.3}},
            "text": chosen["case_id"],
            "hovertemplate": f"%{{text}}<br>mean %{{y:{form}}}, worst tenth %{{x:{form}}}"
            "<extra></extra>",
        }

    data = [points(False, "Other cases", FAINT, 7), points(True, "On the frontier", TEAL, 11)]
    layout = {
        "xaxis": charts.figure_axis(figure, f"Mean {name_of(figure)} on the worst tenth of paths"),
        "yaxis": charts.figure_axis(figure, f"Mean {name_of(figure)}"),
    }
    caption = "A case is on the frontier if no other does better both on average and in bad years."
    if table.height >= _POINTS:
        caption += f" At most {_POINTS:,} of each kind are drawn."
    return Chart("frontier", title, caption, [View(data, layout)])
