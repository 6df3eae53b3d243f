"""Keeping a study that came through the browser to the files under one folder."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from scenario_gen.errors import DataError

_root: ContextVar[Path | None] = ContextVar("root", default=None)
# A wildcard may match any number of folders, so nothing tells where a `..` after it leads.
_CLIMBS_FROM_WILDCARD = re.compile(r"[*?].*/\.\.(/|$)", re.DOTALL)


@contextmanager
def fenced(root: Path) -> Iterator[None]:
    """Inside the block, no file outside `root` is looked for, and no code of a user's is read."""
    token = _root.set(root.resolve())
    try:
        yield
    finally:
        _root.reset(token)


def check_inside(path: Path, name: str) -> None:
    """Refuse a path or glob that leads over the fence, also by a link. `name` is as given."""
    if (root := _root.get()) is None:
        return
    inside = Path(os.path.realpath(path)).is_relative_to(root)
    if not inside or _CLIMBS_FROM_WILDCARD.search(str(path).removeprefix(str(root))):
        raise DataError(
            f"{name} leads outside {root}, and the app uses only what is under that folder; "
            "copy it there, or drop it on the study's page"
        )


def check_code_allowed(name: str) -> None:
    if _root.get() is not None:
        raise DataError(
            f"{name} is Python code, which the app never runs; run this study from a terminal"
        )
