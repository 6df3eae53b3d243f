"""Arguments and options that several commands share."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click


def _overrides(_context: click.Context, _option: click.Parameter, given: Sequence[str]) -> Any:
    from sweep.study.load import parse_override

    return dict(map(parse_override, given))


study = click.argument("study", type=click.Path(path_type=Path))
folder = click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
to = click.option(
    "--to",
    required=True,
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="A .parquet, .csv or .xlsx file.",
)
overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="TABLE.KEY=VALUE",
    callback=_overrides,
    help="Replace a setting of the study. May be repeated.",
)
code = click.option(
    "--code",
    multiple=True,
    metavar="FILE",
    help="The file, or the module, of a class of your own that the study names. May be repeated.",
)
workers = click.option(
    "--workers",
    type=int,
    metavar="N",
    help="The size of the local Ray cluster; 1 solves in this process. "
    "By default, all cores if the job repays starting Ray.",
)
address = click.option(
    "--address", metavar="HOST:PORT", help="Join this Ray cluster instead of starting one."
)
