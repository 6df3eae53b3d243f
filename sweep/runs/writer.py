"""Saving what tasks return: operating totals in parts, fitted forecasts, and failures."""

from __future__ import annotations

import io
import zlib
from collections.abc import Hashable
from time import monotonic
from zipfile import BadZipFile

import numpy as np

from scenario_gen.forecasts.base import Arrays
from sweep.runs.folder import Folder
from sweep.runs.ledger import Known, Tally, write_tally
from sweep.runs.parts import Columns, Packed, keyed, pack, width
from sweep.study.identity import Hashes

FAILURES = "failures.json"
_PART_ROWS = 100_000
_MOST_FAILURES = 1000


class Writer:
    """Gathers rows, and saves them every second at first and every ten in a long run."""

    def __init__(self, folder: Folder, tally: Tally, known: Known) -> None:
        """It keeps the `tally` and the `known` parts up to date."""
        self._folder, self._tally, self._known = folder, tally, known
        self._waiting: dict[Hashable, list[Columns]] = {}
        self._rows = 0
        self._started = self._saved = monotonic()
        self._failures: dict[tuple[int, str], dict[str, int]] = {}
        self.failed_rows = self._failed_rows_saved = 0

    def add(self, keys: Hashes, totals: Columns) -> None:
        """`keys` are those of the units that `totals["unit"]` counts in."""
        columns = keyed(keys, totals)
        self._waiting.setdefault((tuple(columns), width(columns)), []).append(columns)
        self._rows += len(totals["unit"]) * width(columns)

    def put(self, part: Packed, wait: bool = False) -> None:
        """Workers' own parts come too fast to `wait` for. Their names would reveal any damage."""
        self._folder.write(part.name, part.content, wait)
        tally, rows = self._tally, int((part.contents.stop - part.contents.first).sum())
        if part.name not in tally["seals"]:
            tally["parts"].append(part.name)
            tally["columns"] = list({**dict.fromkeys(tally["columns"]), **part.contents.schema})
            tally["finished"] += rows
            tally["missing"] -= rows
        tally["seals"][part.name] = seal = self._folder.seal(part.name)
        self._known[part.name] = seal, part.contents

    def fail(self, case: int, path: int, reason: str) -> None:
        self.failed_rows += 1
        if (case, reason) in self._failures or len(self._failures) < _MOST_FAILURES:
            entry = self._failures.setdefault((case, reason), {"paths": 0, "first_path": path})
            entry["paths"] += 1
            entry["first_path"] = min(entry["first_path"], path)

    def save_if_due(self) -> None:
        now = monotonic()
        if self._rows >= _PART_ROWS or now - self._saved >= min(1 + (now - self._started) / 60, 10):
            self.save()

    def save(self) -> None:
        for names, pieces in list(self._waiting.items()):
            self.put(pack(pieces), wait=True)
            del self._waiting[names]
        if self.failed_rows > self._failed_rows_saved:
            listed = [
                {"case": case, **entry, "reason": reason}
                for (case, reason), entry in sorted(self._failures.items())
            ]
            self._folder.write_json(FAILURES, {"rows": self.failed_rows, "listed": listed})
            self._failed_rows_saved = self.failed_rows
        write_tally(self._folder, self._tally)
        self._rows, self._saved = 0, monotonic()


def save_fit(folder: Folder, name: str, arrays: Arrays) -> None:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **arrays)
    folder.write(f"fits/{name}.npz", buffer.getvalue())


def load_fit(folder: Folder, name: str) -> Arrays | None:
    """None if it is gone or damaged, which the archive's own checksums reveal."""
    try:
        with np.load(folder.path / f"fits/{name}.npz", allow_pickle=False) as archive:
            return dict(archive)
    except (OSError, ValueError, EOFError, BadZipFile, zlib.error):
        return None
