"""A value for each key of a study, for `tests/sweep/planning/test_every_key.py`.

`VALUES` holds each value under the settings in which it changes a result. A key under `{}` is
tried in the bare study alone.
"""

from importlib import import_module
from pkgutil import iter_modules

_TABLES = [vars(import_module(f"{__name__}.{module.name}")) for module in iter_modules(__path__)]
VALUES = [trial for table in _TABLES for trial in table.get("VALUES", ())]
SAME_NUMBERS = {k: why for table in _TABLES for k, why in table.get("SAME_NUMBERS", {}).items()}
PRICES_DECIDE = {name for table in _TABLES for name in table.get("PRICES_DECIDE", ())}
