"""Making a study its folder's current one, without losing what an earlier one produced."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from sweep.launch.changes import departures
from sweep.launch.progress import Progress
from sweep.launch.time_limit import LIMIT
from sweep.planning.project import Project
from sweep.runs.folder import Folder
from sweep.runs.record import Record
from sweep.runs.tables import STAMP, TABLES
from sweep.study.errors import InputError


def adopt(folder: Folder, project: Project, progress: Progress) -> None:
    record, old_name = Record.of(project, folder), folder.current()
    name = record.save(folder)
    if old_name not in (None, name):
        changes = ["its record is damaged"]
        with suppress(InputError):
            changes = departures(Record.load(folder, old_name), record)
        try:
            _retire_tables(folder, Path(str(old_name)).stem, changes, progress)
        except OSError as error:
            raise folder.write_error(error) from None
    folder.make_current(name)


def _retire_tables(folder: Folder, old: str, changes: list[str], progress: Progress) -> None:
    """The folder's tables must never show one study while another is current."""
    tables = [file for table in TABLES if (file := folder.path / f"{table}.parquet").exists()]
    if changes:
        outcome = "Work that no longer applies is kept, but left out of the tables."
        if len(changes) == 1 and changes[0].startswith(LIMIT):
            outcome = "Rows that stopped short under a lower limit are solved again."
        progress.say(
            f"This differs from the study last run in {folder.path}: {'; '.join(changes[:5])}. "
            + outcome
        )
    if changes and tables:
        earlier = folder.path / "earlier" / old
        earlier.mkdir(parents=True, exist_ok=True)
        for file in tables:
            file.replace(earlier / file.name)
        progress.say(f"Its tables are now in {earlier}")
    for file in [*tables, folder.path / STAMP]:
        file.unlink(missing_ok=True)
