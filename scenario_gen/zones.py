"""Time zones by name. Imports nothing heavy."""

import re
from difflib import get_close_matches
from functools import cache
from importlib.resources import files

from scenario_gen.errors import DataError


@cache
def _zones() -> dict[str, str]:
    # `zoneinfo.available_timezones` opens every zone's file, which each run would wait for.
    names = files("tzdata").joinpath("zones").read_text("ascii").split()
    return {name.lower(): name for name in names if name != "Factory"}


def zone_in(text: str) -> str | None:
    """The zone that a text names in the form `Europe/Berlin`, if any."""
    named = re.findall(r"[a-z]+(?:/[a-z0-9_+-]+)+", text.lower())
    return next((_zones()[name] for name in named if name in _zones()), None)


def zone_name(name: str) -> str:
    """The IANA spelling of a zone, or a `DataError` that suggests one."""
    zones, key = _zones(), name.strip().lower().replace(" ", "_")
    if key in zones:
        return zones[key]
    near = [zone for zone in sorted(zones) if zone.endswith(f"/{key}")]
    near = near or get_close_matches(key, zones, 1, 0.8)
    hint = f"did you mean {zones[near[0]]}?" if near else "give a name such as Europe/Berlin or UTC"
    raise DataError(f"timezone {name!r} is not a time zone; {hint}")
