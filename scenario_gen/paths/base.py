"""What a method of making paths provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from pkgutil import resolve_name
from typing import ClassVar

import numpy as np

from scenario_gen.data_file import Frames
from scenario_gen.forecasts.base import Forecaster
from scenario_gen.market import Market
from scenario_gen.paths.settings import METHODS, Scenarios

USUAL_PATHS = 100
ONLY_LIKE_YEARS = (
    "The range, and any chance of loss, covers only years like those fitted. Real years differ far "
    'more: set scenarios.year_volatility = "fitted" to include that.'
)


class PathGenerator(ABC):
    """Fitted when it is made, which raises `DataError` if the history will not do.

    It travels to workers, so it must pickle. A path has the history's calendar and series.
    """

    keys: ClassVar[tuple[str, ...]] = ()
    """The `[scenarios]` keys that its fit reads. `paths` and the multipliers are not among them."""
    follows_forecast: ClassVar[bool] = False
    """Whether paths are drawn from the forecast, which then reads history instead of the path."""
    is_random: ClassVar[bool] = True
    """Whether a further index gives a further path."""
    keeps_dates: ClassVar[bool] = True
    """Whether a path's day stands for that very date, so that the period's years differ in kind."""

    def __init__(self, settings: Scenarios, history: Market, frames: Frames) -> None:
        self.settings = settings
        self.history = history

    def count(self, asked: int | None) -> int:
        """How many paths there are when the study's `paths` is `asked`."""
        return USUAL_PATHS if asked is None else asked

    @property
    def spread(self) -> str:
        """For every output: what the spread over paths includes."""
        return ""

    @property
    def drawn(self) -> str:
        """Where `keeps_dates` is not set: what varies between paths that follow one real year."""
        return ""

    @property
    def left_out(self) -> str:
        """What the spread leaves out, unless each year's prices get a random factor."""
        return ""

    def on_a_curve(self) -> PathGenerator:
        """The generator whose paths keep each year of the period to that year's own days."""
        return self

    def following(self, forecaster: Forecaster) -> PathGenerator:
        """The generator for a fitted forecast, where `follows_forecast` is set."""
        return self

    @abstractmethod
    def path(self, seed: int, index: int) -> Market:
        """One path. It depends on nothing but the fit, the seed and the index."""


def path_stream(seed: int, index: int) -> np.random.Generator:
    """The random stream of one path."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))


def generator_type(settings: Scenarios) -> type[PathGenerator]:
    return resolve_name(METHODS.get(settings.method, "scenario_gen.paths.own:OwnPaths"))
