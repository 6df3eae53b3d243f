"""A week of the best case's operation: prices, bids, flows and state of charge.

Strategies add columns of their own, so a column's place in the chart follows from its name.
"""

from __future__ import annotations

import re
from datetime import timedelta
from itertools import cycle

import numpy as np
import polars as pl

from scenario_gen.market import Market
from sweep.reporting import charts
from sweep.reporting.charts import BLUE, GREY, INK, ORANGE, PALETTE, TEAL, Chart, Spec, View
from sweep.reporting.subject import Subject
from sweep.reporting.wording import capital, label
from sweep.study.errors import InputError, RunError

_DAYS = 7
_BID = re.compile(r"(?P<market>.*?)(?P<side>buy|sell)_(?P<kind>mw|price)(_(?P<segment>\d+))?")
_RESERVE = re.compile(r"(reserve_(?P<name>.+)|(?P<old>regulation_(up|down)))_mw")
_MOST_SEGMENTS = 10
_SIDES = {"buy": (ORANGE, "triangle-down", -1), "sell": (TEAL, "triangle-up", 1)}
_SESSION = re.compile(r"intraday_\d")
"""A column for each session would swamp the legend; their total is drawn."""
_SHOWN_PRICES = {
    "day_ahead": INK,
    "real_time": BLUE,
    "resulting_price": BLUE,
    "regulation_up": PALETTE[3],
    "regulation_down": PALETTE[4],
}
_SHOWN_FLOWS = {
    "award_mw": INK,
    "day_ahead_mw": INK,
    "output_mw": PALETTE[7],
    "intraday_mw": BLUE,
    "balancing_mw": PALETTE[3],
}
_HIDDEN = {"visible": "legendonly"}


