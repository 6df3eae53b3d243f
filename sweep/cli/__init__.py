"""The `sweep` command: a thin layer on the Python API."""

from __future__ import annotations

import atexit
import gc
import pkgutil
from importlib import import_module
from typing import Any

import click

from clusters.worker import collect_seldom
from sweep.cli import commands
from sweep.cli.terminal import plain
from sweep.study.errors import InputError, RunError, as_memory_error

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130


class _Commands(click.Group):
    """Finds each command in its own module, and turns expected errors into exit statuses."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [module.name for module in pkgutil.iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return import_module(f"{commands.__name__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with as_memory_error():
                return super().invoke(ctx)
        except (InputError, RunError) as error:
            click.echo(f"Error: {plain(error)}", err=True)
            ctx.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
        except KeyboardInterrupt as interrupt:
            click.echo(str(interrupt) or "Interrupted.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="storage-sweep")
def main() -> None:
    """Which battery, bid which way, earns what on a market, and how sure is that?"""
    collect_seldom()
    atexit.register(gc.freeze)  # or the last search for garbage adds a third of a second
