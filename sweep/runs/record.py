"""A study as a run folder keeps it: resolved, with its data, and needing nothing else."""

from __future__ import annotations

import io
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import cached_property
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict

import numpy as np
import polars as pl

from scenario_gen.calendar import Calendar, Ints
from scenario_gen.market import Market, Series
from scenario_gen.own_code import Code
from scenario_gen.paths.strata import Strata
from scenario_gen.role import Role
from sweep.planning.goal import first_alike, first_paths
from sweep.planning.own_code import Supplied, supplied_code
from sweep.planning.sampled import Sizes
from sweep.planning.work import Work
from sweep.runs.folder import Folder
from sweep.runs.standing import Standing
from sweep.study.design import Design
from sweep.study.errors import InputError
from sweep.study.factor import Factor
from sweep.study.space import Space
from sweep.study.span import Span
from sweep.study.study import Study
from sweep.worker.inputs import Inputs

if TYPE_CHECKING:
    from sweep.planning.project import Project
    from sweep.planning.setup import MarketSetup


class Data(TypedDict):
    """One `Inputs`. Series and files are given by the names they are stored under."""

    digest: str
    timezone: str
    days: list[str]
    first_day: int
    years: float
    series: dict[str, dict[str, Any]]
    files: dict[str, str]
    notes: list[str]
    made_up: bool
    code: NotRequired[dict[str, str]]
    """The digest of each class of the user's own. The code itself is never kept."""
    currency: NotRequired[str | None]


@dataclass(frozen=True, eq=False)
class Record:
    study: Study
    data: Sequence[Data]
    setup_keys: Sequence[str]
    setup_paths: Sequence[int]
    setup_data: Sequence[int]
    """For each setup: the key of its work, its number of paths, and its place in `data`."""
    spreads: Sequence[str]
    """What the spread over each method's paths includes."""
    idle: Sequence[str] = ()
    """The notes on what is assumed, and on settings that do nothing."""
    written_by: str = ""
    case_paths: Sequence[int] | None = None
    """Each case's number of paths, where a race or a search has made them unequal."""
    setup_views: Sequence[dict[str, Any]] = ()
    """For each setup, its entry in `long_views`. Earlier releases kept none."""
    sample_sizes: Sizes | None = None
    """As far as the rounds of a study that solves a sample have raised them."""
    standing: Standing | None = None
    """How far its search or race has come, if it has one."""

    @property
    def is_deciding(self) -> bool:
        """Whether a search or a race has rounds to come."""
        return self.standing is not None and self.standing.stage != "done"

    @cached_property
    def work(self) -> Work:
        return Work(
            self.study, self.setup_keys, self.setup_paths, self.case_paths, self.sample_sizes
        )

    @classmethod
    def of(cls, project: Project, folder: Folder) -> Record:
        """Describe a project, storing its data in the folder."""
        from sweep.planning.long_view import long_views, spreads

        inputs = list(dict.fromkeys(setup.inputs for setup in project.setups))
        record = cls(
            project.study,
            [_store(each, folder) for each in inputs],
            [setup.key for setup in project.setups],
            [project.paths(setup) for setup in project.setups],
            [inputs.index(setup.inputs) for setup in project.setups],
            spreads(project.study, project.setups, project.generator),
            project.notes(),
            setup_views=long_views(project.setups),
        )
        if (paths := first_paths(record.work)) is None:
            return record
        return replace(record, case_paths=paths, standing=Standing.at_start(record.study, paths))

    def grown(self, study: Study, folder: Folder) -> Record:
        """For a search's study with further choices. Each has the data and paths of one before."""
        from sweep.planning.long_view import long_views

        known = len(self.setup_keys)
        firsts = Work(study, [], []).setups.first_cases()[known:]
        like = [*range(known), *self.work.setups.of(first_alike(study)[firsts]).tolist()]
        names = ("setup_keys", "setup_paths", "setup_data", "setup_views")
        taken: dict[str, Any] = {name: [getattr(self, name)[at] for at in like] for name in names}
        record = replace(self, study=study, case_paths=None, **taken)
        new = record.project(folder).setups[known:] if len(firsts) else []
        keys = [*self.setup_keys, *(setup.key for setup in new)]
        return replace(record, setup_keys=keys, setup_views=[*self.setup_views, *long_views(new)])

    def save(self, folder: Folder) -> str:
        study = self.study
        described = {
            "written_by": version("storage-sweep"),
            "name": study.name,
            "fixed": study.fixed,
            "factors": [factor.columns for factor in study.factors],
            "design": study.design.model_dump(mode="json", exclude_defaults=True),
            **{name: getattr(self, name) for name in _PLAIN},
        }
        for name, own in {"space": study.space, "standing": self.standing}.items():
            described |= {name: asdict(own)} if own else {}
        return folder.put("studies", json.dumps(described).encode(), ".json")

    @classmethod
    def load(cls, folder: Folder, name: str | None) -> Record:
        if name is None:
            raise InputError(
                f"{folder.path} holds no study yet: its first launch stopped before saving one; "
                "run the study into it again"
            )
        kept = json.loads(folder.need(name))
        factors = [Factor(columns) for columns in kept["factors"]]
        study = Study(kept["name"], kept["fixed"], factors, Design.model_validate(kept["design"]))
        if space := kept.get("space"):
            spans = [Span(**span) for span in space["spans"]]
            study = replace(study, space=Space(spans, space["lists"]))
        plain = {name: kept[name] for name in (*_PLAIN, "written_by") if name in kept}
        standing = Standing(**kept["standing"]) if "standing" in kept else None
        return cls(study, **plain, standing=standing)

    def project(self, folder: Folder, code: Supplied = None) -> Project:
        """The user's own classes can be run only as far as `code` supplies them."""
        from sweep.planning.project import Project

        digests = {name: own for data in self.data for name, own in data.get("code", {}).items()}
        found = supplied_code(digests, code)
        inputs = [_restore(data, folder, found) for data in self.data]
        return Project(self.study, self._setups(inputs))

    def following(self, project: Project) -> Project:
        """The project of an earlier round, with the cases of this one. Nothing is read again."""
        if project.study.case_count == self.study.case_count:
            return project
        inputs = list(dict.fromkeys(setup.inputs for setup in project.setups))
        return replace(project, study=self.study, setups=self._setups(inputs))

    def _setups(self, inputs: Sequence[Inputs]) -> list[MarketSetup]:
        from sweep.planning.setup import PLANT_KEYS, MarketSetup

        firsts = self.work.setups.first_cases().tolist()
        curves = [view["curve"] for view in self.setup_views] or [None] * len(firsts)
        each = zip(firsts, self.setup_data, curves, strict=True)
        study, given = self.study, frozenset(filter(self.study.gives, PLANT_KEYS))
        return [MarketSetup(study.case(c), inputs[data], given, curve) for c, data, curve in each]

    def data_of(self, cases: Ints) -> Ints:
        return np.array(self.setup_data)[self.work.setups.of(cases)]

    def strata(self, cases: Ints) -> list[Strata | None]:
        """What is spread evenly over each case's paths, for `statistics.standard_error`."""
        if not any(self._strata):
            return [None] * len(cases)
        return [self._strata[setup] for setup in self.work.setups.of(cases).tolist()]

    @cached_property
    def _strata(self) -> list[Strata | None]:
        kept = (view["strata"] for view in self.setup_views)
        return [own and Strata(**{**own, "deviations": tuple(own["deviations"])}) for own in kept]


