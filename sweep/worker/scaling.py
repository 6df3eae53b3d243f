"""What moves and bounds a study's prices, beside its `[scenarios]` and its outlook."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Scaling:
    in_a_life: bool = False
