"""The rules of some reserve markets. Markets change them, so each set has its date and source."""

from typing import Any, NamedTuple


class ReservePreset(NamedTuple):
    dated: str
    source: str
    rules: dict[str, Any]


def _germany(direction: str, gate: str, **rules: float) -> ReservePreset:
    source = "regelleistung.net's tender rules, and the operators' prequalification conditions"
    return ReservePreset(
        "2024", source, {"direction": direction, "block_h": 4, "gate": gate, **rules}
    )


def _ercot(dated: str, direction: str, sustain_h: float) -> ReservePreset:
    rules = {"direction": direction, "block_h": 1, "gate": "10:00", "sustain_h": sustain_h}
    return ReservePreset(dated, "ERCOT's Nodal Protocols and their revision 1282", rules)


def _britain(direction: str, sustain_h: float, power_per_mw: float) -> ReservePreset:
    rules = {"direction": direction, "block_h": 4, "block_start_hour": 23, "gate": "14:00"}
    rules |= {"sustain_h": sustain_h, "power_per_mw": power_per_mw, "deployed_price": 0}
    return ReservePreset("2025", "NESO's service terms for dynamic response", rules)


_ERCOT = (
    ("regulation_up", "up", 1, 0.5),
    ("regulation_down", "down", 1, 0.5),
    ("rrs", "up", 1, 0.5),
    ("ecrs", "up", 2, 1),
    ("non_spin", "up", 4, 4),
)
"""Each product's direction, and the hours to sustain it before and from 5 December 2025."""

PRESETS = {
    "germany_fcr": _germany("both", "08:00", sustain_h=0.25, power_per_mw=1.25),
    "germany_afrr_up": _germany("up", "09:00", sustain_h=1),
    "germany_afrr_down": _germany("down", "09:00", sustain_h=1),
    **{f"ercot_{name}": _ercot("to 4 December 2025", way, h) for name, way, h, _ in _ERCOT},
    **{f"ercot_rtc_{name}": _ercot("from 5 December 2025", way, h) for name, way, _, h in _ERCOT},
    **{
        f"britain_{name}_{side}": _britain(direction, sustain_h, power_per_mw)
        for name, sustain_h, power_per_mw in (("dc", 0.25, 1.1), ("dm", 0.5, 1.2), ("dr", 1, 1.4))
        for side, direction in (("low", "up"), ("high", "down"))
    },
}
