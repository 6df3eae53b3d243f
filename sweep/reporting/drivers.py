"""Charts of how the figure changes from case to case: the heat map and the tornado."""

from __future__ import annotations

from functools import lru_cache
from itertools import combinations

import numpy as np
import polars as pl

from sweep.analysis.averages import whole_mean
from sweep.analysis.figures import sign
from sweep.analysis.levels import level_in
from sweep.analysis.sensitivity import swings
from sweep.analysis.shared_paths import on_shared_paths, shared_note
from sweep.reporting import charts
from sweep.reporting.axes import Group
from sweep.reporting.charts import ORANGE, TEAL, Chart, Spec, View
from sweep.reporting.subject import Subject
from sweep.reporting.wording import capital, clipped, figure_text, name_of, percent
from sweep.study.axis_columns import case_weight

_MAP_AXES, _MAP_LEVELS, _TORNADO_AXES = 6, 15, 12
_RISING = [[0, "#f1f6f5"], [1, TEAL]]
_DIVERGING = [[0, "#c65f16"], [0.5, "#f7f5f0"], [1, TEAL]]
_NOTHING = pl.Schema(
    {"group": pl.List(pl.String), "swing": pl.Float64(), "has_effect": pl.Boolean()}
)
Levels = tuple[pl.Expr, list[str]]


@lru_cache(maxsize=1)
def sensitivity(subject: Subject) -> pl.DataFrame:
    """`sweep.sensitivity` in words, with one row for each `group` of axes that move together."""
    if subject.run.study.space or subject.column in subject.run.axes:
        # A search crowds its tries round the best, so averages over them would mislead.
        return pl.DataFrame(schema=_NOTHING)
    table = swings(subject.run, subject.column, subject.where, subject.axes.group_level)
    groups = [
        [own for own in subject.axes.group(axis) if subject.field.varies(own)]
        for axis in table["axis"]
    ]
    table = table.with_columns(group=pl.Series(groups, dtype=pl.List(pl.String)))
    return table.filter(pl.col("group").list.len() > 0, pl.col("group").is_first_distinct())


def drivers(subject: Subject) -> pl.DataFrame:
    return sensitivity(subject).filter(pl.col("swing") > 0)


def means(subject: Subject, *keys: pl.Expr | str) -> pl.DataFrame:
    """The ranking's column over the cases that share those keys, by weight and on shared paths."""
    mean = whole_mean(pl.col(subject.column), case_weight(subject.run.study))
    return _cases(subject).group_by(*keys, maintain_order=True).agg(value=mean).collect()


@lru_cache(maxsize=1)
def _cases(subject: Subject) -> pl.LazyFrame:
    return on_shared_paths(subject.run, subject.field.cases, subject.column)


def heat_map(subject: Subject) -> Chart:
    groups = [tuple(group) for group in sensitivity(subject)["group"].to_list()]
    title = f"{subject.heading(subject.column, subject.measure)} across the settings"
    if not groups:
        return Chart("heat-map", title, _no_drivers(subject))
    levels = {group: _levels(subject, group) for group in groups[:_MAP_AXES]}
    pairs: list[tuple[Group, ...]] = [*combinations(levels, 2)] or [(groups[0],)]
    caption = ["Each cell averages its cases over the other settings."] * (len(groups) > 2)
    if (hurdle := subject.hurdle) is not None:
        caption.append(f"Green is above {subject.text(subject.column, hurdle)}, where a case pays.")
    caption += shared_note(subject.run, subject.field.cases)
    views = [_map(subject, {group: levels[group] for group in pair}) for pair in pairs]
    return Chart("heat-map", title, " ".join(caption) or "Darker is better.", views)


def _no_drivers(subject: Subject) -> str:
    if subject.run.study.space:
        return "A search does not try its settings evenly; see its own charts instead."
    if sensitivity(subject).is_empty():
        return "There are no settings to compare."
    return "No setting changes it by more than luck explains."


