"""What cannot be combined, in one table. The manual's is written from it."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from solvers.errors import SettingsError
from solvers.markets.products import REAL_TIME, Connection
from solvers.markets.venue import Venue
from solvers.problem.plant import Plant
from solvers.strategies.settings import Strategy


class Refusal(NamedTuple):
    way: str
    """A way of trading, as `ways` names it."""
    features: tuple[str, ...]
    reason: str


_SITE = "a load", "generation"
_CURVES = "the curves are those of the day-ahead market"
REFUSED = (
    Refusal(
        "bids with prices",
        (*_SITE, "minimum powers", "inflow or outflow", "price impact"),
        "each price scenario would need its own forecast or its own commitment of the machines",
    ),
    Refusal(
        "`cvar_weight`",
        (*_SITE, "price impact"),
        "the scenarios hold the risk of prices alone",
    ),
    Refusal(
        '`real_time = "policy"`',
        ("ramps", "minimum powers", "depreciation", "price impact"),
        "its offers rest on the stored energy alone",
    ),
    Refusal(
        '`real_time = "additive"`',
        (
            "reserves", *_SITE, "the grid", "intraday sessions", "ramps", "minimum powers",
            "inflow or outflow", "cycle caps", "depreciation", "price impact",
        ),
        'it is the rule of one paper for a plain store, and "net" takes them all',
    ),
    Refusal('`real_time = "net"`', ("price impact",), _CURVES),
    Refusal("your own strategy", ("price impact",), "its orders are cleared at the given prices"),
    Refusal("intraday sessions", ("price impact",), _CURVES),
    Refusal(
        '`market = "real_time"`',
        ("intraday sessions", "price impact"),
        "it holds no day-ahead position",
    ),
    Refusal(
        "`hybrid`",
        ("real-time prices",),
        "it settles imbalance instead; give them as markets.imbalance_surplus and "
        "markets.imbalance_shortfall",
    ),
)  # fmt: skip


def check_combination(settings: Strategy, plant: Plant, venue: Venue) -> None:
    used, chosen = list(features(plant, venue)), dict(ways(settings, venue))
    for way, refused, reason in REFUSED:
        for feature, key in used:
            if way in chosen and feature in refused:
                raise SettingsError(
                    f"{chosen[way]} does not support {key}, since {reason}. Remove one of them; "
                    "self_schedule on day-ahead prices supports every feature"
                )


def ways(settings: Strategy, venue: Venue) -> Iterator[tuple[str, str]]:
    """Each way of trading in use, with the setting that chooses it."""
    segments, cvar_weight, _ = settings.bidding or (0, 0.0, 0.0)
    if segments:
        yield "bids with prices", f"the strategy {settings.name}"
    if settings.is_own:
        yield "your own strategy", f"the strategy {settings.name}"
    if cvar_weight:
        yield "`cvar_weight`", "strategy.cvar_weight"
    style = venue.timetable.style
    if style.last == "step":
        yield "`hybrid`", "the strategy hybrid"
    elif style.last:
        yield f'`real_time = "{style.last}"`', f'strategy.real_time = "{style.last}"'
    if style.first is REAL_TIME:
        yield '`market = "real_time"`', 'strategy.market = "real_time"'
    if venue.timetable.rules.sessions:
        yield "intraday sessions", "trading in intraday sessions"


def features(plant: Plant, venue: Venue) -> Iterator[tuple[str, str]]:
    """Each feature in use, with the key that sets it. A limit that can never bind is none."""
    timetable = venue.timetable
    limits = plant.limits_at(timetable.finest(real_time=True).step_h)
    yield from (("reserves", reserve.key) for reserve in timetable.reserves)
    for feature, key, used in (
        ("real-time prices", "prices.real_time", "real_time" in timetable.series),
        ("a load", "prices.load", timetable.has_load),
        ("generation", "[generation]", timetable.generation),
        ("the grid", "[grid]", timetable.connection != Connection()),
        ("intraday sessions", "markets.sessions", timetable.rules.sessions),
        ("price impact", "[price_impact]", venue.impact),
        ("ramps", "storage.ramp_per_min (or one of its four parts)", limits.ramps),
        ("minimum powers", "storage.min_charge_share", limits.charge.min_mw),
        ("minimum powers", "storage.min_discharge_share", limits.discharge.min_mw),
        ("inflow or outflow", "storage.inflow_mw", limits.inflow_mw),
        ("inflow or outflow", "storage.outflow_mw", limits.outflow_mw),
        ("cycle caps", "storage.max_cycles_per_day", limits.cycles_per_day < inf),
        ("cycle caps", "storage.max_cycles_per_year", limits.cycles_per_year < inf),
        ("depreciation", "storage.depreciation_cost_per_kwh", limits.depreciation_per_mwh),
    ):
        if used:
            yield feature, key
