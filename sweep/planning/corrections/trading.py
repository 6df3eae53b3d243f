"""The corrections to how a plant is operated."""

from scenario_gen.forecasts.base import forecaster_type
from scenario_gen.market import Market
from sweep.planning.corrections.mark import Mark
from sweep.study.schema import Case
from sweep.study.tables.reserve_presets import PRESETS

_MENDED = ("ercot_ecrs", "ercot_non_spin", "britain_", "germany_afrr_")


def trading_marks(case: Case, history: Market) -> list[Mark]:
    strategy, storage, markets = case.strategy, case.storage, case.markets
    regulated = case.prices.regulation_up or case.prices.regulation_down
    blind = not forecaster_type(case.forecast).sees_future
    finest = min(series.step_minutes for series in history.series.values())
    whole_period, offered = (
        strategy.horizon_days == "all",
        [r for r in case.reserves.values() if r.offered],
    )
    presets = [own.preset for own in offered if own.preset]
    clocks = {PRESETS[name].clock for name in presets} - {history.calendar.timezone}
    later = markets and (markets.series() or markets.timetable)
    rationed = storage.max_cycles_per_year is not None and (blind or later or not whole_period)
    policy = strategy.last_stage(history.series) == "policy"
    return [
        Mark("the real time of hybrid", "0.1", strategy.name == "hybrid"),
        Mark("regulation at steps under an hour", "0.1", regulated and finest < 60),
        Mark('horizon_days = "all" without foresight', "0.1", whole_period and blind),
        Mark(
            "the choice among equally good plans",
            "0.2",
            case.generation or case.grid or case.prices.load,
        ),
        Mark(
            "the trading of intraday and imbalance prices",
            "0.2",
            later or (markets and case.prices.load),
        ),
        Mark("the orders of gate.optimise()", "0.2", strategy.is_own),
        # The cap belongs to the plant, so it has a place of its own in the keys.
        Mark("the spending of a yearly cycle cap", "0.2", rationed, False),
        Mark(
            "calls that are a series",
            "0.2",
            blind and any(r.product("").call_series for r in offered),
        ),
        Mark("the rules of a preset", "0.2", clocks or any(n.startswith(_MENDED) for n in presets)),
        Mark("the policy's value of stored energy", "0.2", policy and blind),
    ]
