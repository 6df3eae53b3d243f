"""A plant's rows, and the error of their mean profit, from its sample."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.base import Arrays
from solvers.ageing.laws import Law
from sweep.study.tables.lifetime import Lifetime
from sweep.worker.batch import BY_YEAR, LIFE_YEARS
from sweep.worker.figures import ROWS
from sweep.worker.life import is_kept_by_year, year_flows
from sweep.worker.sample.lives import Course, age
from sweep.worker.sample.model import Predictor, Sample
from sweep.worker.sample.population import PILOT, Population
from sweep.worker.sample.years import BASELINE
from sweep.worker.threads import one_thread
from sweep.worker.unit import profit_of

Result = TypeVar("Result")
UNKNOWN = 1.0
"""The error of a sample that shows too little to judge by."""
_FEWEST_EARNING = 12
_JUDGED_LIVES = 128
_STRESS_STEP = 0.03
_LEAST_CAPACITY = 0.05


@dataclass(frozen=True, eq=False)
class Estimator:
    population: Population
    sample: Sample
    lifetime: Lifetime | None
    law: Law | None

    def capacities(self, count: int) -> Floats:
        """Those at which the years after the pilot are to be solved, up to a sample of `count`."""
        cells = self.population.drawn(count)[PILOT:]
        capacity = self._in_cells(self._pilot, cells).capacity
        return np.maximum(capacity, _LEAST_CAPACITY).round(3)

    def error(self) -> float:
        """The standard error of mean profit, as a share of it; of added profit, if that is worse.

        A wrong stress also moves profit, through the capacity of later years. That is added to
        each year's miss, at the rate found by ageing some lives a little faster.
        """
        model, counts = self._model, self._counts
        if np.count_nonzero(model.own_profit(model.totals)) < _FEWEST_EARNING and self._has_power:
            return UNKNOWN
        paths = np.unique(np.linspace(0, self.population.paths - 1, _JUDGED_LIVES).astype(int))
        value, worth = self._value(paths, 1.0)
        shares = counts / counts.sum() / model.size
        effects = shares[:, None] * self._judged(model.misses) * worth
        kinds = len(model.parts) - len(model.names)
        for kind, column in enumerate(range(len(model.names), len(model.parts))):
            if model.misses[:, column].any():
                slope = self._value(paths, 1 + _STRESS_STEP * np.eye(kinds)[kind])[0] - value
                missed = shares * model.misses[:, column] / (shares @ model.totals[:, column])
                effects += np.outer(missed, slope / _STRESS_STEP)
        # Student's t, to first order, so that 1.96 errors make a 95% interval in a small sample.
        freedom = max(counts.sum() ** 2 / (counts**2).sum() - 1, 1)
        error = np.sqrt((effects**2).sum(axis=0) * (1 + 1 / freedom)) * (1 + 1.25 / freedom)
        real = error > 1e-12 * np.abs(value).max()
        return float(min((real * error / np.maximum(np.abs(value), 1e-300)).max(), UNKNOWN))

    def rows(self) -> dict[str, Any]:
        """A row for each path, as `Unit.row` or `Life.row` would give it, with `estimated`."""
        model, paths = self._model, np.arange(self.population.paths)
        course = self._course(model, paths)
        values = self._predicted(paths, course)
        self._widen(values, course)
        self._keep_possible(values, self._shares(course))
        if self.lifetime is None:
            values[self.sample.cells, 0] = model.totals
        totals = {name: values[..., column] for column, name in enumerate(model.names)}
        if self.lifetime:
            rows, solved = self._lives(totals, course), np.zeros(len(paths), bool)
        else:
            rows = {name: own[:, 0] for name, own in totals.items()}
            solved = np.isin(paths, self.sample.cells)
            rows |= {n: rows[n].round() for n in rows if self._is_whole(n)}
        rows["mode_changes"] = rows["mode_changes"].round().astype(np.int64)
        return {"path": paths, **rows, "estimated": ~solved}

    @cached_property
    def _pilot(self) -> Predictor:
        cells, products, solved = self.sample
        pilot = Sample(cells[:PILOT], products[:PILOT], solved[:PILOT])
        return Predictor(self.population, pilot, np.ones(PILOT))

    @cached_property
    def _counts(self) -> Floats:
        """A year counts as far as the plant lives to see it. The pilot's capacities were not its
        years' own, so it only helps the fit."""
        cells = self.sample.cells
        if self.lifetime is None:
            return np.ones(len(cells))
        counts = self._in_cells(self._pilot, cells).running + 1e-6
        counts[:PILOT] *= self.lifetime.law_name == "none"
        return counts

    @cached_property
    def _model(self) -> Predictor:
        return Predictor(self.population, self.sample, self._counts)

    @property
    def _has_power(self) -> bool:
        return bool(self._model.totals[0, self._model.names.index("rated_power_mw")])

    def _is_whole(self, name: str) -> bool:
        solved = self._model.totals[:, self._model.names.index(name)]
        return ROWS[name].unit in ("count", "days") and bool((solved % 1 == 0).all())

    def _course(self, model: Predictor, paths: Ints, faster: Floats | float = 1.0) -> Course:
        if self.lifetime is None or self.law is None:
            whole = np.ones((len(paths), 1))
            return Course(whole, whole, 0 * whole, whole[:, 0])

        def stress(year: int, capacity: Floats) -> Floats:
            return faster * model.predict(paths, year, capacity)[:, len(model.names) :].clip(0)

        return age(self.law, self.lifetime.policy(), len(paths), stress)

    def _in_cells(self, model: Predictor, cells: Ints) -> Course:
        paths, years = np.divmod(cells, self.population.years)
        course = self._course(model, paths)
        own = np.arange(len(cells)), years
        return Course(course.capacity[own], course.running[own], course.bought[own], course.final)

    def _predicted(self, paths: Ints, course: Course) -> Floats:
        """`(paths, years, columns)`, for the whole of each year's prices."""
        years = enumerate(course.capacity.T)
        return np.stack([self._model.predict(paths, *own) for own in years], axis=1)

    def _shares(self, course: Course) -> Floats:
        """How often a row holds each year's prices."""
        return course.running / self.population.periods if self.lifetime else course.running

    def _judged(self, values: Floats) -> Floats:
        """`(…, figures)`: the kinds of profit whose error is stated."""
        model = self._model
        annual = [at for at, name in enumerate(model.names) if name in _ANNUAL]
        whole = values[..., model.parts].sum(axis=-1)
        return np.stack([whole, model.own_profit(values), *np.moveaxis(values, -1, 0)[annual]], -1)

    def _value(self, paths: Ints, faster: Floats | float) -> tuple[Floats, float]:
        """The judged figures summed over some rows, and the sum of their years' sizes."""
        course = self._course(self._model, paths, faster)
        shares, judged = self._shares(course), self._judged(self._predicted(paths, course))
        worth = float((shares * self.population.size[paths]).sum())
        return np.einsum("py,pyf->f", shares, judged), worth

    def _widen(self, values: Floats, course: Course) -> None:
        """Give the store's profit its true spread, and so its annual profit where that is apart."""
        model, shares = self._model, self._shares(course)
        values[..., self._main_part] += self._stretch(model.own_profit, values, shares)
        if annual := [model.names.index(name) for name in _ANNUAL if name in model.names]:
            stretch = self._stretch(lambda own: own[..., annual[-1]], values, shares)
            values[..., annual] += stretch[..., None]

    def _stretch(
        self, figure: Callable[[Floats], Floats], values: Floats, shares: Floats
    ) -> Floats:
        """What to add to a figure, in proportion to its distance from each year's mean.

        Predictions lack what the proxies miss, and so understate the risk. A fit to few years may
        also swing too far, which shows as misses that run against the predictions.
        """
        model, own = self._model, figure(values)
        off = own - (shares * own).sum(axis=0) / np.maximum(shares.sum(axis=0), 1e-300)
        missed, weights = figure(model.misses), self._counts / model.size**2
        guessed = figure(model.totals) - missed
        guessed -= np.average(guessed, weights=weights)
        slope = (weights * missed) @ guessed / (weights @ guessed**2 or 1.0)
        lacking = weights @ missed**2 / self._counts.sum()
        lacking *= ((shares * self.population.size) ** 2).sum()
        if (held := ((shares * off).sum(axis=1) ** 2).sum()) <= 1e-12 * lacking:
            return 0 * off
        return (np.sqrt(np.clip(1 + 2 * slope + lacking / held, 0.25, 9)) - 1) * off

    def _keep_possible(self, values: Floats, shares: Floats) -> None:
        """No total takes a sign that it never had when solved, and each keeps its mean."""
        model, main, names = self._model, self._main_part, self._model.names
        profit, solved = values[..., model.parts].sum(axis=-1), model.totals
        bounded = ~np.isin(np.arange(len(model.parts)), [main])
        bounded[: len(names)] &= [ROWS[n].part_of_profit or ROWS[n].unit != "money" for n in names]
        low = np.where(bounded & (solved.min(axis=0) >= 0), 0.0, -np.inf)
        high = np.where(bounded & (solved.max(axis=0) <= 0), 0.0, np.inf)
        before = np.tensordot(shares, values, 2)
        after = np.tensordot(shares, values.clip(low, high, out=values), 2)
        values *= np.divide(before, after, out=np.ones_like(after), where=after != 0).clip(0, 1)
        for column in (at for at, name in enumerate(names) if ROWS[name].unit == "share"):
            ends = solved[:, column].min(), solved[:, column].max()
            values[..., column] = values[..., column].clip(*ends)
        values[..., main] += profit - values[..., model.parts].sum(axis=-1)
        if BASELINE in names:
            values[..., names.index("added_profit")] = model.own_profit(values)

    @cached_property
    def _main_part(self) -> int:
        return int((np.abs(self._model.totals).sum(axis=0) * self._model.parts).argmax())

    def _lives(self, totals: dict[str, Floats], course: Course) -> dict[str, Any]:
        assert self.lifetime
        lived = course.running > 0
        years = year_flows(totals, self._shares(course), self.lifetime.availability)
        years["capacity_share"] = course.capacity
        years["renewed_mwh"] = course.bought * totals["rated_energy_mwh"]
        rows = {LIFE_YEARS: course.running.sum(axis=1)}
        for name, values in years.items():
            values = np.where(lived, values, np.nan)
            if name != "capacity_share":
                rows[name] = _OVER_YEARS[ROWS[name].over_years](values, axis=1)
            if is_kept_by_year(name):
                rows[BY_YEAR + name] = values
        rows["first_year_profit"] = years.get("added_profit", profit_of(years))[:, 0]
        return {**rows, "final_capacity_share": course.final}


_ANNUAL = ("annual_profit", "annual_added_profit")
_OVER_YEARS: dict[str, Callable[..., Floats]] = {
    "sum": np.nansum,
    "max": np.nanmax,
    "mean": np.nanmean,
}


@one_thread
def estimate(
    population: Population,
    products: Floats,
    plants: Sequence[tuple[Sequence[Arrays], Lifetime | None, Law | None]],
    ask: Callable[[Estimator], Result],
) -> list[Result]:
    """Put one question to the estimators of some plants, each given by its solved years."""
    cells = population.drawn(len(products))
    return [
        ask(Estimator(population, Sample(cells[: len(own)], products[: len(own)], own), life, law))
        for own, life, law in plants
    ]
