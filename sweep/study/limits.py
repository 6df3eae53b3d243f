"""The sizes past which a study is refused, since it is far likelier a slip than a plan."""

from sweep.study.errors import InputError

MAX_CASES = 20_000_000
MAX_SETUPS = 100_000
"""Combinations of the settings outside `[storage]` and `[finance]`."""
MAX_ROWS = 10_000_000_000


def check_limit(count: int, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"there are {count:,} {what}, past the limit of {limit:,}; {remedy}")
