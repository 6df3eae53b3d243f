"""A measured figure beside its target."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    work: str
    value: float
    detail: str
    """The times behind it."""
    unit: str = "×"
    at_least: float | None = None
    at_most: float | None = None

    @property
    def missed(self):
        return self.value < (self.at_least or 0) or self.value > (self.at_most or float("inf"))

    def row(self):
        target = f"≥ {self.at_least:,g}" if self.at_least else ""
        target = f"≤ {self.at_most:,g}" if self.at_most else target
        target += (self.unit if target else "") + (", missed" if self.missed else "")
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"| {self.work} | {value}{self.unit} | {target} | {self.detail} |"


def speed_up(work, ours_s, theirs_s, at_least, each=""):
    detail = f"{shown(ours_s)} against {shown(theirs_s)} {each}".strip()
    return Figure(work, theirs_s / ours_s, detail, at_least=at_least)


def shown(seconds):
    units = ("years", 31_536_000), ("days", 86_400), ("h", 3600), ("s", 1), ("ms", 1e-3)
    unit, length = next((pair for pair in units if seconds >= pair[1]), ("µs", 1e-6))
    count = seconds / length
    return f"{count:,.0f} {unit}" if count >= 100 else f"{count:.3g} {unit}"


def timed(work, *arguments):
    """The seconds that a call takes, and its result."""
    began = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - began, result
