"""Taking a folder's study through its rounds, until none asks for more."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING

from sweep.launch.adoption import adopt
from sweep.launch.progress import Progress
from sweep.launch.stopping import Unsaved
from sweep.launch.time_limit import carry_over
from sweep.planning.estimate import ROW_SECONDS
from sweep.planning.own_code import Supplied
from sweep.planning.project import Project
from sweep.runs import tables
from sweep.runs.folder import Folder
from sweep.runs.ledger import Known, write_tally
from sweep.runs.run import Run
from sweep.runs.writer import FAILURES
from sweep.search.request import Request
from sweep.search.rounds import askers, next_request

if TYPE_CHECKING:
    from sweep.launch.launcher import Launcher

_FEW_ROWS = 250_000
"""The tables of fewer are made sooner than a worker can load the code for them."""


@dataclass(eq=False)
class Rounds:
    folder: Folder
    project: Project | None
    """Read from the folder if it is needed and not given."""
    shown: Progress
    stack: ExitStack
    unsaved: Unsaved
    workers: int | None
    address: str | None
    code: Supplied
    _announced: bool = False
    _known: Known = field(default_factory=dict)

    def finish(self) -> tuple[Run, int]:
        """The run as it ends, and how many solves failed."""
        folder = self.folder
        while True:
            now, failed = self._opened(), 0
            if self.project and now.ledger.missing_rows:
                announce = partial(self._announce, now)
                failed, request = self._launcher.solve(self.project, now, announce)
                if request:
                    self._follow(request)
                    continue
                now = now.verified(self._known)
            else:
                self._announce(now)
            write_tally(folder, now.tally)
            if not tables.are_current(folder, now.stamp):
                self._write_tables(now)
            if failed or (request := next_request(now)) is None:
                return now, failed
            self._follow(request)

    @cached_property
    def _launcher(self) -> Launcher:
        from sweep.launch.launcher import Launcher

        return Launcher(
            self.folder, self.shown, self.stack, self.unsaved, self.workers, self.address
        )

    def _write_tables(self, now: Run) -> None:
        rows = now.record.work.row_count * tables.longest_life(now.study)
        given = self.folder, now.record, now.ledger, now.stamp
        if rows < _FEW_ROWS:
            if not askers(now.study):
                self.stack.close()  # the cluster has nothing more to do
            tables.write_tables(*given)
            return
        pool = self._launcher.pool(self.project, lambda: ROW_SECONDS * rows)
        with self.shown.counting("cases in the tables", now.study.case_count) as advance:
            tables.write_tables(*given, pool, advance)

    def _announce(self, now: Run) -> None:
        """The rounds of a search speak for themselves."""
        if not (self._announced and now.study.has_goal):
            self.shown.say(_plan(now))
        self._announced = True

    def _follow(self, request: Request) -> None:
        if request.reason:
            self.shown.say(request.reason)
        self.project = self.project and request.record.following(self.project)
        self.folder.make_current(request.record.save(self.folder))

    def _opened(self) -> Run:
        """The current study, with all that can be reused for it and nothing that cannot."""
        folder, now = self.folder, Run(self.folder.path).verified(self._known)
        if now.ledger.missing_rows:
            self.project = project = self.project or now.record.project(folder, self.code)
            project.require_code()
            if [setup.key for setup in project.setups] != list(now.record.setup_keys):
                self.shown.say(
                    "Some finished rows have been corrected since, and are solved again."
                )
                adopt(folder, project, Progress(False))
                now = Run(folder.path).verified(self._known)
            if now.ledger.missing_rows and now.ledger.other_rows and carry_over(now, project):
                now = now.verified(self._known)
        for name in now.ledger.damaged:
            self.shown.say(f"{name} is damaged, so its rows are solved again")
            (folder.path / name).replace((folder.path / name).with_suffix(".damaged"))
        (folder.path / FAILURES).unlink(missing_ok=True)
        write_tally(folder, now.tally)
        return now


def _plan(now: Run) -> str:
    work, ledger = now.record.work, now.ledger
    total = ledger.finished_rows + ledger.missing_rows
    plan = f"{now.study.case_count:,} cases, {work.row_count:,} result rows, {total:,} solves"
    sampled = work.sample_sizes(work.units.case) > 0
    estimated = int((work.units.paths - ledger.finished)[sampled].sum())
    plan += f": {ledger.finished_rows:,} reused, {ledger.missing_rows - estimated:,} to solve"
    return plan + f", {estimated:,} to estimate" * bool(estimated)
