"""The tables that a folder keeps of studies that were since changed."""

from __future__ import annotations

from pathlib import Path

from sweep.runs.folder import MANIFEST, Folder
from sweep.study.errors import InputError

EARLIER = "earlier"


def locate(path: Path) -> tuple[Folder, str | None, Path | None]:
    """The run folder that `path` names, its record, and where any earlier tables are.

    `path` is a run folder, `earlier/NAME` within one, or `earlier` for the latest of those.
    """
    whole = path.resolve()
    if whole.name == EARLIER and (whole.parent / MANIFEST).exists():
        kept = [file.parent for file in whole.glob("*/summary.parquet")]
        if not kept:
            raise InputError(f"{path} holds no tables: this folder's study has never been changed")
        whole = max(kept, key=lambda own: own.stat().st_mtime_ns)
    if whole.parent.name != EARLIER or (whole / MANIFEST).exists() or not whole.is_dir():
        return (folder := Folder(path)), folder.current(), None
    folder = Folder(whole.parent.parent)
    folder.current()
    # Tables that are gone are built again from the parts, which a folder never drops.
    has_tables = all((whole / f"{table}.parquet").exists() for table in ("results", "summary"))
    return folder, f"studies/{whole.name}.json", whole if has_tables else None