def week(subject: Subject) -> Chart:
    title, case_id = "A week of dispatch", subject.best["case_id"]
    own = subject.run.scan("results").filter(pl.col("case_id") == case_id)
    paths = own.sort(subject.value(subject.profit), "path").select("path").collect()["path"]
    path = paths[(len(paths) - 1) // 2]
    try:
        steps = subject.run.dispatch(case_id, path)
    except (InputError, RunError) as error:
        return Chart("dispatch", title, f"The case cannot be solved again here: {error}", wide=True)
    steps = steps.drop(name for name in steps.columns if _SESSION.match(name))
    views = [_view(name, part, subject) for name, part in _weeks(steps).items()]
    caption = f"{capital(subject.name)} on {'its median path, ' * (len(paths) > 1)}path {path}"
    caption += ", in its first year." if subject.case.lifetime else "."
    if any(trace["name"].startswith("Bid to") for view in views for trace in view.data):
        caption += " Dotted lines are the MW bid, at any price unless a triangle marks a limit."
    caption += " Click the legend to show or hide a series."
    return Chart("dispatch", title, caption, views, height_px=640, wide=True)


def _weeks(steps: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The median, best and worst by profit among runs of seven days, none of them skipped."""
    daily = steps.group_by("day").agg(pl.sum("profit")).sort("day")
    whole = pl.col("day").shift(1 - _DAYS) - pl.col("day") == timedelta(_DAYS - 1)
    weeks = (
        daily.with_columns(pl.col("profit").rolling_sum(_DAYS).shift(1 - _DAYS))
        .filter(whole)
        .sort("profit", "day")["day"]
    )
    firsts = {"The first days": daily["day"][0]}
    if len(weeks) > 2:
        firsts = {"A typical week": weeks[len(weeks) // 2]}
        firsts |= {"The best week": weeks[-1], "The worst week": weeks[0]}
    return {
        name: steps.filter(pl.col("day").is_between(first, first + timedelta(_DAYS - 1)))
        for name, first in firsts.items()
    }


def _view(name: str, steps: pl.DataFrame, subject: Subject) -> View:
    history = subject.setup.inputs.history
    # One offset serves the whole week, so that time never runs backwards on the autumn night.
    start = steps["time"].dt.convert_time_zone(history.calendar.timezone)[0]
    step_ms = 1000 * (steps["time"][1] - steps["time"][0]).total_seconds()
    first = start.replace(tzinfo=None)
    traces = [*_prices(steps, history), *_store_flows(steps), *_other_flows(steps)]
    traces += _reserves(steps, subject)
    for trace in traces:
        marks = trace["mode"] == "markers"
        trace["x0"] = first + timedelta(milliseconds=step_ms / 2 if marks else 0)
        # A stair needs a further point for its last step to be drawn.
        trace["y"] = trace["y"] if marks else [*trace["y"], trace["y"][-1]]
    # The state of charge is that at the end of each step.
    soc = _stairs(steps["soc"], "State of charge", BLUE, "y3", shape="linear")
    soc |= {"x0": first + timedelta(milliseconds=step_ms), "showlegend": False}
    soc |= {"fill": "tozeroy", "fillcolor": charts.tint(BLUE, 0.15)}
    end = first + timedelta(milliseconds=step_ms * steps.height)
    layout = {
        "hovermode": "x unified",
        "xaxis": {"type": "date", "anchor": "y3", "range": [first, end]}
        | {"title": {"text": f"Market time, {start:%Z}"}},
        **_panels({trace["yaxis"] for trace in (*traces, soc)}, subject.heading("price")),
    }
    profit = subject.amount(float(steps["profit"].sum()))
    name = f"{name}, from {start.day} {start:%b %Y}: profit {profit}"
    return View([trace | {"dx": step_ms} for trace in (*traces, soc)], layout, name)


def _panels(used: set[str], price_title: str) -> Spec:
    """The axes that are `used`, from the bottom up, each as high as its weight."""
    every = {
        "y3": ("State of charge", 2),
        "y5": ("Reserves, MW", 3),
        "y2": ("Store, MW", 3),
        "y4": ("Site, MW", 3),
        "y": (price_title, 4),
    }
    panels = {name: panel for name, panel in every.items() if name in used}
    gap, bottom, layout = 0.04, 0.0, dict[str, Spec]()
    unit = (1 - gap * (len(panels) - 1)) / sum(weight for _, weight in panels.values())
    for name, (title, weight) in panels.items():
        domain = [bottom, min(bottom + unit * weight, 1)]
        layout[f"yaxis{name[1:]}"] = {
            "domain": domain,
            "title": {"text": title},
            "hoverformat": ",.2f",
        }
        bottom = domain[1] + gap
    layout["yaxis3"] |= {"tickformat": ".0%", "hoverformat": ".0%", "range": [0, 1.05]}
    return layout


def _reserves(steps: pl.DataFrame, subject: Subject) -> list[Spec]:
    """Stacked above zero where they face up, and below where they face down."""
    traces, colours = [], cycle(PALETTE[3:])
    for name in steps.columns:
        if not (held := _RESERVE.fullmatch(name)):
            continue
        colour, direction = next(colours), _direction(subject, held["name"] or held["old"])
        title = label(held["name"] or held["old"])
        signs = {"up": [1], "down": [-1], "both": [1, -1]}[direction]
        for sign in signs if (steps[name] != 0).any() else ():
            traces.append(
                _stairs(sign * steps[name].fill_null(0), title, colour, "y5", width=0)
                | {"stackgroup": str(sign), "fillcolor": charts.tint(colour, 0.7)}
                | {"legendgroup": name, "showlegend": sign == signs[0]}
            )
    return traces


def _direction(subject: Subject, name: str) -> str:
    if own := subject.case.reserves.get(name):
        return own.rule("direction")
    return "down" if name == "regulation_down" else "up"


def _stairs(values: object, name: str, colour: str, panel: str, **style: object) -> Spec:
    trace: Spec = charts.line(None, values, name, colour, 1.3) | {"yaxis": panel}
    trace["line"] |= {"shape": "hv", **style}
    del trace["x"]
    return trace


def _prices(steps: pl.DataFrame, history: Market) -> list[Spec]:
    prices = [name for name, own in history.series.items() if own.role.kind != "quantity"]
    traces, colours, in_legend = [], cycle(PALETTE[5:]), set()
    for column in steps.iter_columns():
        name = column.name
        if (bid := _BID.fullmatch(name)) and bid["kind"] == "price":
            if not column.is_finite().any() or int(bid["segment"] or 1) > _MOST_SEGMENTS:
                continue
            colour, symbol, _ = _SIDES[bid["side"]]
            group = label(f"{bid['market']}{bid['side']}_price")
            marker = {"color": colour, "symbol": symbol + "-open" * bool(bid["market"]), "size": 8}
            traces.append(
                _stairs(column, group, colour, "y")
                | {"mode": "markers", "marker": marker, "legendgroup": group}
                | {"showlegend": group not in in_legend}
                | (_HIDDEN if bid["market"] else {})
            )
            in_legend.add(group)
        elif name in _SHOWN_PRICES:
            title = label(name).removesuffix(" price") + " price"
            traces.append(_stairs(column, title, _SHOWN_PRICES[name], "y"))
        elif (real := name.removesuffix("_forecast")) in prices or name.endswith("_price"):
            colour = _SHOWN_PRICES.get(real) or next(colours)
            dash = "solid" if real == name else "dot"
            title = label(name.removeprefix("reserve_")) + " price" * (name in prices)
            traces.append(_stairs(column, title, colour, "y", dash=dash) | _HIDDEN)
    return traces


def _store_flows(steps: pl.DataFrame) -> list[Spec]:
    traces = []
    for name, side in (("discharge", "sell"), ("charge", "buy")):
        colour, _, sign = _SIDES[side]
        flow = _stairs(sign * steps[f"{name}_mw"], label(name), colour, "y2", width=0)
        traces.append(flow | {"fill": "tozeroy", "fillcolor": charts.tint(colour, 0.55)})

    bids = {name: bid for name in steps.columns if (bid := _BID.fullmatch(name))}
    offered = dict.fromkeys(_SIDES, np.zeros(steps.height))
    for name, bid in bids.items():
        if bid["kind"] == "mw" and not bid["market"]:
            offered[bid["side"]] = offered[bid["side"]] + steps[name].fill_null(0).to_numpy()
    for side, total in offered.items():
        if total.any():
            bid_line = _stairs(_SIDES[side][2] * total, f"Bid to {side}", GREY, "y2", dash="dot")
            traces.append(bid_line)
    return traces


def _other_flows(steps: pl.DataFrame) -> list[Spec]:
    """Beside generators, which may dwarf the store, these get a panel of their own."""
    panel = "y4" if "output_mw" in steps else "y2"
    traces, colours = [], cycle(PALETTE[5:])
    for name in steps.columns:
        is_drawn = (
            name in ("charge_mw", "discharge_mw")
            or _BID.fullmatch(name)
            or _RESERVE.fullmatch(name)
        )
        if (name.endswith("_mw") or name == "load") and not is_drawn and (steps[name] != 0).any():
            colour = _SHOWN_FLOWS.get(name) or next(colours)
            title = label(name).removesuffix(" (MW)")
            trace = _stairs(steps[name], title, colour, panel, width=1)
            traces.append(trace | ({} if name in _SHOWN_FLOWS else _HIDDEN))
    return traces
