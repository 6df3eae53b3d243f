"""The products that a study trades, and the deadlines at which they are bid.

It holds no price, so it serves every path, year and plant.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil, floor, gcd
from typing import Any, Literal, NamedTuple

import numpy as np

from solvers.arrays import Flags, Ints, resampled
from solvers.markets.products import (
    DAY_AHEAD,
    DAY_AHEAD_KNOWN_H,
    IMBALANCE,
    REAL_TIME,
    REGULATION,
    Connection,
    Energy,
    Reserve,
    Rules,
    Site,
)
from solvers.markets.view import MarketView, remembered
from solvers.problem.terms import Backing
from solvers.problem.windows import Horizon, Steps, Windows

USUAL_PENALTY = 0.2
"""As in Gaspar's thesis."""
Stage = Literal["first", "ahead", "auction", "step", "net", "additive", "policy"]
"""The plan for the period; the auctions up to day-ahead, where some offers may be refused; those
after it; one step of `hybrid`; and the real-time stages."""
_made: dict[Hashable, Any] = {}


class Style(NamedTuple):
    """What of a strategy and its plant shapes the timetable."""

    first: Energy = DAY_AHEAD
    last: Stage | None = None
    """What follows the auctions."""
    horizon_days: Horizon = 1
    on_scenarios: bool = False
    shows_awards: bool = False
    day_by_day: bool = False
    """Whether the bidder is a class of the user's, which is asked one day at a time."""
    ramp_h: float = 0.0
    """Ramps bind on steps that are shorter than this."""
    limit_share: float | None = None
    throughout: bool | None = None
    strict: bool = False
    """How reserves are backed. None leaves it to their kind."""


@dataclass(frozen=True, eq=False)
class Deadline:
    """One gate, on all the days that have it."""

    stage: Stage
    hour: float
    energy: Energy | None
    reserves: tuple[int, ...]
    """What is bid at it. Of reserves, those with priced offers, by their place."""
    steps: Steps
    windows: Windows
    revises: bool = False
    """Whether its windows are parts of days within the plan so far. Else it plans the period."""
    offset: int = -1
    """Under `hybrid`, the step of the day during which it falls."""
    seen: Ints | None = None
    """`(laid out,)`: the last step whose output is known, or -1."""
    covered: Flags | None = None
    """`(laid out,)`: whether its market delivers in that step."""
    trade_steps: int = 1
    """The steps for which one trade holds."""

    @property
    def at(self) -> Ints:
        """`(laid out,)`: the step of the period that each place is a plan for."""
        return self.windows.source if self.revises else self.windows.step  # type: ignore[return-value]

    @property
    def places(self) -> Ints | slice:
        """`at`, in the form that indexes fastest."""
        return slice(None) if self.revises and len(self.at) == len(self.steps.slot) else self.at


