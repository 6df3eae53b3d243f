"""Time zones by name. Imports nothing heavy."""

from difflib import get_close_matches
from functools import cache
from zoneinfo import available_timezones

from scenario_gen.errors import DataError


@cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime", "Factory"}}


def zone_name(name: str) -> str:
    """The IANA spelling of a zone, or a `DataError` that suggests one."""
    zones, key = _zones(), name.strip().lower().replace(" ", "_")
    if key in zones:
        return zones[key]
    near = [zone for zone in sorted(zones) if zone.endswith(f"/{key}")]
    near = near or get_close_matches(key, zones, 1, 0.8)
    hint = f"did you mean {zones[near[0]]}?" if near else "give a name such as Europe/Berlin or UTC"
    raise DataError(f"timezone {name!r} is not a time zone; {hint}")
