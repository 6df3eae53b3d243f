"""Finding the files a study names, and unpacking archives within a size limit."""

import glob
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path, PurePosixPath

from scenario_gen.errors import DataError
from scenario_gen.fence import check_inside
from scenario_gen.readers.names import choices

MAX_BYTES = 500_000_000
"""The most that the files of one series may hold together, once unpacked."""
MAX_MEMBERS = 100_000
MAX_CELLS = 100_000_000
_MAX_NESTING = 3
_ZIP, _GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b"


@dataclass(frozen=True)
class Blob:
    """A file, or a member of an archive."""

    name: str
    raw: bytes
    packed: bool = False
    """Whether it came out of a zip archive, where it may be a read-me and not data."""


def find_files(patterns: str | Sequence[str], base: Path) -> list[Path]:
    """The files that names or globs stand for, in order and without repeats."""
    found = []
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        try:
            found += _expand(pattern, base)
        except (OSError, ValueError, RuntimeError) as error:
            if isinstance(error, DataError):
                raise
            raise DataError(f"cannot look for {pattern[:200]!r}: {error}") from None
    if not found:
        raise DataError("`file` is an empty list; name at least one file")
    return list(dict.fromkeys(found))


def _expand(pattern: str, base: Path) -> list[Path]:
    # The name as written comes first: brackets and backslashes can be part of a real name.
    spellings = [str(Path(text).expanduser()) for text in (pattern, pattern.replace("\\", "/"))]
    for text in spellings:
        check_inside(base / text, pattern)
        if (base / text).is_file():
            return [base / text]
    path = base / spellings[-1]
    if path.is_dir():
        raise DataError(f'{path} is a folder; name a file, or join several as "{path.name}/*.csv"')
    names = glob.glob(spellings[-1], root_dir=base, recursive=True)  # noqa: PTH207 (absolute too)
    files = [base / name for name in sorted(names) if not _is_litter(name)]
    for file in files:
        check_inside(file, pattern)
    if files := [file for file in files if file.is_file()]:
        return files
    if path.exists():
        raise DataError(f"{path} is not an ordinary file; save the data to a file first")
    problem = f"no file matches {path}" if set("*?") & set(pattern) else f"there is no file {path}"
    check_inside(path.parent, pattern)
    if not path.parent.is_dir():
        raise DataError(f"{problem}; the folder {path.parent} does not exist")
    beside = sorted(other.name for other in path.parent.iterdir() if other.is_file())
    if near := get_close_matches(path.name, beside, 1, 0.8):
        raise DataError(f"{problem}; did you mean {choices(near)}?")
    raise DataError(f"{problem}; its folder holds {choices(beside, 10) or 'no files'}")


def _is_litter(name: str) -> bool:
    """Whether a file is one that macOS or Excel leaves beside the real ones."""
    path = PurePosixPath(name)
    return "__MACOSX" in path.parts or path.name.startswith((".", "~$"))


def unpack(paths: Sequence[Path]) -> Iterator[Blob]:
    """Every file's content, with zip and gzip archives opened. Names do not decide the format."""
    budget = _Budget()
    distinct = len({path.name for path in paths}) == len(paths)
    for path in paths:
        name = path.name if distinct else str(path)
        try:
            budget.check(path.stat().st_size, name)
            yield from _opened(Blob(name, path.read_bytes()), budget, depth=0)
        except PermissionError:
            raise DataError(f"{path} cannot be read: permission denied") from None
        except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
            raise DataError(
                f"{name} cannot be unpacked ({error}); download it again, or unpack it yourself"
            ) from None


class _Budget:
    """What is left of the limits."""

    def __init__(self) -> None:
        self.bytes, self.members = MAX_BYTES, MAX_MEMBERS

    def check(self, size: int, name: str, members: int = 1) -> None:
        if size > self.bytes or members > self.members:
            raise DataError(
                f"{name} is too large: the files of one series may hold {MAX_BYTES // 10**6:,} MB "
                f"unpacked, in {MAX_MEMBERS:,} files. Keep only the nodes and years you need"
            )

    def spend(self, size: int, name: str) -> None:
        self.check(size, name)
        self.bytes -= size
        self.members -= 1


def _opened(blob: Blob, budget: _Budget, depth: int) -> Iterator[Blob]:
    if depth > _MAX_NESTING:
        raise DataError(f"{blob.name} is packed more than {_MAX_NESTING} deep; unpack it first")
    if blob.raw.startswith(_GZIP):
        inner = Blob(blob.name, _gunzip(blob, budget), blob.packed)
        yield from _opened(inner, budget, depth + 1)
    elif blob.raw.startswith(_ZIP):
        yield from _unzipped(blob, budget, depth)
    else:
        budget.spend(len(blob.raw), blob.name)
        yield blob


def _gunzip(blob: Blob, budget: _Budget) -> bytes:
    # A gzip file's stated size cannot be trusted, so measure before holding anything in memory.
    with gzip.GzipFile(fileobj=io.BytesIO(blob.raw)) as stream:
        while stream.read(1 << 22):
            budget.check(stream.tell(), blob.name)
    return gzip.decompress(blob.raw)


def _check_extents(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away can exhaust memory."""
    for member in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            with archive.open(member) as stream:
                corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096))
            if not corner:
                continue
            columns = sum((c - ord("@")) * 26**i for i, c in enumerate(reversed(corner[1])))
            if columns * int(corner[2]) > MAX_CELLS:
                raise DataError(
                    f"{name} has a sheet that reaches cell {(corner[1] + corner[2]).decode()}, and "
                    f"the limit is {MAX_CELLS:,} cells; copy the table to a new workbook"
                )


def _unzipped(blob: Blob, budget: _Budget, depth: int) -> Iterator[Blob]:
    with zipfile.ZipFile(io.BytesIO(blob.raw)) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not _is_litter(m.filename)]
        size = sum(member.file_size for member in members)
        budget.check(size, blob.name, len(members))
        if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()):
            budget.spend(size, blob.name)
            _check_extents(archive, blob.name)
            yield blob
            return
        if not members:
            raise DataError(f"{blob.name} is an empty archive")
        for member in sorted(members, key=lambda member: member.filename):
            with archive.open(member) as stream:
                raw = stream.read(member.file_size)
            inner = Blob(f"{blob.name}/{member.filename}", raw, packed=True)
            yield from _opened(inner, budget, depth + 1)
