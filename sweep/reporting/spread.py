"""Charts of how the figure changes from path to path: distributions, ranges and convergence."""

from __future__ import annotations

import numpy as np
import polars as pl
from scipy.special import stdtrit

from scenario_gen.paths.strata import Strata
from sweep.analysis.differences import strata_of
from sweep.analysis.frontier import efficient
from sweep.analysis.shared_paths import on_shared_paths, shared_note
from sweep.reporting import charts
from sweep.reporting.charts import BLUE, FAINT, GREY, INK, ORANGE, TEAL, Chart, Spec, View
from sweep.reporting.subject import MOST_CASES, Subject, is_estimated, typical_column
from sweep.reporting.wording import capital, count, difference_text, label, name_of, statistic_name
from sweep.runs import statistics
from sweep.runs.outcomes import RATES

_ONE_PATH = "There is one path, so there is no spread. [scenarios] can make more."
_STEPS, _POINTS = 60, 2000


def distribution(subject: Subject) -> Chart:
    noun, total = subject.outcome_noun, subject.outcome_count
    title = f"{capital(subject.name)}, {noun} by {noun}"
    if total < 2:
        return Chart("distribution", title, _ONE_PATH)
    figures = dict.fromkeys([subject.figure, *["npv"] * subject.financed, subject.income])
    caption = f"How many of the {total:,} {noun}s give each result."
    if subject.weight is not None:
        caption = f"How likely each result is, with the {total:,} {noun}s counted by their weights."
    if subject.assumed:
        caption += " An outcome is one path under one set of assumptions."
    if subject.best.get("loss_chance"):
        caption += " In orange ones the store has a negative NPV."
    return Chart("distribution", title, caption, [_histogram(subject, name) for name in figures])


