"""What all charts share: their form, their colours, and keeping names from being read as markup."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from sweep.analysis.figures import is_rate
from sweep.reporting.wording import label

Spec = dict[str, Any]

INK, GREY, FAINT = "#17252f", "#5c6b76", "#c3ccd2"
TEAL, ORANGE, BLUE = "#0b7a75", "#d9752b", "#3c6db0"


@dataclass(frozen=True)
class View:
    """One Plotly figure."""

    data: Sequence[Spec]
    layout: Spec
    name: str = ""
    """Its entry in the menu, where a chart has several views."""
    caption: str = ""
    """Replaces the chart's while this view is shown."""


@dataclass(frozen=True)
class Chart:
    """Without views, the caption says why there is nothing to draw, unless another chart has it."""

    id: str
    title: str
    caption: str
    views: Sequence[View] = field(default_factory=list)
    height_px: int = 340
    wide: bool = False


def tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def number_format(column: str) -> str:
    return ".2%" if is_rate(column) else ",.0f"


def figure_axis(column: str, title: str | None = None) -> Spec:
    ticks = {"tickformat": ".2~%"} if is_rate(column) else {"exponentformat": "B"}
    return {"title": {"text": title or label(column)}, **ticks}


def years_axis(years: int, title: str = "Year of the life") -> Spec:
    step = next((step for step in (1, 2, 5) if years <= 11 * step), 10)
    return {"title": {"text": title}, "dtick": step}


def named_axis(names: Sequence[str], **more: Any) -> Spec:
    """Names at 0, 1, 2 and so on. As categories, "2" would be a number and "2024-01" a date."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": list(names)}
    return {**ticks, "showgrid": False, "zeroline": False, "fixedrange": True, **more}


def rows_axis(names: Sequence[str]) -> Spec:
    """From the top down. Where names would crowd the chart, `charts.js` puts each over its row."""
    return named_axis(names, range=[len(names) - 0.5, -0.5])


def rows_height(rows: int, least_px: int = 340) -> int:
    """Enough for a name over each row."""
    return max(least_px, 42 * rows + 80)


def ranges(spreads: pl.DataFrame, colours: Sequence[str], texts: Sequence[str]) -> list[Spec]:
    """A row for each `typical` value, on a bar from `low` to `high`."""
    rows = range(spreads.height)
    ends = [end for row in spreads.select("low", "high").rows() for end in (*row, None)]
    dots = {"type": "scatter", "mode": "markers", "x": spreads["typical"], "y": rows}
    return [
        line(ends, np.repeat(rows, 3), "", FAINT, 7) | {"hoverinfo": "skip"},
        dots | {"marker": {"color": colours, "size": 12}, "hovertext": texts, "hoverinfo": "text"},
    ]


def line(x: Any, y: Any, name: str, colour: str, width: float = 1.8, **style: Any) -> Spec:
    drawn = {"color": colour, "width": width, **style}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": drawn}


def band(x: Any, low: Any, high: Any, name: str, colour: str) -> list[Spec]:
    edge = {"hoverinfo": "skip", "legendgroup": name}
    return [
        line(x, low, name, colour, 0) | edge | {"showlegend": False},
        line(x, high, name, colour, 0) | edge | {"fill": "tonexty", "fillcolor": colour},
    ]


def upright(x: float, text: str, colour: str = GREY) -> Spec:
    """The layout of a labelled vertical line."""
    style = {"color": colour, "width": 1.2, "dash": "dot"}
    ends = {"x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper"}
    place = {"x": x, "y": 1, "yref": "paper", "yanchor": "bottom", "showarrow": False}
    return {
        "shapes": [{"type": "line", **ends, "line": style}],
        "annotations": [{**place, "text": text, "font": {"color": colour}}],
    }


def for_plotly(value: Any) -> Any:
    """Plain JSON values. Plotly draws tags in any text, so all text is escaped here, in one place.

    Hover templates are the exception, and so must never hold a name from a study or a file.
    """
    if isinstance(value, dict):
        return {k: v if k == "hovertemplate" else for_plotly(v) for k, v in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return for_plotly(value.tolist())
    if isinstance(value, list | tuple | range | pl.Series):
        return [for_plotly(item) for item in value]
    if isinstance(value, str):
        return html.escape(value, quote=False).replace("\n", "<br>")
    if isinstance(value, float):
        return float(f"{value:.9g}") if math.isfinite(value) else None
    return str(value) if isinstance(value, date) else value
