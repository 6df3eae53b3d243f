"""What some files hold, worked out once for all the series that come from them."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from scenario_gen.errors import DataError, NoTable
from scenario_gen.gaps import count, some
from scenario_gen.readers.cache import once
from scenario_gen.readers.columns import FileTable, number_columns, without_labels
from scenario_gen.readers.files import find_files
from scenario_gen.readers.keys import Keys
from scenario_gen.readers.layouts import LAYOUTS
from scenario_gen.readers.names import matches, printable, quoted
from scenario_gen.readers.nodes import node_names, with_nodes
from scenario_gen.readers.one_day import with_day
from scenario_gen.readers.reading import Reading
from scenario_gen.readers.rows import data_rows
from scenario_gen.readers.stack import Stack, load_stacks
from scenario_gen.readers.time_columns import dated_columns, find_time_columns, with_dates
from scenario_gen.readers.typical import with_steps
from scenario_gen.readers.year_hours import with_year_hours

A = TypeVar("A", Stack, FileTable)
B = TypeVar("B")


@dataclass(frozen=True, eq=False)
class Contents:
    name: str
    """The files, as a message names them."""
    tables: list[FileTable]
    notes: tuple[str, ...]
    readings: dict[Hashable, Reading] = field(default_factory=dict)
    """The series read so far."""

    @cached_property
    def nodes(self) -> list[str]:
        return node_names([table.stack for table in self.tables])


def open_files(source: Keys, base: Path, timezone: str | None, hand_on: bool = False) -> Contents:
    """The tables in a series' files. `hand_on` is as for `once`."""
    paths, state = once(("files", source.file, base), lambda: _found(source, base))
    stacks, notes = once(
        ("stacks", state, source.sheet, source.encoding, source.header_row),
        lambda: load_stacks(paths, source, LAYOUTS),
        hand_on,
    )
    name = printable(paths[0].name)
    name += f" and {count(len(paths) - 1, 'more file')}" if paths[1:] else ""

    def opened(column: str | None) -> Contents:
        keys = source.model_copy(update={"column": column, "node": source.node and "*"})
        zone = timezone if source.start or source.typical_year else None
        key = ("tables", state, zone, *(getattr(keys, name) for name in Keys.model_fields))
        return once(key, lambda: _contents(stacks, keys, zone, name, [*notes]), hand_on)

    # Naming the column changes the tables only where it is not taken for one of values anyway.
    try:
        contents = opened(None)
        wanted = source.column
        if wanted is None or any(matches(wanted, table.numbers) for table in contents.tables):
            return contents
    except DataError:
        if source.column is None:
            raise
    return opened(source.column)


def _found(source: Keys, base: Path) -> tuple[list[Path], Hashable]:
    """The files, and a value that changes when one of them does."""
    paths = find_files(source.file, base)
    stats = [(str(path), path.stat()) for path in paths]
    return paths, frozenset(
        (index, name, own.st_ino, own.st_size, own.st_mtime_ns)
        for index, (name, own) in enumerate(stats)
    )


def _contents(
    stacks: list[Stack], source: Keys, timezone: str | None, name: str, notes: list[str]
) -> Contents:
    stacks = _with_rows(stacks, source, name, notes)
    tables = each(stacks, lambda stack: _table(stack, source, timezone), notes)
    return Contents(name, tables, tuple(notes))


def each(items: Sequence[A], read: Callable[[A], B], notes: list[str]) -> list[B]:
    """Read each table, passing over sheets and archive members that are something else."""
    done, errors = [], []
    for item in items:
        stack = item.stack if isinstance(item, FileTable) else item
        try:
            done.append(read(item))
        except DataError as error:
            if not stack.optional or not (isinstance(error, NoTable) or len(stack.frame) < 3):
                raise
            errors.append((len(stack.frame), error))
    if not done:
        raise max(errors, key=lambda sized: sized[0])[1]
    notes += [f"Passed over a table: {str(error).partition(';')[0]}." for _, error in errors]
    return done


def _with_rows(stacks: list[Stack], source: Keys, name: str, notes: list[str]) -> list[Stack]:
    if (source.session or source.evening_before) and not any(s.layout.has_sessions for s in stacks):
        raise DataError(f"{name} has no intraday sessions; remove `session` and `evening_before`")
    prepared = [s.layout.prepare(s, source) if s.layout.prepare else s for s in stacks]
    empty = [stack for stack in prepared if stack.frame.is_empty()]
    if len(empty) == len(prepared):
        why = " ".join(max(empty, key=lambda stack: len(stack.parts)).notes).rstrip(".")
        raise DataError(why or f"{name} has no rows of data; download it again")
    if hollow := [part.name for s in stacks if s.frame.is_empty() for part in s.parts]:
        notes.append(f"No rows of data in {some(hollow)}.")
    return [stack for stack in prepared if not stack.frame.is_empty()]


def _table(stack: Stack, source: Keys, timezone: str | None) -> FileTable:
    stack = with_dates(stack)
    if not (source.start or source.typical_year or dated_columns(stack)):
        stack = with_year_hours(stack)
    if not dated_columns(stack):
        stack = with_day(stack, source)
    elif source.start or source.step_minutes:
        raise DataError(f"{stack.name} has dates of its own; remove `start` and `step_minutes`")
    if (source.start or source.typical_year) and not dated_columns(stack):
        stack = with_steps(stack, source, source.timezone or timezone)
    times = find_time_columns(stack, source)
    stack = data_rows(stack, times, number_columns(stack, times))
    if stack.frame.is_empty():
        raise NoTable(f"{stack.name} has no row with a date in column {quoted(times.stamp)}")
    numbers = without_labels(stack, times, number_columns(stack, times), source.column)
    return FileTable(with_nodes(stack, times, numbers), times, numbers)
