"""The corrections to how a plant is operated."""

from scenario_gen.forecasts.base import forecaster_type
from scenario_gen.market import Market
from sweep.planning.corrections.mark import Mark
from sweep.study.schema import Case


def trading_marks(case: Case, history: Market) -> list[Mark]:
    regulated = case.prices.regulation_up or case.prices.regulation_down
    blind = not forecaster_type(case.forecast).sees_future
    finest = min(series.step_minutes for series in history.series.values())
    whole_period = case.strategy.horizon_days == "all"
    return [
        Mark("the real time of hybrid", "0.1", case.strategy.name == "hybrid"),
        Mark("regulation at steps under an hour", "0.1", regulated and finest < 60),
        Mark('horizon_days = "all" without foresight', "0.1", whole_period and blind),
    ]
