"""The run folder on disk. Every file is written whole and then renamed, so none is ever half there.

manifest.json       the format version, and which record is current
studies/*.json      each study run here, resolved; named by checksum, as are the next two
inputs/*.parquet    the series and tables that they read
parts/*.parquet     operating totals, by the key of the work and the path
tally.json          how many rows they hold, for quick reading
samples/*.parquet   what estimated rows rest on
fits/*.npz          fitted forecasts
results.parquet, summary.parquet, years.parquet    derived from the parts
tables.json         their checksums
failures.json       what the last launch could not solve
launcher.lock, launcher.json                       who is writing now
progress.json       how far its present stage has come
ray-logs/           what Ray wrote, when it last failed
earlier/*/          the tables of studies that were since changed
"""

from __future__ import annotations

import errno
import hashlib
import json
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from sweep.runs import lock
from sweep.study.errors import InputError, RunError

FORMAT = 2
"""Format 2 added lives: yearly lists in the parts, and `years.parquet`. Format 1 reads as it is."""
MANIFEST, TEMPORARY, RAY_LOGS = "manifest.json", ".writing", "ray-logs"
_KIND = "storage-sweep run"
_BEFORE_MANIFEST = (lock.LOCK, lock.MARKER, TEMPORARY, RAY_LOGS)
_REMEDIES = {
    errno.ENOSPC: "once the disk has room",
    errno.EDQUOT: "once your quota has room",
    errno.EFBIG: "once larger files are allowed (ulimit -f)",
    errno.EROFS: "once the disk is mounted for writing",
    errno.EACCES: "once you have permission to write there",
}


Seal = str
"""A file's size and time, which change when it is written to."""


def checksum(content: bytes | Path) -> str:
    if isinstance(content, bytes):
        return checksum_of(hashlib.sha256(content))
    with content.open("rb") as file:
        return checksum_of(hashlib.file_digest(file, "sha256"))


def checksum_of(hashed: Any) -> str:
    return hashed.hexdigest()[:24]


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._check_claim: Callable[[], None] = lambda: None

    def current(self) -> str | None:
        """The name of the current record, which is None until the first is written."""
        file = self.path / MANIFEST
        if not self.path.is_dir():
            problem = "is a file" if self.path.exists() else "does not exist"
            raise InputError(f"{self.path} {problem}; give the folder that `sweep run` wrote")
        if not file.exists():
            raise InputError(f"{self.path} is not a run folder: it has no {MANIFEST}")
        manifest = self.read_json(MANIFEST)
        if not isinstance(manifest, dict) or manifest.get("kind") != _KIND:
            raise InputError(f"{self.path} is not a run folder, or its {MANIFEST} is damaged")
        if manifest.get("format") not in range(1, FORMAT + 1):
            raise InputError(
                f"{self.path} is in run format {manifest.get('format')}, and this release reads "
                f"formats up to {FORMAT}; upgrade to a newer storage-sweep to open it"
            )
        return manifest.get("study")

    def make_current(self, record: str | None) -> None:
        self.write_json(MANIFEST, {"kind": _KIND, "format": FORMAT, "study": record})

    def check_usable(self) -> None:
        """Refuse, without touching it, anything but a run, an empty folder or a new one."""
        if self.path.is_dir() and not (self.path / MANIFEST).exists():
            if any(entry.name not in _BEFORE_MANIFEST for entry in self.path.iterdir()):
                raise InputError(
                    f"{self.path} is not empty and is not a run folder, so it was left as it is; "
                    "give a new or empty folder"
                )
        elif self.path.exists():
            self.current()

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Be the folder's one writer."""
        self.check_usable()
        with ExitStack() as stack:
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                self._check_claim = stack.enter_context(lock.held(self.path))
            except (PermissionError, NotADirectoryError, FileExistsError) as error:
                raise InputError(f"cannot write to {self.path}: {error.strerror}") from None
            except OSError as error:
                if error.errno != errno.EROFS:
                    raise self.write_error(error) from None
                raise InputError(
                    f"cannot write to {self.path}: its disk is read-only; use a folder on another "
                    "disk, and copy there any run that is to carry on"
                ) from None
            stack.callback(setattr, self, "_check_claim", lambda: None)
            if not (self.path / MANIFEST).exists():
                self.make_current(None)
            yield

    def is_live(self) -> bool:
        return lock.is_held(self.path)

    def put(self, kind: str, content: bytes, suffix: str) -> str:
        """Store content under its checksum, and return its name."""
        name = f"{kind}/{checksum(content)}{suffix}"
        if self.get(name) is None:
            self.write(name, content)
        return name

    def get(self, name: str) -> bytes | None:
        """What `put` stored, or None if it is gone or damaged."""
        try:
            content = (self.path / name).read_bytes()
        except OSError:
            return None
        return content if checksum(content) == Path(name).stem else None

    def seal(self, name: str) -> Seal:
        """Empty if the file is gone."""
        try:
            found = (self.path / name).stat()
        except OSError:
            return ""
        return f"{found.st_size} {found.st_mtime_ns}"

    def need(self, name: str) -> bytes:
        if (content := self.get(name)) is None:
            raise InputError(
                f"{self.path / name} is missing or damaged; run the study into this folder again, "
                "which restores it and keeps the finished work"
            )
        return content

    def write(self, name: str, content: bytes, wait: bool = True) -> None:
        """Unless it is to `wait` for the disk, a power loss soon after may damage the file."""
        self._check_claim()
        temporary = self.path / TEMPORARY
        try:
            (self.path / name).parent.mkdir(exist_ok=True)
            with temporary.open("wb") as file:
                file.write(content)
                file.flush()
                if wait:
                    os.fsync(file.fileno())
            temporary.replace(self.path / name)
        except OSError as error:
            with suppress(OSError):
                temporary.unlink()
            raise self.write_error(error) from None

    def write_error(self, error: Exception) -> RunError:
        cause = getattr(error, "strerror", None) or str(error)
        # Polars passes on the system's words, but not its number.
        known = (when for number, when in _REMEDIES.items() if os.strerror(number) in cause)
        return RunError(
            f"cannot write to {self.path}: {cause}. What was saved is kept; "
            f"{next(known, 'once that is put right')}, run the same command or "
            f"`sweep resume {self.path}`"
        )

    def write_json(self, name: str, value: Any) -> None:
        self.write(name, json.dumps(value, indent=1).encode())

    def read_json(self, name: str) -> Any:
        """A file's value, or None if it is gone or damaged."""
        try:
            return json.loads((self.path / name).read_bytes())
        except (OSError, ValueError):
            return None
