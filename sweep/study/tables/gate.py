"""The time at which an auction closes."""


def gate_hours(gate: str) -> float:
    """The hours since midnight of a time such as `"21:45"`."""
    hour, _, minute = gate.partition(":")
    if not (hour.isdecimal() and minute.isdecimal() and int(hour) < 24 and int(minute) < 60):
        raise ValueError(f'gate is {gate!r}; give a time of day, such as "21:45"')
    return int(hour) + int(minute) / 60
