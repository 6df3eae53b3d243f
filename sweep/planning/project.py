"""A study with its data read and every check passed: all that is needed to do its work."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from scenario_gen.forecasts.base import forecaster_type
from scenario_gen.history import read_history
from scenario_gen.paths.base import USUAL_PATHS, PathGenerator
from scenario_gen.readers.cache import shared_reads
from solvers.errors import SettingsError
from sweep.planning.assumptions import preset_notes, trading_notes
from sweep.planning.idle import idle_notes, unread_keys
from sweep.planning.long_view import long_view_notes
from sweep.planning.origin import is_made_up
from sweep.planning.own_code import read_code
from sweep.planning.setup import PLANT_KEYS, MarketSetup, forecast_series
from sweep.planning.site_notes import unequal_days
from sweep.planning.subspace import Subspace, shapes_setup
from sweep.planning.warmup import after_warmup
from sweep.study.errors import InputError, as_input_error
from sweep.study.identity import Identities
from sweep.study.limits import MAX_SETUPS, check_limit
from sweep.study.schema import Case
from sweep.study.study import Study
from sweep.worker.inputs import Inputs, data_files, file_label
from sweep.worker.path_source import PeriodSteps, make_operator, prepared_tables


@dataclass(frozen=True, eq=False)
class Project:
    study: Study
    setups: Sequence[MarketSetup]
    """In the order of `Subspace(…, shapes_setup)`."""
    _generators: dict[str, PathGenerator] = field(default_factory=dict)

    def generator(self, setup: MarketSetup) -> PathGenerator:
        if setup.fit_key not in self._generators:
            self._generators[setup.fit_key] = setup.make_generator()
        return self._generators[setup.fit_key]

    def paths(self, setup: MarketSetup) -> int:
        scenarios = setup.case.scenarios
        if scenarios.method == "history" and scenarios.year_volatility:
            return scenarios.paths or USUAL_PATHS
        return self.generator(setup).count(scenarios.paths)

    def require_code(self) -> None:
        """Raise `InputError` unless every class of the user's own has been supplied."""
        with as_input_error():
            for inputs in dict.fromkeys(setup.inputs for setup in self.setups):
                for code in inputs.code.values():
                    code.require()

    def notes(self) -> list[str]:
        """What trading assumes, and each setting that does nothing or that the data contradicts."""
        cases = [setup.case for setup in self.setups]
        probed = [*cases, *map(self.study.case, self.study.probes())]
        labels = ((own.case.prices.currency, own.inputs.history.currency) for own in self.setups)
        mislabelled = [
            f"prices.currency is {given}, but the day-ahead file is in {stated}."
            for given, stated in dict.fromkeys(labels)
            if given and stated and (given + stated).isalpha() and given.upper() != stated
        ]
        sites = [*self.study.notes, *unequal_days(self.study, self.setups)]
        return [
            *sites,
            *trading_notes(probed),
            *preset_notes(self.setups),
            *idle_notes(self.study, cases, probed),
            *long_view_notes(self.study, self.setups),
            *mislabelled,
        ]


def prepare(study: Study, base: Path) -> Project:
    """Read the study's files, which are relative to `base`, and check all that can be checked."""
    with as_input_error(study.name):
        setups = Subspace(Identities(study), shapes_setup)
        check_limit(
            len(setups),
            MAX_SETUPS,
            "combinations of the settings outside [storage] and [finance]",
            "use fewer values",
        )
        firsts = setups.first_cases().tolist()
        cases = [study.case(index) for index in firsts]
        project = Project(study, _setups(cases, base, frozenset(filter(study.gives, PLANT_KEYS))))
        _check_methods(project)
        probes = np.array(list(dict.fromkeys([*firsts, *study.probes()])))
        _check_plants(project, dict(zip(probes.tolist(), setups.of(probes).tolist(), strict=True)))
    return project


def _setups(cases: Sequence[Case], base: Path, plant_keys: frozenset[str]) -> list[MarketSetup]:
    """Cases on the same data share one period, so that their differences are paired."""

    def data_of(case: Case) -> tuple[object, ...]:
        prices = case.prices
        return prices.timezone, prices.start, prices.end, prices.gaps, tuple(case.series().items())

    groups: dict[object, list[Case]] = {}
    for case in cases:
        groups.setdefault(data_of(case), []).append(case)
    with shared_reads():
        inputs = {data: _read(group, base) for data, group in groups.items()}
    return [MarketSetup(case, inputs[data_of(case)], plant_keys) for case in cases]


def _read(cases: Sequence[Case], base: Path) -> Inputs:
    prices = cases[0].prices
    code = read_code(cases, base)
    history = read_history(prices, cases[0].series(), base)
    history = after_warmup(history, cases, code, starts=prices.start is not None)
    files = {file_label(file): file for case in cases for file in data_files(case)}
    frames = {label: file.read(base, history) for label, file in files.items()}
    named = prices.day_ahead.file
    return Inputs(history, frames, isinstance(named, str) and is_made_up(base / named), code)


def _check_methods(project: Project) -> None:
    for name in unread_keys(project.study, [setup.case for setup in project.setups]):
        if name.startswith("strategy."):
            names = dict.fromkeys(setup.case.strategy.name for setup in project.setups)
            raise SettingsError(
                f"{name} has no meaning for {' or '.join(names)}; remove it or change strategy.name"
            )
    checked = set()
    for setup in project.setups:
        project.paths(setup)
        if life := setup.case.lifetime:
            life.law(setup.inputs.frames(life))
        if setup.trend:
            setup.trend.apply(setup.inputs.history, 0)
        for name in forecast_series(setup.case, setup.inputs.history):
            if (setup.source_key, name) not in checked:
                checked.add((setup.source_key, name))
                setup.forecaster().check(name)


def _check_plants(project: Project, setup_of: dict[int, int]) -> None:
    layouts: dict[str, PeriodSteps] = {}
    views = {}
    for index, number in setup_of.items():
        setup, case = project.setups[number], project.study.case(index)
        inputs = setup.inputs
        try:
            sees_future = forecaster_type(case.forecast).sees_future
            if (place := (inputs.digest, setup.method_key, sees_future)) not in views:
                layout = layouts.setdefault(inputs.digest, PeriodSteps(inputs.history))
                tables = prepared_tables(case.extensions(), inputs)
                views[place] = replace(
                    layout.view(inputs.history), tables=tables, sees_future=sees_future
                )
            make_operator(case.strategy, case.solver, case.storage).check(views[place])
        except SettingsError as error:
            where = project.study.where(index)
            raise InputError(f"{project.study.name}: {error}{where}") from None
