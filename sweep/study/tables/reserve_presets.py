"""The rules of some reserve markets. Markets change them, so each set has its dates and source."""

from datetime import date
from typing import Any, NamedTuple


class ReservePreset(NamedTuple):
    clock: str
    """That of its blocks and its gate."""
    first: date
    last: date | None
    """The days for which its rules hold."""
    source: str
    rules: dict[str, Any]

    @property
    def dated(self) -> str:
        first, last = (day and f"{day.day} {day:%B %Y}" for day in (self.first, self.last))
        return f"from {first} to {last}" if last else f"from {first}"


def _germany(direction: str, gate: str, first: date, **rules: Any) -> ReservePreset:
    source = "regelleistung.net's tender rules, and the operators' prequalification conditions"
    rules = {"direction": direction, "block_h": 4, "gate": gate, **rules}
    return ReservePreset("Europe/Berlin", first, None, source, rules)


def _ercot(first: date, last: date | None, direction: str, **rules: float) -> ReservePreset:
    source = "ERCOT's Nodal Protocols and their revisions 1096 and 1282"
    given = {"direction": direction, "block_h": 1, "gate": "10:00", **rules}
    return ReservePreset("America/Chicago", first, last, source, given)


def _britain(direction: str, sustain_h: float, recovery: float) -> ReservePreset:
    rules = {"direction": direction, "block_h": 4, "block_start_hour": 23, "gate": "14:00"}
    rules |= {"sustain_h": sustain_h, "recovery_power_per_mw": recovery, "deployed_price": 0}
    source = "NESO's service terms and procurement rules for dynamic response"
    return ReservePreset("Europe/London", date(2023, 11, 3), None, source, rules)


_CO_OPTIMISED = date(2025, 12, 5)
_ERCOT: tuple[tuple[str, str, date, dict[str, float], float], ...] = (
    ("regulation_up", "up", date(2010, 12, 1), {}, 0.5),
    ("regulation_down", "down", date(2010, 12, 1), {}, 0.5),
    ("rrs", "up", date(2010, 12, 1), {}, 0.5),
    ("ecrs", "up", date(2023, 6, 10), {"qualify_h": 2}, 1),
    ("non_spin", "up", date(2022, 12, 9), {"qualify_h": 4}, 4),
)
"""Each product's direction, its first day and its cap until then, and its hours from then on."""
_AFRR = {"first": date(2018, 7, 12), "sustain_h": 2, "pay": "as_bid"}
"""One hour's energy is allowed only where trading can secure four, which no auction does."""

PRESETS = {
    "germany_fcr": _germany("both", "08:00", date(2020, 7, 1), sustain_h=0.25, power_per_mw=1.25),
    **{f"germany_afrr_{way}": _germany(way, "09:00", **_AFRR) for way in ("up", "down")},  # type: ignore[arg-type]
    **{
        f"ercot_{name}": _ercot(first, date(2025, 12, 4), way, sustain_h=1, **cap)
        for name, way, first, cap, _ in _ERCOT
    },
    **{
        f"ercot_rtc_{name}": _ercot(_CO_OPTIMISED, None, way, sustain_h=hours)
        for name, way, *_, hours in _ERCOT
    },
    **{
        f"britain_{name}_{side}": _britain(direction, sustain_h, recovery)
        for name, sustain_h, recovery in (("dc", 0.25, 0.1), ("dm", 0.5, 0.2), ("dr", 1, 0.4))
        for side, direction in (("low", "up"), ("high", "down"))
    },
}
