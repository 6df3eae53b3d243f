"""Charts of how the figure changes from case to case: heat map, tornado and frontier."""

from __future__ import annotations

from itertools import combinations

import numpy as np
import polars as pl

from sweep.analysis.averages import whole_mean
from sweep.analysis.frontier import efficient
from sweep.analysis.levels import level_in
from sweep.reporting import charts
from sweep.reporting.charts import FAINT, INK, ORANGE, TEAL, Chart, Spec, View
from sweep.reporting.subject import MOST_CASES, Subject
from sweep.reporting.wording import clipped, figure_text, label, name_of, percent

_MAP_AXES, _MAP_LEVELS, _TORNADO_AXES, _POINTS = 6, 15, 12, 2000
_RISING = [[0, "#f1f6f5"], [1, TEAL]]
_DIVERGING = [[0, "#c65f16"], [0.5, "#f7f5f0"], [1, TEAL]]


def heat_map(subject: Subject) -> Chart:
    varied = [axis for axis in subject.run.axes if subject.field.varies(axis)]
    partners = {
        name for names in subject.drivers["moves_with"].drop_nulls() for name in names.split(", ")
    }
    rest = sorted(varied, key=lambda axis: axis in partners)
    axes = list(dict.fromkeys([*subject.drivers["axis"], *rest]))[:_MAP_AXES]
    title = f"{subject.heading(subject.figure)} across the settings"
    if not axes:
        return Chart("heat-map", title, "There is one case, so there are no settings to compare.")
    pairs: list[tuple[str, ...]] = [*combinations(axes, 2)] or [(axes[0],)]
    caption = f"Mean {name_of(subject.figure)}"
    caption += ", averaged over the other axes." if len(varied) > 2 else "."
    if (hurdle := subject.hurdle) is not None:
        caption += f" Green is above {subject.text(subject.figure, hurdle)}, where a case pays."
    levels = {axis: level_in(subject.field.cases, axis) for axis in axes}
    views = [_map(subject, {axis: levels[axis] for axis in pair}) for pair in pairs]
    return Chart("heat-map", title, caption, views)


def _map(subject: Subject, levels: dict[str, tuple[pl.Expr, list[str]]]) -> View:
    axes, hurdle, figure = list(levels), subject.hurdle, pl.col(subject.mean)
    cells = subject.field.cases.group_by(level for level, _ in levels.values())
    table = cells.agg(whole_mean(figure)).sort(axes).collect()
    values = table[subject.mean].to_numpy()
    (x, columns), *second = (_fewer(table[axis], levels[axis][1], values) for axis in axes)
    y, rows = second[0] if second else (np.zeros_like(x), [""])
    means, kept = np.full((len(rows), len(columns)), np.nan), (x >= 0) & (y >= 0)
    means[y[kept], x[kept]] = values[kept]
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


def _fewer(found: pl.Series, names: list[str], values: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Of too many names, only the best are kept; the others' level is −1."""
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
    middle = subject.field.cases.select(pl.mean(subject.mean)).collect().item()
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
                f"{level}: {subject.text(figure, value)}"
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
        "xaxis": charts.figure_axis(figure, subject.heading(figure))
        | {"range": [low - margin, high + margin]},
        "yaxis": charts.rows_axis(names),
        **charts.upright(middle, f"mean of all cases, {subject.text(figure, middle)}"),
    }
    caption = "Each bar runs from an axis's worst value to its best, averaged over the other axes."
    if drivers["first_order"].null_count() < drivers.height:
        caption += " Shares of the variance are first-order Sobol indices."
    return Chart("tornado", title, caption, [View(bars, layout)], max(340, 44 * len(names) + 90))


def risk_frontier(subject: Subject) -> Chart:
    title, figure = "Return against risk", subject.figure
    if subject.best["paths"] < 2 or subject.ranked.height < 2:
        return Chart("frontier", title, "A frontier needs several choices, each on several paths.")
    decision, risk, noun = subject.decision, f"{figure}_cvar10", subject.noun
    each = decision.cases.select(*decision.chosen, subject.mean, risk).with_row_index("number")
    if subject.assumed:
        each = decision.by_choice(pl.mean(subject.mean, risk).round_sig_figs(12))
    leading = each.top_k(MOST_CASES, by=[subject.mean, "number"]).sort("number")
    table = efficient(leading, subject.mean, risk)
    axes = [axis for axis in decision.chosen if table[axis].n_unique() > 1]
    form = charts.number_format(figure)

    def points(on_frontier: bool, name: str, colour: str, size: int) -> Spec:
        chosen = table.filter(pl.col("on_frontier") == on_frontier)
        chosen = chosen.gather_every(chosen.height // _POINTS + 1)
        return charts.line(chosen[risk], chosen[subject.mean], name, colour) | {
            "mode": "lines+markers" if on_frontier else "markers",
            "marker": {"color": colour, "size": size, "line": {"color": INK, "width": 0.3}},
            "text": [subject.choice_name(row, axes) for row in chosen.iter_rows(named=True)],
            "hovertemplate": f"%{{text}}<br>mean %{{y:{form}}}, worst tenth %{{x:{form}}}"
            "<extra></extra>",
        }

    data = [points(False, f"Other {noun}s", FAINT, 7), points(True, "On the frontier", TEAL, 11)]
    mean = f"Mean {name_of(figure)}"
    layout = {
        "xaxis": charts.figure_axis(
            figure, subject.heading(figure, f"{mean}, worst tenth of paths")
        ),
        "yaxis": charts.figure_axis(figure, subject.heading(figure, mean)),
    }
    caption = (
        f"A {noun} is on the frontier if no other does better both on average and on bad paths."
    )
    if decision.count > MOST_CASES:
        caption += f" Only the best {MOST_CASES:,} on average are considered."
    if table.height >= _POINTS:
        caption += f" At most {_POINTS:,} of each kind are drawn."
    return Chart("frontier", title, caption, [View(data, layout)])
