"""Charts of how the figure changes from path to path: distributions, ranges and convergence."""

from __future__ import annotations

import numpy as np
import polars as pl
from scipy.special import stdtrit

from sweep.reporting import charts
from sweep.reporting.charts import BLUE, FAINT, GREY, ORANGE, TEAL, Chart, Spec, View
from sweep.reporting.subject import Subject
from sweep.reporting.wording import capital, count, difference_text, label, name_of

_ONE_PATH = 'There is one path, so there is no spread. scenarios.method = "copula" makes more.'
_POINTS = 200


def distribution(subject: Subject) -> Chart:
    noun, total = subject.outcome_noun, subject.outcome_count
    title = f"{capital(subject.name)}, {noun} by {noun}"
    if total < 2:
        return Chart("distribution", title, _ONE_PATH)
    figures = dict.fromkeys([subject.figure, *["npv"] * subject.financed, subject.profit])
    caption = f"How many of the {total:,} {noun}s give each result."
    if subject.assumed:
        caption += " An outcome is one path under one set of assumptions."
    if subject.best.get("loss_chance"):
        caption += " Orange ones have a negative NPV."
    return Chart("distribution", title, caption, [_histogram(subject, name) for name in figures])


def _histogram(subject: Subject, figure: str) -> View:
    value, losing = pl.col("value"), pl.col("npv") < 0 if subject.financed else pl.lit(False)
    rows = subject.rows(subject.best).select(subject.value(figure), lost=losing).drop_nulls()
    low, high = rows.select(low=value.min(), high=value.max()).collect().row(0)
    edges = _round_edges(low, high, subject.outcome_count)
    width = edges[1] - edges[0]
    place = ((value - edges[0]) / width).floor().cast(pl.Int64).clip(0, len(edges) - 2)
    counts = np.zeros((2, len(edges) - 1), np.int64)
    for lost, at, number in rows.group_by("lost", place).len().collect().rows():
        counts[int(lost), at] = number
    bars = [
        {
            "type": "bar",
            "x": (edges[:-1] + edges[1:]) / 2,
            "y": heights,
            "width": 0.94 * width,
            "marker": {"color": colour},
            "hovertemplate": f"%{{y}} near %{{x:{charts.number_format(figure)}}}<extra></extra>",
        }
        for heights, colour in zip(counts, (TEAL, ORANGE), strict=True)
    ]
    mean = subject.best[f"{figure}_mean"]
    layout = {
        "barmode": "stack",
        "showlegend": False,
        "xaxis": charts.figure_axis(figure, subject.heading(figure))
        | {"showgrid": False, "tick0": 0, "dtick": width * (len(edges) // 7 + 1)},
        "yaxis": {"title": {"text": f"{capital(subject.outcome_noun)}s"}},
        **charts.upright(mean, f"mean {subject.text(figure, mean)}", charts.INK),
    }
    return View(bars, layout, label(figure))


def _round_edges(low: float, high: float, count: int) -> np.ndarray:
    """Bins of a round width, with an edge at zero."""
    span = max(high - low, 1e-3 * abs(low), 1e-3)
    rough = span / np.clip(2 * np.sqrt(count), 5, 40)
    power = 10 ** np.floor(np.log10(rough))
    width = next(power * step for step in (1, 2, 2.5, 5, 10, 20) if power * step >= rough)
    first, last = np.floor(np.array([low, high]) / width + [-1e-6, 1e-6])
    return np.arange(first, last + 2) * width


def leaders(subject: Subject) -> Chart:
    title, figure, table = f"The leading {subject.noun}s", subject.figure, subject.leaders
    if table.height < 2:
        return Chart("leaders", title, f"There is no other {subject.noun} to compare with.")
    spans = [
        end for row in table.iter_rows(named=True) for end in (*subject.span(figure, row), None)
    ]
    ranges = charts.line(spans, np.repeat(range(table.height), 3), "", FAINT, 7)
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
        "xaxis": charts.figure_axis(figure, subject.heading(figure)),
        "yaxis": charts.rows_axis(subject.leader_names),
    }
    caption = f"Each case's {name_of(figure)}, on one path."
    if subject.outcome_count > 1:
        caption = f"The mean, and the middle 80% of {subject.outcome_noun}s."
        caption += " Green ones are the best or tie with it."
    return Chart("leaders", title, caption, [View([ranges | {"hoverinfo": "skip"}, means], layout)])


def convergence(subject: Subject) -> Chart:
    title, figure, paths = "Are there enough paths?", subject.figure, subject.best["paths"]
    if paths < 2:
        return Chart("convergence", title, _ONE_PATH)
    means = subject.by_path(figure, subject.best)["value"].to_numpy()
    data = _running_mean(means, capital(subject.name), TEAL)
    for row in subject.leaders.filter(pl.col("case_id") != subject.best["case_id"])[:1].to_dicts():
        data += _running_mean(
            subject.by_path(figure, row)["value"].to_numpy(), f"#{row['rank']}", BLUE
        )
    layout = {
        "xaxis": {"title": {"text": "Paths so far"}},
        "yaxis": charts.figure_axis(figure, subject.heading(figure, f"Mean {name_of(figure)}"))
        | {"hoverformat": charts.number_format(figure)},
        "hovermode": "x unified",
    }
    margin = stdtrit(paths - 1, 0.975) * means.std(ddof=1) / np.sqrt(len(means))
    caption = (
        f"After {count(paths, 'path')}, {subject.name}'s mean is known to within "
        f"{difference_text(figure, margin, subject.currency)}, at 95%. "
        "Four times as many would halve that."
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