def _histogram(subject: Subject, figure: str) -> View:
    value, losing = pl.col("value"), pl.col("npv") < 0 if subject.financed else pl.lit(False)
    weighted = subject.weight is not None
    height = pl.col("weight") / pl.sum("weight") if weighted else pl.lit(1.0)
    rows = subject.outcomes().select(value=subject.value(figure), lost=losing, height=height)
    rows = rows.drop_nulls()
    low, high = rows.select(low=value.min(), high=value.max()).collect().row(0)
    edges = _round_edges(low or 0.0, high or 0.0, subject.outcome_count)
    width = edges[1] - edges[0]
    place = ((value - edges[0]) / width).floor().cast(pl.Int64).clip(0, len(edges) - 2)
    heights = np.zeros((2, len(edges) - 1))
    for lost, at, own in rows.group_by("lost", place).agg(pl.sum("height")).collect().rows():
        heights[int(lost), at] = own
    form = ".1%" if weighted else ",d"
    bars = [
        {
            "type": "bar",
            "x": (edges[:-1] + edges[1:]) / 2,
            "y": own,
            "width": 0.94 * width,
            "marker": {"color": colour},
            "hovertemplate": f"%{{y:{form}}} near %{{x:{charts.number_format(figure)}}}"
            "<extra></extra>",
        }
        for own, colour in zip(heights, (TEAL, ORANGE), strict=True)
    ]
    typical = subject.best[typical_column(figure)]
    up: Spec = {"title": {"text": f"{capital(subject.outcome_noun)}s"}}
    if weighted:
        up = {"title": {"text": "Chance"}, "tickformat": ".0%"}
    elif heights.sum(axis=0).max() < 6:
        up["dtick"] = 1
    layout = {
        "barmode": "stack",
        "showlegend": False,
        "xaxis": charts.figure_axis(figure, subject.heading(figure))
        | {"showgrid": False, "tick0": 0, "dtick": width * (len(edges) // 6 + 1)},
        "yaxis": up,
        **charts.upright(typical, f"{_typical(figure)} {subject.text(figure, typical)}", INK),
    }
    return View(bars, layout, label(figure))


def _typical(figure: str) -> str:
    return "median" if figure in RATES else "mean"


def _round_edges(low: float, high: float, count: int) -> np.ndarray:
    """Bins of a round width, with an edge at zero."""
    span = max(high - low, 1e-3 * abs(low), 1e-3)
    rough = span / np.clip(2 * np.sqrt(count), 5, 40)
    power = 10 ** np.floor(np.log10(rough))
    width = next(power * step for step in (1, 2, 2.5, 5, 10, 20) if power * step >= rough)
    first, last = np.floor(np.array([low, high]) / width + [-1e-6, 1e-6])
    return np.arange(first, last + 2) * width


def leaders(subject: Subject) -> Chart:
    title, table = f"The leading {subject.noun}s", subject.leaders
    if table.height < 2:
        return Chart("leaders", title, f"There is no other {subject.noun} to compare with.")
    if subject.fresh is not None or subject.decision.chosen == subject.axes.site_axes:
        return Chart("leaders", title, "")
    view = range_view(subject, table, list(subject.ranked_names(table)))
    caption = range_caption(subject, table)
    return Chart("leaders", title, caption, [view], charts.rows_height(table.height))


def range_view(subject: Subject, choices: pl.DataFrame, names: list[str], name: str = "") -> View:
    """A row for each of some ranked choices, with its typical figure and its range."""
    figure = subject.figure
    spreads = subject.spreads(figure, choices)
    texts = [
        "{1}; {0} to {2}".format(*(subject.text(figure, end) for end in ends))
        + f", on {count(paths, 'path')}"
        for ends, paths in zip(spreads.rows(), choices["paths"], strict=True)
    ]
    colours = [TEAL if tie else GREY for tie in choices["ties_best"]]
    layout: Spec = {
        "showlegend": False,
        "xaxis": charts.figure_axis(figure, subject.heading(figure)),
        "yaxis": charts.rows_axis(names),
    }
    bars, dots = charts.ranges(spreads, colours, texts)
    if subject.outcome_count < 2:
        values = [subject.text(figure, value) for value in spreads["typical"]]
        dots |= {"mode": "markers+text", "text": values, "textposition": "middle left"}
        dots |= {"hovertext": values}
        layout["xaxis"] |= {"rangemode": "tozero"}
    return View([bars, dots], layout, name)


def range_caption(subject: Subject, choices: pl.DataFrame) -> str:
    if subject.outcome_count < 2:
        return f"The {name_of(subject.figure)} of each, on one path."
    caption = f"The {_typical(subject.figure)}, and the middle 80% of {subject.outcome_noun}s."
    if subject.column != typical_column(subject.figure):
        caption += f" The order is that of {subject.measure}."
    caption += " Green ones are the best or tie with it."
    fewest, most = min(choices["paths"]), max(choices["paths"])
    return caption + f" Each rests on all its own paths, {fewest:,} to {most:,}." * (fewest < most)


def risk_frontier(subject: Subject) -> Chart:
    title, figure = "Return against risk", subject.averaged
    if subject.best["paths"] < 2 or subject.ranked.height < 2:
        return Chart("frontier", title, "A frontier needs several choices, each on several paths.")
    decision, noun = subject.decision, subject.noun
    gain, risk = f"{figure}_mean", f"{figure}_cvar10"
    cases = on_shared_paths(subject.run, decision.cases, gain, risk)
    each = cases.select(*decision.chosen, gain, risk).with_row_index("number")
    if subject.assumed:
        means = (decision.mean(column).round_sig_figs(12) for column in (gain, risk))
        groups = cases.with_row_index("number").group_by(decision.chosen)
        each = groups.agg(pl.min("number"), *means)
    table = efficient(each.top_k(MOST_CASES, by=[gain, "number"]).sort("number"), gain, risk)
    axes = [axis for axis in decision.chosen if table[axis].n_unique() > 1]
    form = charts.number_format(figure)

    def points(on_frontier: bool, name: str, colour: str, size: int) -> Spec:
        chosen = table.filter(pl.col("on_frontier") == on_frontier)
        chosen = chosen.gather_every(chosen.height // _POINTS + 1)
        return charts.line(chosen[risk], chosen[gain], name, colour) | {
            "mode": "lines+markers" if on_frontier else "markers",
            "marker": {"color": colour, "size": size, "line": {"color": INK, "width": 0.3}},
            "text": [subject.axes.combination(row, axes) for row in chosen.iter_rows(named=True)],
            "hovertemplate": f"%{{text}}<br>mean %{{y:{form}}}, worst tenth %{{x:{form}}}"
            "<extra></extra>",
        }

    data = [points(False, f"Other {noun}s", FAINT, 7), points(True, "On the frontier", TEAL, 11)]
    mean = statistic_name(gain)
    layout = {
        "xaxis": charts.figure_axis(gain, subject.heading(gain, f"{mean}, worst tenth of paths")),
        "yaxis": charts.figure_axis(gain, subject.heading(gain, mean)),
    }
    caption = [
        f"A {noun} is on the frontier if no other does better both on average and on bad paths.",
        *shared_note(subject.run, decision.cases),
    ]
    if decision.count > MOST_CASES:
        caption.append(f"Only the best {MOST_CASES:,} on average are considered.")
    if table.height >= _POINTS:
        caption.append(f"At most {_POINTS:,} of each kind are drawn.")
    return Chart("frontier", title, " ".join(caption), [View(data, layout)])


def convergence(subject: Subject) -> Chart:
    title, figure = "Are there enough paths?", subject.averaged
    if subject.best["paths"] < 2:
        return Chart("convergence", title, _ONE_PATH)
    strata, own = strata_of(subject.run), subject.by_path(figure, subject.best)
    data = _running_mean(own, strata, capital(subject.name), TEAL)
    rivals = subject.leaders.filter(pl.col("case_id") != subject.best["case_id"])
    for row in rivals[:1].to_dicts() if subject.fresh is None else ():
        data += _running_mean(subject.by_path(figure, row), strata, f"#{row['rank']}", BLUE)
    mean = statistic_name(f"{figure}_mean")
    layout = {
        "xaxis": {"title": {"text": "Paths so far"}} | ({"dtick": 1} if own.height < 10 else {}),
        "yaxis": charts.figure_axis(figure, subject.heading(figure, mean))
        | {"hoverformat": charts.number_format(figure)},
        "hovermode": "x unified",
    }
    margin = difference_text(figure, _margin(own, strata), subject.currency)
    caption = (
        f"After {count(own.height, 'path')}, {subject.name}'s {mean} is known to within "
        f"{margin.removeprefix('under ')}, at 95%. Four times as many would halve that."
    )
    caption += " The sample's own error comes on top." * is_estimated(subject.best)
    return Chart("convergence", title, caption, [View(data, layout)])


def _margin(means: pl.DataFrame, strata: Strata | None) -> float:
    """Half the 95% interval of the mean of a `value` on each `path`, as the summary has it."""
    values, paths = means["value"].to_numpy()[None], means["path"].to_numpy()
    strata = strata if paths[-1] - paths[0] == len(paths) - 1 else None
    error = statistics.standard_error(values, strata, paths)[0]
    return stdtrit(statistics.freedom(len(paths), strata), 0.975) * error


def _running_mean(means: pl.DataFrame, strata: Strata | None, name: str, colour: str) -> list[Spec]:
    if means.height < 2:
        return []
    # On the first few paths the interval is so wide that it would flatten the rest.
    first = 5 if means.height >= 10 else 2
    n = np.unique(np.linspace(first, means.height, _STEPS).astype(int))
    mean = np.cumsum(means["value"].to_numpy())[n - 1] / n
    margin = np.array([_margin(means.head(paths), strata) for paths in n])
    shade = charts.tint(colour, 0.14)
    return [
        *charts.band(n, mean - margin, mean + margin, f"{name}, 95% interval", shade),
        charts.line(n, mean, name, colour, dash="solid" if colour == TEAL else "dot")
        | ({"mode": "markers"} if len(n) == 1 else {}),
    ]
