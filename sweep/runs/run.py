"""Reading a run folder, whether its run is finished, stopped or still going."""

from __future__ import annotations

import os
import shutil
import tempfile
import weakref
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from sweep.planning.own_code import Supplied
from sweep.planning.work import numbers
from sweep.runs import tables
from sweep.runs.caveats import caveats
from sweep.runs.earlier import locate
from sweep.runs.ledger import Known, Ledger, Tally
from sweep.runs.periods import by_period, check_period
from sweep.runs.record import Record
from sweep.runs.writer import FAILURES
from sweep.study.errors import InputError, RunError
from sweep.study.identity import spelled
from sweep.study.schema import Case
from sweep.study.study import Study

if TYPE_CHECKING:
    from sweep.runs.replay import Replay


@dataclass(frozen=True, eq=False)
class Status:
    """A *solve* is one plant operated over the period on one path."""

    solves: int
    finished: int
    failed: int
    running: bool
    damaged_parts: int
    failures: pl.DataFrame
    """`case_id`, `paths`, `first_path` and `reason`, for up to 1,000 failures."""
    deciding: bool = False
    """Whether a search or a race has rounds to come, which will add solves."""

    @property
    def complete(self) -> bool:
        return self.finished == self.solves and not self.deciding


class Run:
    """A run folder as it stood when it was opened. Reading never writes to it.

    `run`, `resume` and `open_run` each return one. `path` is its folder.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> run.summary().height, run.results().height  # 12 cases, on 4 paths
    (12, 48)
    >>> run.dispatch(run.summary()["case_id"][0], path=0).height  # the hours of a year
    8760
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.folder, self._record_name, self._kept_tables = locate(self.path)
        self.record = Record.load(self.folder, self._record_name)

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    @property
    def study(self) -> Study:
        return self.record.study

    @property
    def axes(self) -> list[str]:
        """The names of the axis columns."""
        return list(self.study.axes)

    def results(self) -> pl.DataFrame:
        """A row for each case and path."""
        return self.scan("results").collect()

    def summary(self) -> pl.DataFrame:
        """A row for each case."""
        return self.scan("summary").collect()

    def years(self) -> pl.DataFrame:
        """A row for each case, path and year of the life, in a study with `[lifetime]`."""
        return self.scan("years").collect()

    def scan(self, table: str) -> pl.LazyFrame:
        """`"results"`, `"summary"` or `"years"`, lazily, for tables too large to hold."""
        if table not in (held := tables.tables_of(self.study)):
            why = ", since the study has no [lifetime]" if table in tables.TABLES else ""
            raise InputError(f"there is no table {table!r}{why}; give {' or '.join(held)}")
        return pl.scan_parquet(self._tables / f"{table}.parquet", glob=False)

    def status(self) -> Status:
        failures = self.folder.read_json(FAILURES) or {"rows": 0, "listed": []}
        schema = {"case": pl.Int64, "paths": pl.Int64, "first_path": pl.Int64, "reason": pl.String}
        listed = pl.DataFrame(failures["listed"], schema)
        ids = spelled(self.record.work.identities.cases(listed["case"].to_numpy()))
        return Status(
            solves=self.ledger.finished_rows + self.ledger.missing_rows,
            finished=self.ledger.finished_rows,
            failed=failures["rows"],
            running=self.folder.is_live(),
            damaged_parts=len(self.ledger.damaged),
            failures=listed.select(ids, pl.exclude("case")),
            deciding=self.record.is_deciding,
        )

    def caveats(self) -> list[str]:
        """What a reader must know before relying on the figures, a sentence each."""
        return caveats(self)

    def case(self, case_id: str) -> Case:
        """One case's settings."""
        return self.study.case(self.case_number(case_id))

    def dispatch(
        self,
        case_id: str,
        path: int = 0,
        year: int = 1,
        *,
        by: str | None = None,
        code: Supplied = None,
    ) -> pl.DataFrame:
        """One case's prices, bids, flows and state of charge on one path, step by step.

        `path` counts from 0. `year` counts from 1, and picks a year of a study with `[lifetime]`.
        `by` is `"day"` or `"month"`, for a row each, with money summed and the rest averaged.
        `code` gives the file or module of each class of your own that the case uses.
        """
        check_period(by)
        replay = self._replay(code) if code else self.replay
        steps = replay.dispatch(self.case_number(case_id), path, year)
        return steps if by is None else by_period(steps, by)

    def case_number(self, case_id: str) -> int:
        work = self.record.work
        for chunk in work.case_chunks():
            found = spelled(work.identities.cases(numbers(chunk))).index_of(str(case_id))
            if found is not None:
                return chunk[found]
        raise InputError(
            f"{self.path} has no case {case_id!r}; `sweep show {self.path}` lists the ids"
        )

    def refreshed(self) -> Run:
        """The same study, with the parts that the folder holds now."""
        run = Run.__new__(Run)
        kept = ("path", "folder", "_record_name", "_kept_tables", "record")
        run.__dict__ = {name: self.__dict__[name] for name in kept}
        return run

    def with_record(self, record: Record) -> Run:
        """The same finished work under another study, with tables of its own."""
        run = self.refreshed()
        run.record, run.ledger = record, self.ledger
        run._record_name = run._kept_tables = None
        return run

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger.believing(self.folder, self.record.work, self._record_name)

    def verified(self, known: Known) -> Run:
        """Like `refreshed`, but it believes only the `known` parts, and reads all others."""
        run = self.refreshed()
        run.ledger = Ledger(self.folder, self.record.work, known)
        return run

    @property
    def tally(self) -> Tally:
        return self.ledger.tally(self._record_name)

    @property
    def stamp(self) -> str:
        return tables.stamp(str(self._record_name), self.ledger)

    @cached_property
    def replay(self) -> Replay:
        return self._replay(None)

    def _replay(self, code: Supplied) -> Replay:
        from sweep.runs.replay import Replay

        return Replay(self.record.project(self.folder, code), self.record.work, self.folder)

    @cached_property
    def _tables(self) -> Path:
        """The folder's own tables, or else ones built for this reader from what is finished."""
        if self._kept_tables:
            return self._kept_tables
        if tables.are_current(self.folder, self.stamp, believing=True):
            return self.folder.path
        scratch = Path(tempfile.mkdtemp(prefix="sweep-"))
        weakref.finalize(self, shutil.rmtree, scratch, ignore_errors=True)
        try:
            tables.build_tables(self.record, self.ledger, scratch)
        except OSError as error:
            raise RunError(f"cannot build the tables in {scratch}: {error}") from None
        return scratch


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Open a run folder. On a partial or live run, the tables hold what is finished.

    Args:
        folder: The folder that `run` wrote. It needs none of the study's files. Or
            `earlier/NAME` within it, for a study that was since changed; `earlier` is the latest.

    >>> run = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> run.status().complete
    True
    """
    return Run(folder)