@dataclass(frozen=True, eq=False)
class Timetable:
    style: Style
    series: Mapping[str, Steps]
    sees_future: bool
    paths: int
    tables: frozenset[str]
    """The names of the study's further tables."""
    rules: Rules
    generation: Site | None
    connection: Connection
    listed: tuple[Reserve, ...]
    """Every reserve that the study names, whether or not it is offered."""
    memory: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, style: Style, market: MarketView) -> Timetable:
        """The same one for all paths on those steps."""
        tables, names = market.tables, tuple(market.actual)

        def make() -> tuple[Timetable, object]:
            regulation = (own for own in REGULATION if own.name in names)
            made = cls(
                style,
                {name: own.steps for name, own in market.actual.items()},
                market.sees_future,
                market.paths,
                frozenset(tables),
                tables.get("markets", Rules()),
                tables.get("generation"),
                tables.get("grid", Connection()),
                (*regulation, *tables.get("reserves", ())),
            )
            return made, dict(tables)  # kept alive, so that their ids are not used again

        if len(_made) > 256:
            _made.clear()
        steps = market.actual["day_ahead"].steps
        key = style, steps, names, market.sees_future, market.paths, *map(id, tables.values())
        return remembered(_made, key, make)[0]

    @cached_property
    def reserves(self) -> tuple[Reserve, ...]:
        return tuple(own for own in self.listed if own.offered)

    @cached_property
    def has_load(self) -> bool:
        return "load" in self.series

    @cached_property
    def has_site(self) -> bool:
        return bool(self.generation or self.has_load or self.connection != Connection())

    @cached_property
    def keeps_behind_load(self) -> bool:
        """Whether it does not export, for want of both generation and an export limit."""
        unlimited = self.connection.terms.export_limit_mw is None
        return unlimited and self.has_load and not self.generation

    @cached_property
    def uncertain(self) -> bool:
        """Whether the site can turn out otherwise than a plan expects."""
        return bool(self.generation or self.has_load) and not self.sees_future

    @cached_property
    def remainder(self) -> Energy:
        """Where whatever is delivered beyond the awards is settled."""
        style = self.style
        in_real_time = style.first is REAL_TIME or style.last not in (None, "step")
        return REAL_TIME if in_real_time else IMBALANCE

    @cached_property
    def plans_at_midnight(self) -> bool:
        """A store behind a load alone bids nothing, and so starts each day from its true level."""
        return not self.style.last and self.tables.isdisjoint({"generation", "markets", "reserves"})

    @cached_property
    def fixes_midnights(self) -> bool:
        """Whether later gates must keep to each midnight's level, on which sales already rest."""
        last = self.style.last
        priced = any(own.priced for own in self.reserves)
        return bool(self.rules.sessions or last == "step" or priced or (last and self.reserves))

    @cached_property
    def calls_surprise(self) -> bool:
        return not self.sees_future and any(own.call_series for own in self.reserves)

    @cached_property
    def penalties(self) -> tuple[float, float]:
        """On surplus and on shortfall. Only `hybrid` has any unless the study names them."""
        usual = USUAL_PENALTY if self.style.last == "step" else 0.0
        surplus, shortfall = self.rules.surplus_penalty, self.rules.shortfall_penalty
        return usual if surplus is None else surplus, usual if shortfall is None else shortfall

    @cached_property
    def regulation_alone(self) -> bool:
        return all(own in REGULATION for own in self.reserves)

    def steps_of(self, *minutes: int) -> Steps:
        """The period on the longest steps into which those of all these lengths divide."""
        step, day_ahead = gcd(*minutes), self.series["day_ahead"]

        def make() -> Steps:
            found = (own for own in self.series.values() if own.minutes == step)
            return next(found, None) or day_ahead.finer(day_ahead.minutes // step)

        return remembered(self.memory, step, make)

    def with_count(self, count: int) -> Steps:
        day_ahead = self.series["day_ahead"]
        return self.steps_of(day_ahead.minutes * len(day_ahead.slot) // count)

    def finest(self, sessions: bool = True, real_time: bool = False) -> Steps:
        """Steps that fit the first market and every reserve's blocks, and those others."""
        traded = [self.style.first, *(self.rules.sessions if sessions else ())]
        traded += [REAL_TIME] if real_time and self.remainder is REAL_TIME else []
        edges = (round(60 * h) for own in self.reserves for h in (own.block_h, own.block_start_h))
        return self.steps_of(*(self.series[own.series].minutes for own in traded), *edges)

    @cached_property
    def clock(self) -> Steps:
        """Those on which the later auctions are planned. A ramp must hold at the finest."""
        return self.finest(real_time=bool(self.style.ramp_h and self.fixes_midnights))

    def backing(self, steps: Steps) -> Backing:
        """A check at each step's end must also hold at the ends of the finest steps within it."""
        style, alone = self.style, self.regulation_alone
        share = (2.0 if alone else 1.0) if style.limit_share is None else style.limit_share
        throughout = not alone if style.throughout is None else style.throughout
        finest = min(self.finest(real_time=True).step_h / steps.step_h, 1.0)
        return Backing(share, 0.0 if throughout else finest, style.strict)

    def blocks(self, reserve: Reserve, steps: Steps) -> Ints:
        """`(steps,)`: each step's block. One of over an hour follows the clock's changes."""

        def make() -> Ints:
            if reserve.block_h <= 1:
                hours = (np.arange(len(steps.slot)) + 0.5) * steps.step_h
            else:
                hours = 24 * steps.day + (steps.slot + 0.5) * steps.step_h
                if reserve.clock_shift_h is not None:
                    hours = hours + resampled(reserve.clock_shift_h, len(hours))
                hours = np.maximum.accumulate(hours)
            number = np.floor((hours - reserve.block_start_h) / reserve.block_h)
            return np.concatenate([[0], np.cumsum(np.diff(number) != 0)])

        return remembered(self.memory, (reserve.name, steps.step_h), make)

    @cached_property
    def deadlines(self) -> tuple[Deadline, ...]:
        """In the order of time."""
        first, *ahead = self._up_to_day_ahead()
        later = list(self._auctions())
        if self.style.last == "step":
            later = sorted([*self._steps(), *later], key=lambda own: own.offset)
            return first, *ahead, *later
        return first, *ahead, *later, *self._real_time()

    def _priced_at(self, hour: float) -> tuple[int, ...]:
        return tuple(r for r, own in enumerate(self.reserves) if own.priced and own.gate_h == hour)

    def _up_to_day_ahead(self) -> Iterator[Deadline]:
        """Until an offer is refused, no gate knows more than the first, so one plan serves all."""
        style, steps, noon = self.style, self.finest(sessions=False), DAY_AHEAD.gate_h
        if style.ramp_h and self.fixes_midnights and not style.on_scenarios:
            steps = self.clock
        span = self.series[style.first.series].minutes // steps.minutes
        windows = steps.windows(style.horizon_days, self.sees_future)
        opens = min((own.gate_h for own in self.reserves if own.priced), default=0.0)
        if opens > noon:
            yield Deadline("first", noon, style.first, (), steps, windows, trade_steps=span)
            return
        yield Deadline("first", opens, None, (), steps, windows, trade_steps=span)
        days = Windows.over(steps.day_bounds[:-1], steps.day_bounds[1:], steps.step_h)
        for hour in sorted({noon, *(own.gate_h for own in self.reserves)}):
            if opens <= hour <= noon:
                energy, priced = style.first if hour == noon else None, self._priced_at(hour)
                yield Deadline("ahead", hour, energy, priced, steps, days, True, trade_steps=span)

    def _auctions(self) -> Iterator[Deadline]:
        """Sessions, and late reserves that may be refused or that a later market makes room for."""
        sessions, steps = self.rules.sessions, self.clock
        matter = (own for own in self.reserves if sessions or self.style.last or own.priced)
        late = {own.gate_h for own in matter if own.gate_h >= DAY_AHEAD_KNOWN_H}
        alone = [(hour, None) for hour in late - {own.gate_h for own in sessions}]
        for hour, session in sorted([*((s.gate_h, s) for s in sessions), *alone], key=_hour):
            closes = steps.first_in(floor(hour / steps.step_h + 1e-9))
            within = hour >= 0 and self.style.last == "step"
            offsets = closes - steps.day_bounds[:-1] if within else np.full(steps.days, -1)
            for offset in np.unique(offsets).tolist():
                yield from self._auction(hour, session, closes, offsets == offset, offset)

    def _auction(
        self, hour: float, session: Energy | None, closes: Ints, days: Flags, offset: int
    ) -> Iterator[Deadline]:
        steps, span = self.clock, 1
        firsts, stops = steps.day_bounds[:-1], steps.day_bounds[1:]
        if session:
            span = max(round(self.series[session.series].step_h / steps.step_h), 1)
            firsts, stops = (
                steps.first_in(span * ceil(own / steps.step_h / span - 1e-9))
                for own in (session.from_h, session.to_h)
            )
            if hour >= 0:
                firsts = np.maximum(firsts, span * (closes // span + 1))
        if (days := days & (firsts < stops)).any():
            ends = steps.day_bounds[1:] if steps.step_h < self.style.ramp_h else stops
            windows = Windows.over(firsts[days], ends[days], steps.step_h)
            lengths = np.diff(windows.bounds)
            assert windows.source is not None
            yield Deadline(
                "auction", hour, session, self._priced_at(hour), steps, windows, True, offset,
                (closes[days] - 1).repeat(lengths), windows.source < stops[days].repeat(lengths),
                span,
            )  # fmt: skip

    def _steps(self) -> Iterator[Deadline]:
        steps = self.clock
        firsts, stops = steps.day_bounds[:-1], steps.day_bounds[1:]
        for offset in range(np.diff(steps.day_bounds).max()):
            live = firsts + offset < stops
            windows = Windows.over(now := firsts[live] + offset, stops[live], steps.step_h)
            seen, hour = now.repeat(np.diff(windows.bounds)), offset * steps.step_h
            yield Deadline("step", hour, IMBALANCE, (), steps, windows, True, offset, seen)

    def _real_time(self) -> Iterator[Deadline]:
        if not (stage := self.style.last):
            return
        steps = self.series["real_time"].repeated(self.paths)
        if self.reserves:
            windows = Windows.over(steps.day_bounds[:-1], steps.day_bounds[1:], steps.step_h)
        else:
            horizon = 1 if stage == "additive" else self.style.horizon_days
            windows = steps.windows(horizon, self.sees_future)
        stage = "net" if stage == "policy" and self.sees_future else stage
        yield Deadline(stage, 0.0, REAL_TIME, (), steps, windows, bool(self.reserves))


def _hour(gate: tuple[float, object]) -> float:
    return gate[0]
