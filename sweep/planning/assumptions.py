"""What a study's trading takes for granted, a sentence each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from solvers.markets.products import Reserve
from solvers.problem.terms import DOWN, UP
from sweep.study.schema import Case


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
    if later or case.generation or case.prices.load or case.price_impact or strategy.is_own:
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
    return [table.product(name) for name, table in case.reserves.items() if table.offered]


def _of_reserves(cases: Sequence[Case]) -> Iterator[str]:
    offered = [reserve for case in cases for reserve in _offered(case)]
    if offered or any(case.prices.regulation_up or case.prices.regulation_down for case in cases):
        in_full = all(reserve.price_share == 1 for reserve in offered)
        yield (
            "Reserve offers are assumed always to be accepted, at "
            f"{'the full price' if in_full else 'price_share of the price'}, and not to move it."
        )
        called = dict.fromkeys(own.key.partition(".")[2] for own in offered if own.called)
        yield (
            f"Calls on {', '.join(called)} are assumed to come evenly at deployed_share, known in "
            "advance; any other reserve is assumed never to be called."
            if called
            else "Reserves are assumed never to be called, so they cause no losses, wear or cycles."
        )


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
