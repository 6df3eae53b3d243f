"""Named technologies. Each TOML file here holds `[NAME.storage]` and `[NAME.finance]` tables."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

# A study that gives one key of a group has chosen that way of saying it.
_ALTERNATIVES = (
    {"storage.duration_h", "storage.energy_mwh"},
    {"storage.round_trip_efficiency", "storage.charge_efficiency"},
    {"storage.round_trip_efficiency", "storage.discharge_efficiency"},
)


@cache
def presets() -> dict[str, dict[str, Any]]:
    """Each preset's settings, by dotted key."""
    return {
        name: {f"{table}.{key}": value for table in tables for key, value in tables[table].items()}
        for file in sorted(Path(__file__).parent.glob("*.toml"))
        for name, tables in tomllib.loads(file.read_text("utf-8")).items()
    }


def implied(name: str, given: set[str]) -> dict[str, Any]:
    """A preset's settings, less those that the study gives and those of tables it lacks."""
    taken = given.union(*(group for group in _ALTERNATIVES if group & given))
    tables = {key.partition(".")[0] for key in given}
    return {
        key: value
        for key, value in presets()[name].items()
        if key not in taken and key.partition(".")[0] in tables
    }