_PLAIN = (
    "data",
    "setup_keys",
    "setup_paths",
    "setup_data",
    "spreads",
    "idle",
    "case_paths",
    "setup_views",
    "sample_sizes",
)


def parquet_bytes(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


def utc_times(start_s: Ints) -> pl.Series:
    return pl.Series("time", start_s * 1_000_000).cast(pl.Datetime("us", "UTC"))


def _store(inputs: Inputs, folder: Folder) -> Data:
    def put(frame: pl.DataFrame) -> str:
        return folder.put("inputs", parquet_bytes(frame), ".parquet")

    history, series = inputs.history, {}
    for name, own in history.series.items():
        frame = pl.DataFrame({"time": utc_times(history.grid(name).start_s), "value": own.values})
        series[name] = {"file": put(frame), "step_minutes": own.step_minutes, **asdict(own.role)}
    data = Data(
        digest=inputs.digest,
        timezone=history.calendar.timezone,
        days=[day.isoformat() for day in history.calendar.days],
        first_day=history.first_day,
        years=inputs.years,
        series=series,
        files={label: put(frame) for label, frame in inputs.files.items()},
        notes=list(history.notes),
        made_up=inputs.made_up,
        currency=history.currency,
    )
    if inputs.code:
        data["code"] = {name: code.digest for name, code in inputs.code.items()}
    return data


def outline(data: Data) -> Market:
    """The history's calendar and period, and its series without their values."""
    series = {
        name: Series(
            np.empty(0), own["step_minutes"], Role(own["kind"], own["lag_days"], own["sparse"])
        )
        for name, own in data["series"].items()
    }
    calendar = Calendar(data["timezone"], map(date.fromisoformat, data["days"]))
    return Market(calendar, series, data["first_day"], tuple(data["notes"]))


def _restore(data: Data, folder: Folder, code: dict[str, Code]) -> Inputs:
    history = outline(data).with_values(
        {
            name: pl.read_parquet(folder.need(own["file"]))["value"].to_numpy(writable=True)
            for name, own in data["series"].items()
        }
    )
    files = {label: pl.read_parquet(folder.need(name)) for label, name in data["files"].items()}
    return Inputs(history, files, data["made_up"], code)
