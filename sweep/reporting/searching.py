"""What a search or a race tried, and the choices that are nearly as good as its winner."""

from __future__ import annotations

from functools import lru_cache
from itertools import combinations

import polars as pl

from sweep.analysis.figures import sign
from sweep.reporting import charts
from sweep.reporting.charts import FAINT, GREY, INK, ORANGE, TEAL, Chart, Spec, View
from sweep.reporting.subject import Subject
from sweep.reporting.vocabulary import is_share
from sweep.reporting.wording import capital, count, listed
from sweep.search.answer import trail

_MOST_PAIRED = 4
_KINDS = {
    "Beyond a limit": (~pl.col("meets_limits"), {"color": ORANGE, "symbol": "x", "size": 7}),
    "Tried": (pl.col("meets_limits") & ~pl.col("near_best"), {"color": GREY, "size": 7}),
    "Nearly as good": (pl.col("meets_limits") & pl.col("near_best"), {"color": TEAL, "size": 9}),
}
_WINNER = {"color": INK, "symbol": "star", "size": 13, "line": {"color": "white", "width": 1}}


def near_best(subject: Subject) -> str | None:
    """A sentence on the choices within the tolerance; None unless the subject is a winner."""
    if not subject.has_won or (standing := subject.run.record.standing) is None:
        return None
    within, near = subject.gap(standing.tolerance), _trail(subject).filter("near_best")
    texts = []
    for axis in (axis for axis in subject.decision.chosen if axis in subject.axes.shown):
        ends = standing.near_ranges.get(subject.axes.keys[axis])
        values = [subject.axes.value(axis, v, 3) for v in ends or near[axis].unique().sort()]
        if len(values := [*dict.fromkeys(values)]) > 1:
            values[5:] = [f"{len(values) - 5} more"] * (len(values) > 5)
            words = " to ".join(values) if ends else listed(values, "or")
            texts.append(f"{subject.axes.name(axis)} {words}")
    if not texts:
        return f"No other choice comes within {within} of it."
    return f"Choices within {within} of it have {listed(texts)}."


def search(subject: Subject) -> list[Chart]:
    if subject.run.record.standing is None or not subject.decision.chosen:
        return []
    tried = _trail(subject)
    spans = subject.run.study.space.spans if subject.run.study.space else ()
    ranges = [axis for axis, key in subject.axes.keys.items() if key in {s.key for s in spans}]
    note = " Each is placed by its gap to the winner, which is shown on all its paths."
    note *= subject.fresh is not None
    if not ranges:
        caption = (
            f"The race's {count(tried.height, 'choice')}. Those that could not win got no more "
            f"paths.{note}"
        )
        layout = {
            "xaxis": {
                "title": {"text": "Paths"},
                "type": "log",
                "tickvals": tried["paths"].unique(),
            },
            "yaxis": _score_axis(subject),
        }
        view = View(_points(subject, "paths", "score"), layout | {"showlegend": True})
        return [Chart("race", "The race", caption, [view], 380, wide=True)]
    region = " The shade holds the choices that are nearly as good." * bool(_near(subject))
    caption = f"Each of the {count(tried.height, 'choice')} tried.{region}"
    profiles = [_profile(subject, axis) for axis in ranges]
    found = [Chart("search-profile", "What the search found", caption + note, profiles, 380)]
    if maps := [_map(subject, *pair) for pair in combinations(ranges[:_MOST_PAIRED], 2)]:
        caption += " Darker is better. Not every corner of the shade need be as good."
        found.insert(0, Chart("search-map", "Where the search looked", caption, maps, 380))
    return found


@lru_cache(maxsize=1)
def _trail(subject: Subject) -> pl.DataFrame:
    return trail(subject.run)


def _near(subject: Subject, *axes: str) -> list[tuple[float, ...]]:
    """The ends of the near-best region on those axes, or on all; none without a winner."""
    ends = standing.near_ranges if (standing := subject.run.record.standing) else {}
    keys = [subject.axes.keys[axis] for axis in axes] or ends
    return [tuple(ends[key]) for key in keys if key in ends]


def _points(subject: Subject, x: str, y: str) -> list[Spec]:
    tried, traces = _trail(subject), []
    kinds = {name: (rule & ~pl.col("is_best"), look) for name, (rule, look) in _KINDS.items()}
    for name, (rule, marker) in (kinds | {"The winner": (pl.col("is_best"), _WINNER)}).items():
        if (own := tried.filter(rule)).is_empty():
            continue
        texts = [
            f"{subject.axes.combination(row, subject.decision.chosen)}: "
            f"{subject.text(subject.column, row['score'])}, on {count(row['paths'], 'path')}"
            for row in own.iter_rows(named=True)
        ]
        if name == "Tried" and y != "score":
            better = own["score"].rank(descending=sign(subject.column) < 0) / own.height
            marker = marker | {"opacity": (0.15 + 0.85 * better).fill_null(0.15), "size": 9}
        traces.append(
            charts.line(own[x], own[y], name, FAINT)
            | {"mode": "markers", "marker": marker, "hovertext": texts, "hoverinfo": "text"}
        )
    return traces


def _profile(subject: Subject, axis: str) -> View:
    shades = [
        _shade(x0=low, x1=high, y0=0, y1=1, yref="paper") for low, high in _near(subject, axis)
    ]
    layout = {"xaxis": _axis(subject, axis), "yaxis": _score_axis(subject), "shapes": shades}
    name = capital(subject.axes.name(axis))
    return View(_points(subject, axis, "score"), layout | {"showlegend": True}, name)


def _map(subject: Subject, across: str, up: str) -> View:
    layout = {"xaxis": _axis(subject, across), "yaxis": _axis(subject, up), "showlegend": True}
    if len(ends := _near(subject, across, up)) == 2:
        layout["shapes"] = [
            _shade(**dict(zip(("x0", "x1", "y0", "y1"), ends[0] + ends[1], strict=True)))
        ]
    name = " × ".join(capital(subject.axes.name(axis)) for axis in (across, up))
    return View(_points(subject, across, up), layout, name)


def _shade(**ends: object) -> Spec:
    look = {
        "fillcolor": charts.tint(TEAL, 0.12),
        "line": {"width": 1, "color": TEAL},
        "layer": "below",
    }
    return {"type": "rect", **ends, **look}


def _axis(subject: Subject, axis: str) -> Spec:
    ticks = {"tickformat": ".1~%"} if is_share(subject.axes.keys[axis]) else {}
    return {"title": {"text": subject.axes.heading(axis)}, "zeroline": False, **ticks}


def _score_axis(subject: Subject) -> Spec:
    return charts.figure_axis(subject.column, subject.heading(subject.column, subject.measure))
