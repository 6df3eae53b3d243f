"""Naming things by their content. Run folders depend on every detail here."""

import hashlib
import json
from typing import Any


def digest(*parts: Any) -> str:
    """Name bytes and JSON values by their content."""
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(
            part if isinstance(part, bytes) else json.dumps(part, sort_keys=True).encode()
        )
    return hashed.hexdigest()[:16]
