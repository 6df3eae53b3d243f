"""Writing a first study, and running the demo."""

from __future__ import annotations

import os
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from clusters.cpus import available_cpus
from sweep.examples import FOLDER, catalogue
from sweep.examples.made_up import made_up_prices
from sweep.launch.start import run
from sweep.study.errors import InputError, as_input_error

if TYPE_CHECKING:
    from sweep.runs.run import Run

STUDY = "study.toml"


def init(
    example: str | None = None,
    folder: str | os.PathLike[str] = ".",
    *,
    prices: str | os.PathLike[str] | None = None,
    **reading: Any,
) -> Path:
    """Write a study that runs as it is, and return its path. No file is overwritten.

    Args:
        example: A shipped example on made-up prices; by default `basic`. `sweep init --help` lists
            them.
        folder: Where to write it.
        prices: A price file of your own, to write a study of instead.
        **reading: How to read that file, as for `inspect`: `column`, `node`, `timezone` and so on.

    >>> sweep.init("basic", "first").name
    'study.toml'
    """
    folder = Path(folder)
    if prices is None:
        if given := [key for key, value in reading.items() if value]:
            raise InputError(f"{given[0]} says how to read a price file; give one")
        files = _example(example or "basic")
    elif example not in (None, "basic"):
        raise InputError(
            f"give an example or a price file, not both; to run {example} on your prices, write "
            "it first and then edit its [prices] table"
        )
    else:
        from sweep.examples.starter import study_for_prices

        with as_input_error():
            text = study_for_prices(Path(prices), folder, **reading)
        files = {STUDY: text.encode()}

    try:
        for name, content in files.items():
            if (folder / name).exists() and (folder / name).read_bytes() != content:
                raise InputError(
                    f"{folder / name} exists already, and was kept; give another folder"
                )
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    return folder / STUDY


def demo(out: str | os.PathLike[str] = "runs/demo", *, progress: bool = False) -> Run:
    """Run the demo study on a local Ray cluster, and write its report into the run folder.

    Args:
        out: The run folder.
        progress: Whether to report progress on stderr.

    >>> (sweep.demo("runs/demo").path / "report.html").exists()
    True
    """
    from sweep.reporting import report

    with TemporaryDirectory(prefix="sweep-") as scratch:
        workers = min(max(available_cpus(), 2), 8)
        finished = run(init("demo", scratch), out, workers=workers, progress=progress)
    report(finished)
    return finished


def _example(name: str) -> dict[str, bytes]:
    if name not in (names := catalogue()):
        close = "".join(f" Did you mean {match}?" for match in get_close_matches(name, names, 1))
        raise InputError(
            f"there is no example {name!r}.{close} The examples are: {', '.join(names)}. "
            "A folder comes after the example's name."
        )
    text = (FOLDER / f"{name}.toml").read_bytes()
    frames = {"prices.csv": made_up_prices()}
    if (FOLDER / f"{(module := name.replace('-', '_'))}.py").exists():
        frames |= import_module(f"sweep.examples.{module}").files(frames["prices.csv"])
    return {
        STUDY: text,
        **{file.name: file.read_bytes() for file in (FOLDER / name).glob("*.py")},
        **{
            file: frame.write_csv(datetime_format="%Y-%m-%dT%H:%M:%SZ").encode()
            for file, frame in frames.items()
        },
    }
