"""What the study's plants earn from one price series alone, as a yardstick for prices."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from scenario_gen.forecasts.prediction import Prediction
from scenario_gen.market import Market
from solvers.solver import Solver
from solvers.strategies.operator import Operator
from solvers.strategies.settings import HORIZON_KEYS, Strategy
from sweep.planning.subspace import Subspace
from sweep.planning.work import Work
from sweep.validation.subjects import Row, labels
from sweep.worker.path_source import PeriodSteps, make_operator
from sweep.worker.unit import profit_of

Traded = Literal["day_ahead", "real_time"]
TRADED: tuple[Traded, ...] = ("day_ahead", "real_time")
MOST_PLANTS = 6


@dataclass(frozen=True, eq=False)
class Plants:
    """Each is self-scheduled over the horizon of the first case that has it."""

    labels: list[Row]
    operators: dict[str, list[Operator]]
    """By the series that they trade."""
    notes: list[str]

    @classmethod
    def of(cls, work: Work) -> Plants:
        numbers = Subspace(work.identities, _shapes_plant).first_cases()
        spaced = np.linspace(0, len(numbers) - 1, min(len(numbers), MOST_PLANTS))
        chosen = numbers[spaced.round().astype(int)].tolist()
        operators: dict[str, list[Operator]] = {name: [] for name in TRADED}
        for case in map(work.study.case, chosen):
            horizon = case.strategy.model_dump(include={*HORIZON_KEYS})
            for name in TRADED:
                strategy = Strategy(name="self_schedule", market=name, **horizon)
                operators[name].append(make_operator(strategy, Solver(), case.storage))
        note = f"Profits are those of {len(chosen)} of the study's {len(numbers):,} plants."
        return cls(
            list(labels(work.study, chosen, _shapes_plant).values()),
            operators,
            [note] if len(chosen) < len(numbers) else [],
        )

    def first(self) -> Plants:
        operators = {name: own[:1] for name, own in self.operators.items()}
        return Plants(self.labels[:1], operators, [])

    def profits(self, market: Market, name: str, forecast: Prediction | None = None) -> list[float]:
        """Each plant's profit over the period; without a forecast, with perfect foresight."""
        prices = replace(market, series={own: market[own] for own in ("day_ahead", name)})
        outlook = forecast or Prediction.certain(market, name)
        view = replace(
            PeriodSteps(prices).view(prices),
            predict=lambda _: outlook,
            sees_future=forecast is None,
        )
        rows = (operator.operate(view).totals for operator in self.operators[name])
        return [profit_of(row) for row in rows]


def _shapes_plant(key: str) -> bool:
    return key.startswith("storage.")
