"""The forecast fits that a study needs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from scenario_gen.forecasts.base import Arrays
from sweep.planning.setup import MarketSetup, forecast_series
from sweep.study.digest import digest
from sweep.worker.inputs import REVISION


@dataclass(eq=False)
class Fits:
    jobs: dict[str, Callable[[], Arrays]] = field(default_factory=dict)
    """By a name that covers the history too, under which the result is kept."""
    names: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each source, the name behind each of its forecaster's labels."""

    @classmethod
    def of(cls, setups: Iterable[MarketSetup]) -> Fits:
        fits, seen = cls(), set()
        for setup in setups:
            names = fits.names.setdefault(setup.source_key, {})
            for series in forecast_series(setup.case, setup.inputs.history):
                life = setup.case.lifetime
                if (need := (setup.source_key, series, life and life.years)) in seen:
                    continue
                seen.add(need)
                for period in setup.periods():
                    for label, job in setup.forecaster(period).fits(series).items():
                        names[label] = digest(REVISION, setup.inputs.digest, label)
                        fits.jobs.setdefault(names[label], job)
        return fits

    def by_source(self, results: Mapping[str, Arrays]) -> dict[str, dict[str, Arrays]]:
        return {
            source: {label: results[name] for label, name in names.items() if name in results}
            for source, names in self.names.items()
        }
