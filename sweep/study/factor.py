"""Axes, and the factors whose product is a study's cases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sweep.study.span import Span


@dataclass(frozen=True)
class Axis:
    """A setting given several values, or a distribution to draw them from."""

    key: str
    """The dotted name, such as `storage.duration_h`."""
    values: Sequence[Any] = ()
    distribution: Mapping[str, Any] | None = None
    """The inline table as written, where it has a `distribution` key."""
    span: Span | None = None
    """The range to search, whose two ends are the `values`."""


@dataclass(frozen=True)
class Factor:
    """Settings that move together. A study's cases are every combination of its factors' levels."""

    columns: Mapping[str, Sequence[Any]]
    """For each dotted key, its plain Python value at each level."""
    file: str | None = None
    """The file that listed them, for messages."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))
