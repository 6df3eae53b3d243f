"""The corrections to how a plant is operated."""

from collections.abc import Mapping

from scenario_gen.forecasts.base import forecaster_type
from sweep.study.schema import Case


def trading_marks(case: Case, step_minutes: Mapping[str, int]) -> list[str]:
    regulated = case.prices.regulation_up or case.prices.regulation_down
    blind = not forecaster_type(case.forecast).sees_future
    marks = {
        "the real time of hybrid": case.strategy.name == "hybrid",
        "regulation at steps under an hour": regulated and min(step_minutes.values()) < 60,
        'horizon_days = "all" without foresight': case.strategy.horizon_days == "all" and blind,
    }
    return [mark for mark, applies in marks.items() if applies]
