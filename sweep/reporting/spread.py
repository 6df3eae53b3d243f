"""Charts of how the figure changes from path to path: distributions, ranges and convergence."""

from __future__ import annotations

import numpy as np
import polars as pl
from scipy.special import stdtrit

from sweep.reporting import charts
from sweep.reporting.charts import BLUE, FAINT, GREY, ORANGE, TEAL, Chart, Spec, View
from sweep.reporting.subject import Subject
from sweep.reporting.wording import count, difference_text, figure_text, label, name_of

_ONE_PATH = 'There is one path, so there is no spread. scenarios.method = "copula" makes more.'
_POINTS = 200


def distribution(subject: Subject) -> Chart:
    title, paths = "The best case, path by path", subject.best["paths"]
    if paths < 2:
        return Chart("distribution", title, _ONE_PATH)
    figures = dict.fromkeys([subject.figure, *["npv"] * subject.financed, subject.profit])
    caption = f"How many of the {paths:,} paths give each outcome."
    if subject.best.get("loss_chance"):
        caption += " Orange ones have a negative NPV."
    return Chart("distribution", title, caption, [_histogram(subject, name) for name in figures])


def _histogram(subject: Subject, figure: str) -> View:
    case_id = subject.best["case_id"]
    values = subject.outcomes(case_id, figure)["value"].to_numpy()
    lost = np.zeros(len(values), bool)
    if subject.financed:
        lost = subject.outcomes(case_id, "npv")["value"].to_numpy() < 0
    edges = _round_edges(values)
    width = edges[1] - edges[0]
    bars = [
        {
            "type": "bar",
            "x": (edges[:-1] + edges[1:]) / 2,
            "y": np.histogram(values[chosen], edges)[0],
            "width": 0.94 * width,
            "marker": {"color": colour},
            "hovertemplate": f"%{{y}} near %{{x:{charts.number_format(figure)}}}<extra></extra>",
        }
        for chosen, colour in ((~lost, TEAL), (lost, ORANGE))
    ]
    mean = subject.best[f"{figure}_mean"]
    layout = {
        "barmode": "stack",
        "showlegend": False,
        "xaxis": charts.figure_axis(figure)
        | {"showgrid": False, "tick0": 0, "dtick": width * (len(edges) // 7 + 1)},
        "yaxis": {"title": {"text": "Paths"}},
        **charts.upright(mean, f"mean {figure_text(figure, mean)}", charts.INK),
    }
    return View(bars, layout, label(figure))


def _round_edges(values: np.ndarray) -> np.ndarray:
    """Bins of a round width, with an edge at zero."""
    span = max(np.ptp(values), 1e-3 * abs(values[0]), 1e-3)
    rough = span / np.clip(2 * np.sqrt(len(values)), 5, 40)
    power = 10 ** np.floor(np.log10(rough))
    width = next(power * step for step in (1, 2, 2.5, 5, 10, 20) if power * step >= rough)
    first, last = np.floor(np.array([values.min(), values.max()]) / width + [-1e-6, 1e-6])
    return np.arange(first, last + 2) * width


def leaders(subject: Subject) -> Chart:
    title, figure, table = "The leading cases", subject.figure, subject.leaders
    if table.height < 2:
        return Chart("leaders", title, "There is no other case to compare with.")
    spans = table.select(pl.concat_list(f"{figure}_q10", f"{figure}_q90", None).explode())
    ranges = charts.line(spans.to_series(), np.repeat(range(table.height), 3), "", FAINT, 7)
    means = {
        "type": "scatter",
        "mode": "markers",
        "x": table[subject.mean],
        "y": range(table.height),
        "marker": {"color": [TEAL if tie else GREY for tie in table["ties_best"]], "size": 12},
        "text": table["case_id"],
        "hovertemplate": f"%{{text}}: %{{x:{charts.number_format(figure)}}}<extra></extra>",
    }
    layout = {
        "showlegend": False,
        "xaxis": charts.figure_axis(figure),
        "yaxis": charts.rows_axis(subject.leader_names),
    }
    caption = f"Each case's {name_of(figure)}, on one path."
    if subject.best["paths"] > 1:
        caption = "The mean, and the middle 80% of paths. Green cases are the best or tie with it."
    return Chart("leaders", title, caption, [View([ranges | {"hoverinfo": "skip"}, means], layout)])


def convergence(subject: Subject) -> Chart:
    title, figure, paths = "Are there enough paths?", subject.figure, subject.best["paths"]
    if paths < 2:
        return Chart("convergence", title, _ONE_PATH)
    data = []
    for row, colour in zip(subject.leaders.iter_rows(named=True), (TEAL, BLUE), strict=False):
        values = subject.outcomes(row["case_id"], figure)["value"].to_numpy()
        data += _running_mean(values, f"#{row['rank']}", colour)
    layout = {
        "xaxis": {"title": {"text": "Paths so far"}},
        "yaxis": charts.figure_axis(figure, f"Mean {name_of(figure)}")
        | {"hoverformat": charts.number_format(figure)},
        "hovermode": "x unified",
    }
    margin = stdtrit(paths - 1, 0.975) * subject.best[f"{figure}_se"]
    caption = (
        f"After {count(paths, 'path')}, the best case's mean is known to within "
        f"{difference_text(figure, margin)}, at 95%. Four times as many would halve that."
    )
    return Chart("convergence", title, caption, [View(data, layout)])


def _running_mean(values: np.ndarray, name: str, colour: str) -> list[Spec]:
    if len(values) < 2:
        return []
    # On the first few paths the interval is so wide that it would flatten the rest.
    first = 5 if len(values) >= 10 else 2
    n = np.unique(np.linspace(first, len(values), _POINTS).astype(int))
    centred = values - values.mean()
    sums, squares = np.cumsum(centred)[n - 1], np.cumsum(centred**2)[n - 1]
    variance = np.maximum(squares - sums**2 / n, 0) / (n - 1)
    mean, margin = values.mean() + sums / n, stdtrit(n - 1, 0.975) * np.sqrt(variance / n)
    shade = charts.tint(colour, 0.14)
    return [
        *charts.band(n, mean - margin, mean + margin, f"{name}, 95% interval", shade),
        charts.line(n, mean, name, colour, dash="solid" if colour == TEAL else "dot")
        | ({"mode": "markers"} if len(n) == 1 else {}),
    ]
