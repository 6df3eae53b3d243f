"""`python -m sweep` is the `sweep` command."""

from sweep.cli import main

main(prog_name="sweep")
