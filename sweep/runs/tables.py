"""Building the tables from the parts: a task for each chunk of cases, joined in their order."""

from __future__ import annotations

import pickle
import shutil
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from sweep.planning.work import numbers
from sweep.runs.chunks import chunk_tables, is_compared, with_perfect_share
from sweep.runs.folder import Folder, checksum
from sweep.runs.joining import JoinedFile
from sweep.runs.ledger import Ledger
from sweep.runs.record import Record, parquet_bytes
from sweep.study.digest import digest
from sweep.study.keys import key
from sweep.study.study import Study

if TYPE_CHECKING:
    from clusters.pool import Pool, Task

TABLES = ("results", "summary", "years")
STAMP = "tables.json"
_CHUNK_ROWS = 50_000
_CHUNKS_A_READ = 10
"""Parts are read for many chunks at once, since each holds rows of many cases."""


def tables_of(study: Study) -> tuple[str, ...]:
    return TABLES if study.gives("lifetime") else TABLES[:2]


def stamp(record_name: str, ledger: Ledger) -> str:
    return digest(record_name, ledger.parts)


def are_current(folder: Folder, expected: str, believing: bool = False) -> bool:
    """Whether the folder's own tables are sound, and built from exactly these parts.

    A reader is `believing` of a file whose size and time are as they were written.
    """
    kept = folder.read_json(STAMP)

    def is_sound(table: str) -> bool:
        if believing and kept.get("seals", {}).get(table) == folder.seal(f"{table}.parquet"):
            return True
        return checksum(folder.path / f"{table}.parquet") == kept[table]

    try:
        written = {*TABLES[:2], *(table for table in TABLES if table in kept)}
        return kept["from"] == expected and all(map(is_sound, written))
    except (OSError, KeyError, TypeError, AttributeError):
        return False


def write_tables(
    folder: Folder,
    record: Record,
    ledger: Ledger,
    its_stamp: str,
    pool: Pool | None = None,
    advance: Callable[[int], None] = lambda _: None,
) -> None:
    scratch = folder.path / ".tables"
    try:
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        sums = build_tables(record, ledger, scratch, pool, advance)
        for table in sums:
            (scratch / f"{table}.parquet").replace(folder.path / f"{table}.parquet")
    except (OSError, pl.exceptions.ComputeError) as error:
        # Polars reports a full disk as a fault in the Parquet format.
        full = shutil.disk_usage(folder.path).free < 1 << 20
        raise folder.write_error(OSError("No space left on device") if full else error) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    seals = {table: folder.seal(f"{table}.parquet") for table in sums}
    folder.write_json(STAMP, {"from": its_stamp, **sums, "seals": seals})


def build_tables(
    record: Record,
    ledger: Ledger,
    into: Path,
    pool: Pool | None = None,
    advance: Callable[[int], None] = lambda _: None,
) -> dict[str, str]:
    """Write the tables, with the rows that are finished, in the order of cases and paths.

    Return their checksums. `advance` is told how many more cases are done.
    """
    files = {table: JoinedFile(into / f"{table}.parquet") for table in tables_of(record.study)}
    from clusters.inline import InlinePool  # a run can be read beside a user's own `clusters`

    pool = pool or InlinePool()
    tasks = _InOrder(_tasks(record, ledger, pool), 4 * pool.cpus())
    outcomes: Any = pool.run(tasks)
    with closing(outcomes):
        for outcome in outcomes:
            if outcome:
                number, cases, totals = outcome.task.label
                # Tried here, a chunk that failed is either made, or raises the error itself.
                made = _encoded(record, cases, totals) if outcome.error else outcome.value
                for tables in tasks.settled(number, made):
                    for table, content in tables.items():
                        files[table].add(content)
            advance(len(cases) if outcome else 0)
    sums = {table: file.finish() for table, file in files.items()}
    if is_compared(record.study):
        summary, plain = into / "summary.parquet", into / "plain.parquet"
        with_perfect_share(pl.scan_parquet(summary.replace(plain), glob=False)).sink_parquet(
            summary
        )
        sums["summary"] = checksum(summary)
    return sums


def longest_life(study: Study) -> int:
    """The most rows of `years` that a row of `results` has."""
    if not study.gives("lifetime"):
        return 1
    name = "lifetime.years"
    given = study.columns[name].values if name in study.columns else [study.constants.get(name)]
    return ceil(max(years or key(name).default for years in given))


def _tasks(record: Record, ledger: Ledger, pool: Pool) -> Iterator[Task]:
    from clusters.pool import Task

    work, sent = record.work, pool.share(_Sent(record))
    size = max(1, _CHUNK_ROWS // (each := work.most_paths * longest_life(record.study)))
    for block in work.case_chunks(size * max(1, _CHUNK_ROWS * _CHUNKS_A_READ // (size * each))):
        keys = work.keys(numbers(block))
        read = ledger.totals(keys)
        stored = read["work"].to_numpy()
        for at in range(0, len(block), size):
            own = np.unique(keys[at : at + size])
            first, stop = stored.searchsorted(own), stored.searchsorted(own, "right")
            rows = np.repeat(stop - np.cumsum(stop - first), stop - first)
            cases, totals = block[at : at + size], read[rows + np.arange(len(rows))]
            yield Task(_of_sent, (sent, cases, totals), (cases.start // size, cases, totals))


def _encoded(record: Record, cases: range, totals: pl.DataFrame) -> dict[str, bytes]:
    tables = chunk_tables(record, numbers(cases), totals)
    if tables["results"].is_empty() and cases.start:
        return {}
    return {name: parquet_bytes(table) for name, table in tables.items()}


@dataclass(frozen=True, eq=False)
class _Sent:
    """A record that a worker restores once, since that is slow for a study of many cases."""

    record: Record

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (pickle.dumps(replace(self.record, study=replace(self.record.study))),)


@lru_cache(1)
def _received(content: bytes) -> _Sent:
    return _Sent(pickle.loads(content))


def _of_sent(sent: _Sent, cases: range, totals: pl.DataFrame) -> dict[str, bytes]:
    return _encoded(sent.record, cases, totals)


class _InOrder:
    """Hands out tasks, but never so far ahead of an unfinished one that results pile up."""

    def __init__(self, tasks: Iterator[Task], most_ahead: int) -> None:
        self._tasks, self._most_ahead = tasks, most_ahead
        self._early: dict[int, Any] = {}
        self._sent = self._next = 0

    def __iter__(self) -> _InOrder:
        return self

    def __next__(self) -> Task:
        if self._sent - self._next >= self._most_ahead:
            raise StopIteration
        task = next(self._tasks)
        self._sent += 1
        return task

    def settled(self, number: int, value: Any) -> Iterator[Any]:
        """The values whose turn has come with this one."""
        self._early[number] = value
        while self._next in self._early:
            yield self._early.pop(self._next)
            self._next += 1
