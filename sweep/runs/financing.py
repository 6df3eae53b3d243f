"""A study's settings, in the form that finance takes them."""

from __future__ import annotations

from typing import Any

import numpy as np

from scenario_gen.calendar import Ints
from sweep.finance.settings import Finance
from sweep.study.keys import key
from sweep.study.study import Study

_KEYS = (
    *(f"finance.{name}" for name in Finance.model_fields),
    "generation.wind_mw",
    "generation.solar_mw",
)


def finance_settings(study: Study, cases: Ints) -> dict[str, Any]:
    """Each setting's one value, or on an axis its value in each of `cases`."""
    settings = {}
    for dotted in _KEYS:
        name, default = dotted.partition(".")[2], key(dotted).default
        settings[name] = study.constants.get(dotted, default)
        if dotted in study.columns:
            factor, values = study.columns[dotted]
            levels, place = np.unique(study.level(cases, factor), return_inverse=True)
            chosen = [default if values[level] is None else values[level] for level in levels]
            if key(dotted).list_depth:
                settings[name] = np.fromiter(chosen, object)[place]
            else:
                settings[name] = np.array([np.nan if v is None else v for v in chosen])[place]
    return settings
