"""What a forecast method provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name
from typing import Any, ClassVar, Self

from numpy.typing import NDArray

from scenario_gen.data_file import Frames
from scenario_gen.forecasts.prediction import Prediction
from scenario_gen.forecasts.settings import METHODS, Forecast
from scenario_gen.market import Market

Arrays = dict[str, NDArray[Any]]
"""A fitted model: plain arrays, so that it can be kept in a run folder without a pickle."""


@dataclass(frozen=True, eq=False)
class Forecaster(ABC):
    """A forecast method with its settings. It travels to workers, so it must pickle.

    A study first runs all `fits`, in parallel and once, and then calls `predict` on a copy that
    holds their results in `fitted`.
    """

    settings: Forecast
    history: Market
    seed: int = 0
    frames: Frames = field(default_factory=dict)
    fitted: Mapping[str, Arrays] = field(default_factory=dict)

    keys: ClassVar[tuple[str, ...]] = ()
    """The `[forecast]` keys it reads. Cases that differ only in others share their work."""
    sees_future: ClassVar[bool] = False

    def warmup_days(self, name: str) -> int:
        """How many days of this series it wants before the period. It makes do with fewer."""
        return 0

    def check(self, name: str) -> None:
        """Raise `DataError` if it cannot forecast this series. Called before any work starts."""
        return None

    def fits(self, name: str) -> Mapping[str, Callable[[], Arrays]]:
        """Independent, picklable fitting jobs for this series.

        A job's label must name everything but the history that determines its result, since jobs
        with one label on one history are run once for all cases.
        """
        return {}

    def ready(self, names: Iterable[str]) -> Self:
        """A copy that can predict these series. Any fits it lacks are run here, one by one."""
        fitted = dict(self.fitted)
        for name in names:
            self.check(name)
            jobs = self.fits(name).items()
            fitted |= {label: job() for label, job in jobs if label not in fitted}
        return self if len(fitted) == len(self.fitted) else replace(self, fitted=fitted)

    @abstractmethod
    def predict(self, path: Market, name: str) -> Prediction:
        """Forecast a series of `path`, or a difference of series that `excess_name` names.

        Day `d` may read it up to day `d - role.lag_days` only. NaN means that no trade is expected.
        """


def forecaster_type(settings: Forecast) -> type[Forecaster]:
    return resolve_name(METHODS.get(settings.method, "scenario_gen.forecasts.own:OwnForecast"))