def _levels(subject: Subject, group: Group) -> Levels:
    if len(group) == 1:
        return level_in(subject.field.cases, group[0], subject.axes.level)
    rows = subject.field.cases.select(group).unique(maintain_order=True).collect().to_dicts()
    level = pl.coalesce(
        pl.when(*(pl.col(axis).eq_missing(row[axis]) for axis in group)).then(at)
        for at, row in enumerate(rows)
    )
    return level, [subject.axes.level(row) for row in rows]


def _map(subject: Subject, levels: dict[Group, Levels]) -> View:
    # Combinations have long names, which fit only beside the rows.
    groups, hurdle = sorted(levels, key=len), subject.hurdle
    table = means(subject, *(levels[own][0].alias(str(at)) for at, own in enumerate(groups)))
    values = table["value"].to_numpy()
    sides = [
        _fewer(table[str(at)], levels[own][1], values * sign(subject.column))
        for at, own in enumerate(groups)
    ]
    titles = [capital(subject.axes.name(*group)) for group in groups]
    if len(sides) == 1:
        sides, titles = [(np.zeros(len(values), int), [""]), *sides], ["", *titles]
    (x, columns), (y, rows) = sides
    cells, kept = np.full((len(rows), len(columns)), np.nan), (x >= 0) & (y >= 0)
    cells[y[kept], x[kept]] = values[kept]
    scale: Spec = {"colorscale": _RISING, "reversescale": sign(subject.column) < 0}
    if hurdle is not None:
        scale = {"colorscale": _DIVERGING, "zmid": hurdle}
    trace = {
        "type": "heatmap",
        "z": cells,
        "text": [[figure_text(subject.column, v) if v == v else "" for v in row] for row in cells],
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
        side: charts.named_axis([*map(_stacked, names)], title={"text": title})
        for side, names, title in zip(("xaxis", "yaxis"), (columns, rows), titles, strict=True)
    }
    return View([trace], layout, " × ".join(filter(None, titles)))


def _stacked(name: str) -> str:
    return "\n".join(map(clipped, name.split(" · ")))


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
    column, table = subject.column, drivers(subject).head(_TORNADO_AXES)
    title = f"What moves the {name_of(subject.figure)}"
    if table.is_empty():
        return Chart("tornado", title, _no_drivers(subject))
    middle = means(subject, pl.lit(0))["value"].item()
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "y": range(table.height),
            "base": middle,
            "x": table[end] - middle,
            "width": min(0.26, 0.08 * table.height),
            "marker": {"color": colour},
            "hovertext": [
                f"{level}: {subject.text(column, value)}"
                for level, value in table.select(f"{end}_level", end).rows()
            ],
            "hoverinfo": "text",
        }
        for end, colour in (("worst", ORANGE), ("best", TEAL))
    ]
    names = [_tornado_name(subject, row) for row in table.iter_rows(named=True)]
    layout = {
        "barmode": "overlay",
        "showlegend": False,
        "xaxis": charts.figure_axis(column, subject.heading(column, subject.measure)),
        "yaxis": charts.rows_axis(names),
        **charts.upright(middle, f"all cases, {subject.text(column, middle)}"),
    }
    caption = ["Each bar runs from a setting's worst value to its best, averaged over the others."]
    if table["first_order"].null_count() < table.height:
        caption.append("Shares of the variance are first-order Sobol indices.")
    caption += shared_note(subject.run, subject.field.cases)
    height = max(340, 82 * len(names) + 80)
    return Chart("tornado", title, " ".join(caption), [View(bars, layout)], height)


def _tornado_name(subject: Subject, row: dict) -> str:
    name = clipped(capital(subject.axes.name(*row["group"])), 40)
    if (share := row["first_order"]) is not None:
        name += f", {percent(min(max(share, 0), 1), 0)} of the variance"
    worst, best = (clipped(row[f"{end}_level"], 44) for end in ("worst", "best"))
    return f"{name}\n{worst}{chr(10) if len(worst + best) > 44 else ' '}→ {best}"
