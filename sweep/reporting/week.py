"""A week of the best case's operation: prices, bids, flows and state of charge."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from solvers.markets.figures import STEPS
from sweep.reporting import charts
from sweep.reporting.charts import GREY, INK, ORANGE, TEAL, Chart, Spec, View
from sweep.reporting.price_fan import series_name
from sweep.reporting.subject import Subject, is_estimated
from sweep.reporting.wording import capital, label, spaced
from sweep.study.errors import InputError, RunError

_DAYS, _MOST_SEGMENTS = 7, 10
_SIDES = {"buy": (ORANGE, "triangle-down", -1), "sell": (TEAL, "triangle-up", 1)}
_SHOWN_PRICES = ("day_ahead", "real_time", "regulation_up", "regulation_down")
_MARKET_FLOWS = {
    "award_mw": "day_ahead",
    "day_ahead_mw": "day_ahead",
    "intraday_mw": "intraday",
    "balancing_mw": "balancing",
}
_HIDDEN = {"visible": "legendonly"}


def week(subject: Subject) -> Chart:
    title, case_id = "A week of dispatch", subject.best["case_id"]
    own = subject.outcomes().filter(case_id=case_id)
    paths = own.sort(subject.value(subject.profit), "path").select("path").collect()["path"]
    path = paths[(len(paths) - 1) // 2]
    try:
        steps = subject.run.dispatch(case_id, path)
    except (InputError, RunError) as error:
        return Chart("dispatch", title, f"The case cannot be solved again here: {error}", wide=True)
    views = [_view(name, part, subject) for name, part in _weeks(steps).items()]
    whose = capital(subject.middle_case if subject.assumed else subject.name)
    caption = f"{whose} on {'its median path, ' * (len(paths) > 1)}path {path}"
    caption += ", in its first year." if subject.case.lifetime else "."
    if is_estimated(subject.best):
        caption += " It is solved exactly here, even where the tables hold an estimate."
    if any(trace["name"].startswith("Bid to") for view in views for trace in view.data):
        caption += " Dotted lines are the MW bid, at any price unless a triangle marks a limit."
    caption += " Click a name to show or hide a series."
    return Chart("dispatch", title, caption, views, height_px=600, wide=True)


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
    traces = [*_prices(steps, subject), *_bid_prices(steps), *_store_flows(steps)]
    traces += [*_other_flows(steps, subject), *_reserves(steps, subject)]
    for trace in traces:
        marks = trace["mode"] == "markers"
        trace["x0"] = first + timedelta(milliseconds=step_ms / 2 if marks else 0)
        # A stair needs a further point for its last step to be drawn.
        trace["y"] = trace["y"] if marks else [*trace["y"], trace["y"][-1]]
    # The state of charge is that at the end of each step.
    soc = _stairs(steps["soc"], "State of charge", GREY, "y3", shape="linear")
    soc |= {"x0": first + timedelta(milliseconds=step_ms), "showlegend": False}
    soc |= {"fill": "tozeroy", "fillcolor": charts.tint(GREY, 0.15)}
    end = first + timedelta(milliseconds=step_ms * steps.height)
    layout = {
        "hovermode": "x unified",
        "xaxis": {"type": "date", "anchor": "y3", "range": [first, end]}
        | {"title": {"text": f"Market time, {start:%Z}"}},
        **_panels({trace["yaxis"] for trace in (*traces, soc)}, subject.heading("profit", "Price")),
    }
    profit = subject.amount(float(steps["profit"].sum()))
    name = f"{name}, from {start.day} {start:%b %Y}: profit {profit}"
    return View([trace | {"dx": step_ms} for trace in (*traces, soc)], layout, name)


def _panels(used: set[str], price_title: str) -> Spec:
    """The axes that are `used`, from the bottom up, each as high as its weight."""
    every = {
        "y3": ("Charged", 2),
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


def _stairs(values: object, name: str, colour: str, panel: str, **style: object) -> Spec:
    trace: Spec = charts.line(None, values, name, colour, 1.3) | {"yaxis": panel}
    trace["line"] |= {"shape": "hv", **style}
    del trace["x"]
    return trace


def _family(steps: pl.DataFrame, pattern: str) -> dict[str, pl.Series]:
    """The columns that are declared as `pattern`, by what stands for its `{}`."""
    found = ((STEPS.find(column.name), column) for column in steps)
    return {own.member: c for own, c in found if own and own.name == pattern.format(own.member)}


def _bids(steps: pl.DataFrame, name: str) -> list[pl.Series]:
    """A bid's column, or one for each of its segments."""
    return [*_family(steps, name).values(), *_family(steps, f"{name}_{{}}").values()]


