"""What a study's trading takes for granted, a sentence each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from solvers.markets.products import Reserve
from solvers.problem.terms import DOWN, UP
from sweep.planning.setup import MarketSetup
from sweep.study.schema import Case
from sweep.study.tables.reserve_presets import PRESETS


def trading_notes(cases: Sequence[Case]) -> list[str]:
    notes = [note for case in cases for note in (*_at_midnight(case), *_of_the_site(case))]
    return list(dict.fromkeys([*_of_reserves(cases), *notes]))


def foresight_is_a_bound(case: Case) -> bool:
    """Whether no forecast can earn more than perfect foresight does in this case.

    That holds where one optimisation decides everything that earns money, or one for each of days
    that do not depend on each other.
    """
    strategy, storage = case.strategy, case.storage
    later = strategy.last_stage(case.prices.series()) or (
        case.markets and (case.markets.sessions or case.markets.timetable)
    )
    priced = any(own.priced for own in _offered(case))
    if (
        later
        or priced
        or case.generation
        or case.prices.load
        or case.price_impact
        or strategy.is_own
    ):
        return False
    if case.lifetime and case.lifetime.law_name != "none":
        return False
    limits = storage.plant().limits
    linked = limits and (
        limits.ramps or limits.depreciation_per_mwh or storage.max_cycles_per_year is not None
    )
    fixed = strategy.final_soc != "free" and not strategy.final_soc_tolerance
    apart = fixed and not linked and not any(own.crosses_midnight for own in _offered(case))
    return strategy.horizon_days == "all" or (strategy.horizon_days == 1 and apart)


def _offered(case: Case) -> list[Reserve]:
    return [
        table.product(name, case.prices.timezone)
        for name, table in case.reserves.items()
        if table.offered
    ]


def _of_reserves(cases: Sequence[Case]) -> Iterator[str]:
    offered = [reserve for case in cases for reserve in _offered(case)]
    regulated = any(case.prices.regulation_up or case.prices.regulation_down for case in cases)
    sure, priced = ([own for own in offered if own.priced == kind] for kind in (False, True))
    if sure or regulated:
        pay = "the full" if all(own.price_share == 1 for own in sure) else "price_share of the"
        which = f"Offers of {_names(sure)}" if priced and sure else "Reserve offers"
        yield f"{which} are assumed always to be accepted, at {pay} price, and not to move it."
    if priced:
        yield (
            f"Offers of {_names(priced)} are refused above the marginal price, which the battery "
            "is assumed not to move."
        )
    if even := [own for own in offered if own.is_called and not own.call_series]:
        yield f"Calls on {_names(even)} are assumed to come evenly at deployed_share."
    never = [own for own in offered if not own.is_called]
    if never or regulated:
        which = f" ({_names(never)})" if 0 < len(never) < len(offered) else ""
        yield (
            f"Reserves{which} are assumed never to be called, so they cause no losses, wear or "
            "cycles."
        )


def _names(reserves: Sequence[Reserve]) -> str:
    return ", ".join(dict.fromkeys(own.short_name for own in reserves))


def preset_notes(setups: Sequence[MarketSetup]) -> Iterator[str]:
    """Where presets are used on another clock than their market's, or outside their dates."""
    said: dict[str, dict[str, None]] = {}
    for setup in setups:
        calendar = (history := setup.inputs.history).calendar
        first, last = calendar.days[history.first_day], calendar.days[-1]
        noons = [datetime.combine(first + timedelta(182 * half), time(12)) for half in range(2)]
        for name in (own.preset for own in setup.case.reserves.values() if own.offered):
            if not name:
                continue
            preset, clock = PRESETS[name], ZoneInfo(calendar.timezone)
            if any(ZoneInfo(preset.clock).utcoffset(own) != clock.utcoffset(own) for own in noons):
                words = f"follow {preset.clock}, but the study's days follow {calendar.timezone}"
                said.setdefault(f"The blocks and gates of {{}} {words}.", {})[name] = None
            if first < preset.first or last > (preset.last or last):
                words = f"hold {preset.dated}, but the period is {first} to {last}"
                said.setdefault(f"The rules of {{}} {words}.", {})[name] = None
    return (sentence.format(", ".join(names)) for sentence, names in said.items())


def _at_midnight(case: Case) -> Iterator[str]:
    strategy, storage = case.strategy, case.storage
    if strategy.horizon_days != 1 or strategy.final_soc == "free":
        return
    start = storage.min_soc if storage.initial_soc is None else storage.initial_soc
    end = start if strategy.final_soc == "initial" else strategy.final_soc
    for way, stuck, state, direction in (
        (UP, end + strategy.final_soc_tolerance <= storage.min_soc, "empty", "upward"),
        (DOWN, end - strategy.final_soc_tolerance >= storage.max_soc, "full", "downward"),
    ):
        regulation = (case.prices.regulation_up, case.prices.regulation_down)[way]
        if stuck and (
            regulation or any(own.faces[way] and own.sustain_h[way] for own in _offered(case))
        ):
            yield (
                f"The store must be {state} at midnight, so it cannot offer {direction} reserves "
                "in the blocks around it; set storage.initial_soc = 0.5."
            )


def _of_the_site(case: Case) -> Iterator[str]:
    markets, strategy = case.markets, case.strategy
    blind = case.forecast.method != "perfect"
    if strategy.horizon_days == "all" and blind:
        yield 'Without perfect foresight, horizon_days = "all" plans 7 days ahead on each day.'
    if strategy.name == "hybrid":
        if markets and markets.reserve_band:
            yield (
                "The reserve band is paid on all balancing energy, also on capacity that was never "
                "offered, which no market does; without markets.reserve_band the store earns less."
            )
        if markets and markets.real_time_goal == "least_imbalance":
            yield (
                'With real_time_goal = "least_imbalance" the store ignores wear and losses, and '
                "can lose money."
            )
    elif case.generation and blind and not strategy.last_stage(case.prices.series()):
        given = markets.model_fields_set if markets else set()
        if (
            strategy.market == "day_ahead"
            and not {"surplus_penalty", "shortfall_penalty", "imbalance_surplus"} & given
        ):
            yield (
                "Output that differs from its forecast is settled at the day-ahead price, with no "
                "penalty; markets.surplus_penalty and shortfall_penalty set one."
            )
    if (
        case.grid
        and case.grid.import_limit_mw == 0
        and not (case.generation or case.storage.inflow_mw)
    ):
        yield "grid.import_limit_mw is 0 and nothing is generated, so the store cannot charge."
