"""A class of the user's own, named in a study as `file.py:Name` or `package.module:Name`.

Launching a study reads it into a `Code`, which travels to the workers. A run folder keeps only the
code's digest, so a `Code` restored from one cannot be run until the user supplies the file again.
"""

from __future__ import annotations

import hashlib
import inspect
import re
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module, invalidate_caches
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import BaseModel

from scenario_gen.errors import DataError
from scenario_gen.fence import check_code_allowed

Options = dict[str, bool | int | float | str]
"""A table's `options`: the keyword arguments that its class is made with."""
_NAME = re.compile(r"(.+\.py|[^\W\d]\w*(\.[^\W\d]\w*)*):[^\W\d]\w*")
_modules: dict[tuple[str, str], ModuleType] = {}


class OwnCodeError(DataError):
    """The user's code failed, or returned what cannot be used."""


def is_own_code(name: object) -> bool:
    return isinstance(name, str) and _NAME.fullmatch(name) is not None


def code_named(table: BaseModel) -> str | None:
    """The class that a table of the study names as its `method` or `name`, if it is the user's."""
    name = getattr(table, "method", None) or getattr(table, "name", None)
    return name if is_own_code(name) else None


@dataclass(frozen=True)
class Code:
    name: str
    """As the study has it."""
    digest: str
    """Of the file, or of all the Python files of the package."""
    path: str | None = None
    """The file or the package's folder; None where only a run folder's record is known."""
    source: bytes | None = None
    """A single file's text, so that a node needs no disk of the launcher's."""

    @classmethod
    def read(cls, name: str, base: Path, file: Path | None = None) -> Code:
        """Find the code without running it. `file` replaces the one that `name` gives."""
        check_code_allowed(name)
        home = name.rpartition(":")[0]
        if not home.endswith(".py"):
            path = _package_path(home, base)
            return cls(name, _package_digest(path), str(path))
        file = file or base / home
        try:
            source = file.read_bytes().replace(b"\r\n", b"\n")
        except OSError as error:
            raise DataError(f"{name}: cannot read {file}: {error.strerror}") from None
        return cls(name, _digest([source]), str(file.resolve()), source)

    @property
    def home(self) -> str:
        """The file's or the module's name."""
        return self.name.rpartition(":")[0]

    def require(self) -> None:
        if self.path is None:
            raise DataError(
                f"this needs your own {self.name}, and a run folder holds no code; "
                f"add --code {self.home}, or code={self.home!r} in Python"
            )

    def load(self, method: str) -> type:
        """The class, which must have that method. This runs the user's code."""
        module, name = self._module(), self.name.rpartition(":")[2]
        if not isinstance(found := getattr(module, name, None), type):
            classes = [
                key
                for key, own in vars(module).items()
                if isinstance(own, type) and own.__module__ == module.__name__
            ]
            raise DataError(
                f"{self.home} has no class {name}; it has {', '.join(classes) or 'none'}"
            )
        if not callable(getattr(found, method, None)):
            raise DataError(f"{self.name} has no method `{method}`; add it")
        return found

    def takes(self, method: str, options: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the options that the class takes. Raises `DataError` if it needs others."""
        signature = inspect.signature(self.load(method))
        any_name = any(own.kind is own.VAR_KEYWORD for own in signature.parameters.values())
        taken = {
            key: own for key, own in options.items() if any_name or key in signature.parameters
        }
        try:
            signature.bind(**taken)
        except TypeError as error:
            raise DataError(f"{self.name}: {error}; give it under `options`") from None
        return taken

    def make(self, method: str, options: Mapping[str, Any]) -> Any:
        """A new instance. Making one for each path keeps a result from depending on the others."""
        kind, taken = self.load(method), self.takes(method, options)
        with self.running():
            return kind(**taken)

    @contextmanager
    def running(self, when: str = "") -> Iterator[None]:
        """Turn what the user's code raises into an `OwnCodeError` that names its file and line."""
        try:
            yield
        except OwnCodeError:
            raise
        except (Exception, SystemExit) as error:
            places = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
            text = str(error)
            if isinstance(error, SyntaxError):
                places.append((error.filename or "", error.lineno))
                text = error.msg
            if isinstance(error, ModuleNotFoundError) and self.source is not None:
                text += "; a single file can import only what is installed"
            own = [self._place(*place) for place in places if self._holds(place[0])]
            where = own[-1] if own else self.home
            raise OwnCodeError(f"{where}: {type(error).__name__}: {text}{when}") from None

    def fault(self, method: str, problem: str) -> OwnCodeError:
        """The error for a method that returned what cannot be used."""
        code = getattr(inspect.unwrap(getattr(self.load(method), method)), "__code__", None)
        where = self._place(code.co_filename, code.co_firstlineno) if code else self.home
        return OwnCodeError(f"{where}: {self.name.rpartition(':')[2]}.{method} {problem}")

    def _holds(self, file: str) -> bool:
        if self.source is not None:
            return file == self.path
        package = self.home.partition(".")[0]
        return package in Path(file).with_suffix("").parts

    def _place(self, file: str, line: int | None) -> str:
        return (
            f"{self.home if self.source is not None and file == self.path else file}, line {line}"
        )

    def _module(self) -> ModuleType:
        self.require()
        if (key := (self.home, f"{self.digest} {self.path}")) not in _modules:
            with self.running():
                _modules[key] = self._imported() if self.source is None else self._executed()
        return _modules[key]

    def _executed(self) -> ModuleType:
        assert self.path and self.source is not None
        module = ModuleType(f"own_code_{self.digest}")
        module.__file__ = self.path
        sys.modules[module.__name__] = module  # dataclasses and pickles look a class's module up
        exec(compile(self.source, self.path, "exec", dont_inherit=True), vars(module))
        return module

    def _imported(self) -> ModuleType:
        assert self.path
        path = _package_path(self.home, Path(self.path).parent)
        if _package_digest(path) != self.digest:
            raise OwnCodeError(f"{path} differs from the {self.home} that the run began with")
        _forget(self.home.partition(".")[0])
        invalidate_caches()
        # Cached bytecode can miss an edit made within the same second.
        before = sys.path[:], sys.dont_write_bytecode
        sys.path.insert(0, str(path.parent))
        sys.dont_write_bytecode = True
        try:
            return import_module(self.home)
        finally:
            sys.path[:], sys.dont_write_bytecode = before


def _package_path(module: str, base: Path) -> Path:
    """The top package's folder, or a lone module's file: beside the study, or else installed."""
    package = module.partition(".")[0]
    if package in ("__main__", "sweep", "solvers", "scenario_gen", "clusters"):
        raise DataError(f"{module} is no package of your own; put the class in a file, as mine.py")
    invalidate_caches()
    spec = PathFinder.find_spec(package, [str(base.resolve())]) or find_spec(package)
    if spec and spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations)))
    if spec and spec.origin and spec.has_location:
        return Path(spec.origin)
    raise DataError(
        f"there is no package {package}; install it, on every node of a cluster, or name a single "
        f"file, as in {package}.py:Name"
    )


def _forget(package: str) -> None:
    """Have a package imported afresh, since a notebook may hold it as it was before an edit."""
    held = {name: own for name, own in sys.modules.items() if name.partition(".")[0] == package}
    # Compiled modules cannot be loaded twice.
    if all((getattr(own, "__file__", None) or ".py").endswith(".py") for own in held.values()):
        for name in held:
            del sys.modules[name]


def _package_digest(path: Path) -> str:
    files = sorted(path.rglob("*.py")) if path.is_dir() else [path]
    return _digest([file.read_bytes().replace(b"\r\n", b"\n") for file in files])


def _digest(sources: list[bytes]) -> str:
    return hashlib.sha256(b"\0".join(sources)).hexdigest()[:16]