def _held(steps: pl.DataFrame) -> dict[str, pl.Series]:
    """The MW held of each reserve, by the reserve's name."""
    ways = _family(steps, "regulation_{}_mw").items()
    return _family(steps, "reserve_{}_mw") | {f"regulation_{way}": mw for way, mw in ways}


def _reserves(steps: pl.DataFrame, subject: Subject) -> Iterator[Spec]:
    """Stacked above zero where they face up, and below where they face down."""
    for name, held in _held(steps).items():
        direction = "down" if name == "regulation_down" else "up"
        if own := subject.case.reserves.get(name):
            direction = own.rule("direction")
        colour = subject.colours.of(f"profit_reserve_{name}")
        signs = {"up": [1], "down": [-1], "both": [1, -1]}[direction]
        for sign in signs if (held != 0).any() else ():
            yield (
                _stairs(sign * held.fill_null(0), capital(spaced(name)), colour, "y5", width=0)
                | {"stackgroup": str(sign), "fillcolor": colour}
                | {"legendgroup": held.name, "showlegend": sign == signs[0]}
            )


def _prices(steps: pl.DataFrame, subject: Subject) -> Iterator[Spec]:
    series = subject.setup.inputs.history.series
    for name in (name for name, own in series.items() if own.role.kind != "quantity"):
        colour, title = subject.colours.of(name), capital(series_name(subject, name))
        title, shown = title.removesuffix(" price"), {} if name in _SHOWN_PRICES else _HIDDEN
        if name in steps:
            yield _stairs(steps[name], f"{title} price", colour, "y") | shown
        for ending, words in (("forecast", "forecast"), ("offer_price", "offer price")):
            if (column := f"{name}_{ending}") in steps:
                dash = "dot" if ending == "forecast" else "dash"
                yield _stairs(steps[column], f"{title} {words}", colour, "y", dash=dash) | _HIDDEN
    for name, style in (("resulting_price", {}), ("imbalance_price", _HIDDEN)):
        if name in steps:
            yield _stairs(steps[name], label(name), subject.colours.of("imbalance"), "y") | style


def _bid_prices(steps: pl.DataFrame) -> Iterator[Spec]:
    for market, style in (("", {}), ("real_time_", _HIDDEN)):
        for side, (colour, symbol, _) in _SIDES.items():
            name = f"{market}{side}_price"
            marker = {"color": colour, "symbol": symbol + "-open" * bool(market), "size": 8}
            limits = [own for own in _bids(steps, name)[:_MOST_SEGMENTS] if own.is_finite().any()]
            for at, prices in enumerate(limits):
                yield _stairs(prices, label(name), colour, "y") | (
                    {"mode": "markers", "marker": marker, "legendgroup": name, "showlegend": not at}
                    | style
                )


def _store_flows(steps: pl.DataFrame) -> Iterator[Spec]:
    for name, side in (("discharge_mw", "sell"), ("charge_mw", "buy")):
        colour, _, sign = _SIDES[side]
        flow = _stairs(sign * steps[name], label(name), colour, "y2", width=0)
        yield flow | {"fill": "tozeroy", "fillcolor": charts.tint(colour, 0.55)}
    for side, (_, _, sign) in _SIDES.items():
        if bids := _bids(steps, f"{side}_mw"):
            total = pl.DataFrame(bids).sum_horizontal()
            if (total != 0).any():
                yield _stairs(sign * total, label(f"{side}_mw"), GREY, "y2", dash="dot")


def _other_flows(steps: pl.DataFrame, subject: Subject) -> Iterator[Spec]:
    """Beside generators, which may dwarf the store, these get a panel of their own."""
    panel = "y4" if "output_mw" in steps else "y2"
    # A column for each session's bids would swamp the legend; their total is drawn.
    drawn = [*_held(steps).values(), *_family(steps, "intraday_{}_bid_mw").values()]
    drawn += [*_bids(steps, "buy_mw"), *_bids(steps, "sell_mw")]
    for column in steps.drop("charge_mw", "discharge_mw", *(own.name for own in drawn)):
        name, own = column.name, STEPS.find(column.name)
        if (name == "load" or (own and own.unit == "MW")) and (column != 0).any():
            market = f"profit_reserve_{own.member}" if own and own.member else name
            colour = (
                INK if name == "output_mw" else subject.colours.of(_MARKET_FLOWS.get(name, market))
            )
            shown = name in (*_MARKET_FLOWS, "output_mw")
            yield _stairs(column, label(name), colour, panel, width=1) | ({} if shown else _HIDDEN)
