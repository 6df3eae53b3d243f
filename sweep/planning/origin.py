"""Telling the examples' made-up prices from real ones."""

from pathlib import Path

LABEL = "made-up"


def is_made_up(file: Path) -> bool:
    try:
        with file.open("rb") as opened:
            return LABEL.encode() in opened.read(1000)
    except OSError:
        return False
