"""The folder that the app serves: what it holds, and keeping to it."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from scenario_gen.fence import check_inside
from sweep.runs.folder import MANIFEST
from sweep.runs.run import Run
from sweep.study.errors import InputError
from sweep.study.study import Study

_SOLVERS = ("highs", "appsi_highs", "cbc", "glpk", "scip", "gurobi", "cplex", "xpress")


@dataclass(frozen=True)
class Home:
    """Its methods are called inside `fenced(root)`."""

    root: Path
    workers: int | None = None

    def place(self, name: str | Path) -> Path:
        """The file or folder of that name, unless it leads outside."""
        path = Path(os.path.normpath(self.root / name))
        if "\0" in str(path) or not path.is_relative_to(self.root):
            raise InputError(f"{str(name)!r} is not a name of anything under {self.root}")
        check_inside(path, str(name))
        return path

    def name(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def run_folder(self, name: str | Path) -> Path:
        """`place`, for a folder of which no part may be a link to the outside either."""
        folder = self.place(name)
        for parent, folders, files in os.walk(folder):
            for entry in (Path(parent, own) for own in (*folders, *files)):
                if entry.is_symlink():
                    check_inside(entry, self.name(entry))
        return folder

    def run(self, name: str | Path) -> Run:
        run = Run(self.run_folder(name))
        if run.folder.path != run.path:  # earlier tables lie within their run's folder
            self.run_folder(run.folder.path)
        return run

    def contents(self) -> tuple[list[Path], list[Path]]:
        """The run folders and the study files. Links and hidden folders are left out."""
        runs, studies = [], []
        for parent, folders, files in os.walk(self.root):
            if is_run := MANIFEST in files and _holds(Path(parent, MANIFEST), b"storage-sweep run"):
                runs.append(Path(parent))
            tomls = (Path(parent, own) for own in sorted(files) if own.endswith(".toml"))
            studies += [file for file in tomls if is_study(file)]
            ends = is_run or "pyvenv.cfg" in files
            folders[:] = [] if ends else sorted(own for own in folders if own[0] != ".")
        return runs, studies


def is_study(file: Path) -> bool:
    """Whether it is a study or has yet to become one, and so not some other program's settings."""
    if file.suffix != ".toml" or file.name[0] == "." or file.name == "pyproject.toml":
        return False
    return _holds(file, b"" if file.name == "study.toml" else b"day_ahead")


def check_solver(study: Study) -> None:
    """Pyomo takes a name that it does not know for a program to start."""
    for name in study.values("solver.pyomo_solver"):
        if name not in _SOLVERS:
            raise InputError(
                f"solver.pyomo_solver is {name!r}, and the app starts only {', '.join(_SOLVERS)}; "
                "run this study from a terminal"
            )


def _holds(file: Path, words: bytes) -> bool:
    with suppress(OSError):
        if file.is_file() and not file.is_symlink():
            with file.open("rb") as opened:
                return words in opened.read(100_000)
    return False
